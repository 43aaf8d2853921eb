"""Hardware counters through `perf stat`."""

import os
import select
import shutil

from mmas_profiling.counter_files import read_perf
from mmas_profiling.events import EventSet, event_key, event_set_for, this_cpu
from mmas_profiling.interface import Context, Probe, ProfilingError, Reading
from mmas_profiling.tools import EventProbe, call_tool

_ACKNOWLEDGE_SECONDS = 5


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
            trial = call_tool([*_stat_command(self._event_set, (metric,)), "--", "true"])
        except ProfilingError as error:
            return f"{error}. Counting needs kernel.perf_event_paranoid at 2 or less"
        counts = read_perf(trial.stderr)
        for event in self._event_set.events([metric]):
            count = counts.get(event_key(event.code))
            # So short a trial may leave an event without its turn on a counter: that is no fault.
            if count is None or count.problem == "not supported":
                return (
                    f"{event.name} is not supported: this host shows no such counter (PMU). "
                    "Use bare metal, or a virtual machine with the PMU passed through"
                )
        return None

    def probe(self, context: Context) -> Probe:
        return _PerfProbe(self._event_set, context)


class _PerfProbe(EventProbe):
    def __init__(self, event_set: EventSet | None, context: Context) -> None:
        super().__init__(event_set, context)
        self._counts, self._control, self._reply = (
            context.folder / f"perf-{name}" for name in ("counts", "control", "reply")
        )

    def wrap(self, command: list[str]) -> list[str]:
        os.mkfifo(self._control)
        os.mkfifo(self._reply)
        # perf needs the C locale for its numbers, and the command must keep the user's.
        locale = f"LC_ALL={os.environ['LC_ALL']}" if "LC_ALL" in os.environ else "--unset=LC_ALL"
        return [
            *("env", "LC_ALL=C", *_stat_command(self._event_set, self._context.metrics)),
            *("-o", str(self._counts), "--control", f"fifo:{self._control},{self._reply}"),
            *(("-D", "-1") if self._context.starts_paused else ()),
            *("--", "env", locale, *command),
        ]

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


def _stat_command(event_set: EventSet, metrics: tuple[str, ...]) -> list[str]:
    # User mode only, which the trace source sees too, and which needs no privilege.
    events = ",".join(f"{event.code}:u" for event in event_set.events(metrics))
    return ["perf", "stat", "-x", ";", "-e", events]
