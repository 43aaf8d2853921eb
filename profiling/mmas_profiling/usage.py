"""Thread usage of any command, from the kernel's CPU clocks."""

from mmas_profiling.interface import THREAD_USAGE, Probe, Reading
from mmas_profiling.threads import Thread, Threads

SOURCE = "thread clocks"

# A thread that spins while it waits would look busy, whatever the balance.
NO_SPINNING = {
    "OMP_WAIT_POLICY": "passive",
    "GOMP_SPINCOUNT": "0",
    "KMP_BLOCKTIME": "0",
    "OPENBLAS_THREAD_TIMEOUT": "4",
}

_BYSTANDER_SHARE = 0.02  # a main thread that only joins, or the idle pool of a library
_SHORTEST_SECONDS = 0.05
_POLL_SECONDS = 0.005


class UsageProbe(Probe):
    """Polls, since a thread's clock vanishes with it."""

    def __init__(self, threads: Threads, starts_paused: bool) -> None:
        self._threads = threads
        self._starts_paused = starts_paused
        self._before: dict[Thread, float] = {}
        self._latest: dict[Thread, float] = {}

    def enable(self) -> None:
        if self._starts_paused:
            self._before = self._threads.cpu_seconds()

    def poll(self, elapsed: float) -> float:
        self._latest = self._threads.cpu_seconds()
        return elapsed + max(_POLL_SECONDS, elapsed / 200)

    def disable(self) -> None:
        self._latest = self._threads.cpu_seconds()

    def readings(self) -> dict[str, Reading]:
        used = [seconds - self._before.get(thread, 0) for thread, seconds in self._latest.items()]
        if max(used, default=0) < _SHORTEST_SECONDS:
            reason = f"no thread ran for {_SHORTEST_SECONDS} s: give it more work"
            return {THREAD_USAGE: Reading(None, SOURCE, reason)}
        team = [seconds for seconds in used if seconds > _BYSTANDER_SHARE * max(used)]
        idle = len(used) - len(team)
        note = f"threads counted: {len(team)}" + (f"; left out as idle: {idle}" if idle else "")
        details = {"threads": float(len(team)), "idle_threads": float(idle)}
        usage = sum(team) / len(team) / max(team)
        return {THREAD_USAGE: Reading(usage, SOURCE, note=note, details=details)}
