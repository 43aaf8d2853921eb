"""Hardware counters through `perf stat`."""

import os
import re
import select
import shutil
import sys
import tempfile
from pathlib import Path

from mmas_profiling.events import (
    Counts,
    Event,
    EventSet,
    event_key,
    event_set_for,
    this_cpu,
    total_count,
)
from mmas_profiling.interface import L1_HIT_RATIO, Context, Probe, ProfilingError, Reading
from mmas_profiling.limits import trial
from mmas_profiling.perf_files import read_perf
from mmas_profiling.tools import EventProbe, call_tool

_ACKNOWLEDGE_SECONDS = 5
_PMUS = Path("/sys/bus/event_source/devices")
_EXTENDED_UMASK_BIT = 40
_FILTERED = "A virtual machine may filter events: allow them in the hypervisor, or use bare metal"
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
        self._obstacles: dict[str, str | None] = {}
        self.miscounted: dict[str, str] = {}  # by metric: why events that open cannot be trusted

    def obstacle(self, metric: str) -> str | None:
        if not shutil.which("perf"):
            return "perf is not installed (Debian: linux-perf; Ubuntu: linux-tools-generic)"
        if not self._event_set or metric not in self._event_set.formulas:
            return f"no events are known for this metric on {this_cpu()}; use the trace source"
        if metric not in self._obstacles:
            self._obstacles[metric] = self._try_out(self._event_set, metric)
        return self._obstacles[metric]

    def _try_out(self, event_set: EventSet, metric: str) -> str | None:
        events = event_set.events([metric])
        try:
            counts = _count(event_set, metric, ["true"], is_paused=True)
            if missing := _unsupported(events, counts):
                return f"{missing.name} is not supported: {_NO_PMU}"
            fault = _dropped_umask(events)
            if not fault:
                command = [sys.executable, "-P", "-m", trial.__name__]
                counts = _count(event_set, metric, command, is_paused=False)
                fault = _miscount(events, metric, counts)
        except (ProfilingError, OSError) as error:
            remedies = (said for words, said in _REMEDIES.items() if re.search(words, str(error)))
            remedy = next(remedies, None)
            return f"{remedy} ({error})" if remedy else str(error)
        if fault:
            self.miscounted[metric] = fault
        return fault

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


def _count(event_set: EventSet, metric: str, command: list[str], is_paused: bool) -> Counts:
    with tempfile.TemporaryDirectory(prefix="mmas-perf-") as folder:
        call_tool([*_stat_command(event_set, (metric,), Path(folder), is_paused), "--", *command])
        return read_perf(_files(Path(folder))[0].read_text())


def _unsupported(events: list[Event], counts: Counts) -> Event | None:
    """The first event that could not be opened. A paused run counts nothing, which is no fault."""
    for event in events:
        found = [own[key] for own in counts.values() if (key := event_key(event.code)) in own]
        if all(count.problem == "not supported" for count in found):
            return event
    return None


def _dropped_umask(events: list[Event]) -> str | None:
    """A kernel that does not know the extended umask drops it, and counts another event."""
    for event in events:
        is_raw = re.fullmatch("r[0-9a-f]+", event.code)
        if is_raw and int(event.code[1:], 16) >> _EXTENDED_UMASK_BIT:
            layouts = [file.read_text() for file in _PMUS.glob("cpu*/format/umask")]
            if not any(f"{_EXTENDED_UMASK_BIT}-" in layout for layout in layouts):
                return (
                    f"{event.name} needs an extended umask, which this kernel would drop, and so "
                    "count another event. Use Linux 6.11 or later"
                )
    return None


def _miscount(events: list[Event], metric: str, counts: Counts) -> str | None:
    """What is wrong with these counts of the trial program."""
    for event in events:
        if event.is_in_trial and total_count(event, counts) == 0:
            return f"{event.name} counted 0 in a trial that causes it. {_FILTERED}"
    if metric == L1_HIT_RATIO:
        misses = sum((event.below - event.above) * total_count(event, counts) for event in events)
        if misses < trial.MISSES / 2:
            return f"{misses:.0f} misses were counted in a trial with {trial.MISSES}. {_FILTERED}"
    return None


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
