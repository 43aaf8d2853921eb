"""Hardware counters through Intel VTune's event-based sampling."""

import contextlib
import re
import shutil
import tempfile
import time
from pathlib import Path

import psutil

from mmas_profiling.events import EventSet, event_set_for, this_cpu
from mmas_profiling.interface import Context, Probe, ProfilingError, Reading
from mmas_profiling.tools import EventProbe, call_tool
from mmas_profiling.vtune_files import read_vtune

_UNKNOWN_CPU = re.compile("cannot recognize the processor|not applicable to the current machine")


class VTune:
    name = "vtune"

    def __init__(self, event_set: EventSet | None = None) -> None:
        self._event_set = event_set or event_set_for(this_cpu())

    def obstacle(self, metric: str) -> str | None:
        if not shutil.which("vtune"):
            return "vtune is not on PATH; install Intel VTune Profiler and source its vars.sh"
        if not (self._event_set and self._event_set.vtune):
            return f"VTune counts events on Intel CPUs only, and none are known for {this_cpu()}"
        if metric not in self._event_set.formulas:
            return f"no events are known for this metric on {this_cpu()}; use the trace source"
        with tempfile.TemporaryDirectory(prefix="mmas-vtune-") as folder:
            collect = _collect_command(self._event_set, (metric,), Path(folder))
            try:
                call_tool([*collect, "--", "true"])
            except ProfilingError as error:
                if _UNKNOWN_CPU.search(str(error)):
                    return (
                        "this VTune does not know this CPU. Recent releases have dropped older "
                        "CPUs, and a virtual machine may hide the CPU's PMU. Use a release that "
                        f"supports it, or the perf source ({error})"
                    )
                needs = "a PMU, and its driver or a low kernel.perf_event_paranoid"
                return f"{error}. It needs {needs}"
        return None

    def probe(self, context: Context) -> Probe:
        return _VTuneProbe(self._event_set, context)


class _VTuneProbe(EventProbe):
    def wrap(self, command: list[str]) -> list[str]:
        collect = _collect_command(self._event_set, self._context.metrics, self._context.folder)
        paused = ["-start-paused"] if self._context.starts_paused else []
        return [*collect, *paused, "--", *command]

    def enable(self) -> None:
        if self._context.starts_paused:
            self._tell("resume")

    def disable(self) -> None:
        self._tell("pause")

    def readings(self) -> dict[str, Reading]:
        report = ["-report", "hw-events", "-format", "csv", "-csv-delimiter", "comma"]
        # By module, since the commas in C++ function names are a needless risk.
        options = [
            "-group-by",
            "module",
            "-show-as",
            "events",
            *_result_option(self._context.folder),
        ]
        counts = read_vtune(call_tool(["vtune", "-quiet", *report, *options]).stdout)
        return self._evaluate(counts, VTune.name)

    def _tell(self, order: str) -> None:
        """VTune takes a second or so to obey, so the command waits meanwhile."""
        started, processes = time.monotonic(), list(self._context.threads.processes())
        try:
            for process in processes:
                with contextlib.suppress(psutil.Error):
                    process.suspend()
            if self._context.threads.all():
                call_tool(["vtune", "-command", order, *_result_option(self._context.folder)])
        finally:
            for process in processes:
                with contextlib.suppress(psutil.Error):
                    process.resume()
            self._context.threads.frozen_seconds += time.monotonic() - started


def _collect_command(event_set: EventSet, metrics: tuple[str, ...], folder: Path) -> list[str]:
    events = ",".join(event.name.upper() for event in event_set.events(metrics))
    collect = ["-collect-with", "runsa", "-knob", f"event-config={events}"]
    collect += ["-knob", "event-mode=user", "-no-summary"]  # user mode alone, as with perf
    return ["vtune", "-quiet", *collect, *_result_option(folder)]


def _result_option(folder: Path) -> list[str]:
    return ["-result-dir", str(folder / "vtune")]
