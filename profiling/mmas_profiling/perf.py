"""Hardware counters through `perf stat`."""

import os
import re
import select
import shutil
import tempfile
from pathlib import Path

from mmas_profiling.events import EventSet, event_key, event_set_for, this_cpu
from mmas_profiling.interface import Context, Probe, ProfilingError, Reading
from mmas_profiling.perf_files import read_perf
from mmas_profiling.tools import EventProbe, call_tool

_ACKNOWLEDGE_SECONDS = 5
_NO_PMU = (
    "this host shows no such counter (PMU). Use bare metal, or a virtual machine with the PMU "
    "passed through"
)
# By what perf says. It names the permission only where that is the cause.
_REMEDIES = {
    "paranoid|Access to performance|[Pp]ermission": "counting needs kernel.perf_event_paranoid at "
    "2 or less, and in a container the capability PERFMON",
    "[Nn]o supported events|not supported": _NO_PMU,
    "control|fifo|delay": "this perf is too old to pause and resume. Install 5.10 or later",
}


class Perf:
    name = "perf"

    def __init__(self, event_set: EventSet | None = None) -> None:
        self._event_set = event_set or event_set_for(this_cpu())

    def obstacle(self, metric: str) -> str | None:
        if not shutil.which("perf"):
            return "perf is not installed (Debian: linux-perf; Ubuntu: linux-tools-generic)"
        if not self._event_set or metric not in self._event_set.formulas:
            return f"no events are known for this metric on {this_cpu()}; use the trace source"
        try:
            with tempfile.TemporaryDirectory(prefix="mmas-perf-") as folder:
                stat = _stat_command(self._event_set, (metric,), Path(folder), is_paused=True)
                call_tool([*stat, "--", "true"])
                counts = read_perf(_files(Path(folder))[0].read_text())
        except (ProfilingError, OSError) as error:
            remedies = (said for words, said in _REMEDIES.items() if re.search(words, str(error)))
            remedy = next(remedies, None)
            return f"{remedy} ({error})" if remedy else str(error)
        for event in self._event_set.events([metric]):
            found = [own[key] for own in counts.values() if (key := event_key(event.code)) in own]
            # A paused trial counts nothing, which is no fault.
            if all(count.problem == "not supported" for count in found):
                return f"{event.name} is not supported: {_NO_PMU}"
        return None

    def probe(self, context: Context) -> Probe:
        return _PerfProbe(self._event_set, context)


class _PerfProbe(EventProbe):
    def __init__(self, event_set: EventSet | None, context: Context) -> None:
        super().__init__(event_set, context)
        self._counts, self._control, self._reply = _files(context.folder)

    def wrap(self, command: list[str]) -> list[str]:
        # perf needs the C locale for its numbers, and the command must keep the user's.
        locale = f"LC_ALL={os.environ['LC_ALL']}" if "LC_ALL" in os.environ else "--unset=LC_ALL"
        context = self._context
        stat = _stat_command(
            self._event_set, context.metrics, context.folder, context.starts_paused
        )
        return ["env", "LC_ALL=C", *stat, "--", "env", locale, *command]

    def enable(self) -> None:
        if self._context.starts_paused:
            self._tell(b"enable\n")

    def disable(self) -> None:
        self._tell(b"disable\n")

    def readings(self) -> dict[str, Reading]:
        return self._evaluate(read_perf(self._counts.read_text()), Perf.name)

    def _tell(self, order: bytes) -> None:
        # Read-write, so that opening does not block if perf has already ended with its command.
        with self._control.open("r+b", 0) as control, self._reply.open("r+b", 0) as reply:
            control.write(order)
            if select.select([reply], [], [], _ACKNOWLEDGE_SECONDS)[0]:
                reply.read(64)
            elif self._context.threads.all():
                raise ProfilingError(f"perf did not answer {order.decode().strip()!r}")


def _stat_command(
    event_set: EventSet, metrics: tuple[str, ...], folder: Path, is_paused: bool
) -> list[str]:
    counts, control, reply = _files(folder)
    os.mkfifo(control)
    os.mkfifo(reply)
    # User mode only, which the trace source sees too, and which needs no privilege.
    events = ",".join(f"{event.code}:u" for event in event_set.events(metrics))
    options = ["-o", str(counts), "--control", f"fifo:{control},{reply}", *["-D", "-1"] * is_paused]
    return ["perf", "stat", "-x", ";", "-e", events, *options]


def _files(folder: Path) -> list[Path]:
    return [folder / f"perf-{name}" for name in ("counts", "control", "reply")]
