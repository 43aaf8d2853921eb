"""This module is the counter source that samples hardware events with Intel VTune."""

import contextlib
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from mmas_profiling.events import EventSet, event_set_for, this_cpu
from mmas_profiling.interface import Probe, ProbeContext, Reading
from mmas_profiling.threads import CommandThreads
from mmas_profiling.tools import EventProbe, ToolError, call_tool, no_events_obstacle
from mmas_profiling.vtune_files import read_vtune

# VTune complains in one of these two ways about a CPU that it does not know.
_UNKNOWN_CPU = re.compile("cannot recognize the processor|not applicable to the current machine")


class VTune:
    """The source that runs a command under VTune, by default with the host's events."""

    name = "vtune"

    def __init__(self, event_set: EventSet | None = None) -> None:
        self._event_set = event_set or event_set_for(this_cpu())

    def obstacle(self, metric: str) -> str | None:
        """Return why VTune cannot measure the metric, or None. Each call runs a short trial."""
        if not shutil.which("vtune"):
            return (
                "vtune is not on PATH. To use it, install Intel VTune Profiler and source its "
                "vars.sh"
            )
        if not self._event_set or not self._event_set.vtune:
            return (
                "VTune counts events on Intel CPUs only, and mmas-bench knows no VTune events for "
                f"{this_cpu()}"
            )
        if metric not in self._event_set.formulas:
            return no_events_obstacle()
        with tempfile.TemporaryDirectory(prefix="mmas-vtune-") as folder:
            collect = _collect_command(self._event_set, (metric,), Path(folder))
            try:
                call_tool([*collect, "--", "true"])
            except ToolError as error:
                return _obstacle_from(error)
        return None

    def distrust_reason(self, metric: str) -> str | None:
        """Return None, since VTune's trial does not check the counts."""
        return None

    def probe(self, context: ProbeContext) -> Probe:
        """Return a probe that runs the command under VTune."""
        return _VTuneProbe(self._event_set, context)


class _VTuneProbe(EventProbe):
    """A probe that pauses and resumes VTune's collection with `vtune -command`."""

    def wrap(self, command: list[str]) -> list[str]:
        """Return a command line that runs `command` under VTune."""
        collect = _collect_command(self._event_set, self._context.metrics, self._context.folder)
        if self._context.starts_paused:
            collect.append("-start-paused")
        return [*collect, "--", *command]

    def enable(self) -> None:
        """Make VTune start collecting, if it was started paused."""
        if self._context.starts_paused:
            self._send("resume")

    def disable(self) -> None:
        """Make VTune stop collecting."""
        self._send("pause")

    def readings(self) -> dict[str, Reading]:
        """Return the readings from VTune's report of the events."""
        report = ["vtune", "-quiet", "-report", "hw-events"]
        report += ["-format", "csv", "-csv-delimiter", "comma"]
        # The rows are modules, since the commas in the names of C++ functions are a needless risk.
        report += ["-group-by", "module", "-show-as", "events"]
        report += _result_option(self._context.folder)
        counts = read_vtune(call_tool(report))
        return self._evaluate(counts, VTune.name)

    def _send(self, request: str) -> None:
        """Send VTune a request. It takes about a second to obey, so the command is held still."""
        with _suspended(self._context.threads):
            if self._context.threads.all():
                call_tool(["vtune", "-command", request, *_result_option(self._context.folder)])


@contextlib.contextmanager
def _suspended(threads: CommandThreads) -> Iterator[None]:
    """Suspend the command's processes within this context, and count that time as frozen."""
    started = time.monotonic()
    processes = list(threads.processes())
    try:
        for process in processes:
            with contextlib.suppress(psutil.Error):
                process.suspend()
        yield
    finally:
        for process in processes:
            with contextlib.suppress(psutil.Error):
                process.resume()
        threads.frozen_seconds += time.monotonic() - started


def _obstacle_from(error: ToolError) -> str:
    """Return the error of a failed trial, with its likely remedy."""
    if _UNKNOWN_CPU.search(error.complaint):
        return (
            "this VTune does not know this CPU. Recent releases have dropped older "
            "CPUs, and a virtual machine may hide the CPU's PMU. Use a release that "
            f"supports it, or the perf source ({error})"
        )
    return (
        f"{error}. VTune needs access to the CPU's hardware counters (its PMU), through either "
        "VTune's driver or a low kernel.perf_event_paranoid"
    )


def _collect_command(event_set: EventSet, metrics: tuple[str, ...], folder: Path) -> list[str]:
    """Return VTune's command line up to the command to be measured."""
    event_list = ",".join(event.name.upper() for event in event_set.host_events(metrics))
    command = ["vtune", "-quiet", "-collect-with", "runsa", "-knob", f"event-config={event_list}"]
    # Only user mode is counted, as with perf.
    command += ["-knob", "event-mode=user"]
    command += ["-no-summary", *_result_option(folder)]
    return command


def _result_option(folder: Path) -> list[str]:
    return ["-result-dir", str(folder / "vtune")]
