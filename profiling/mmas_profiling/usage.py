"""This module measures the thread usage of any command, from the CPU clocks that Linux keeps.

Thread usage is the mean CPU time of the threads, divided by that of the busiest thread.

The measured region is the part of the command's run that is profiled, by default all of it.
"""

from mmas_profiling.interface import THREAD_USAGE, Probe, Reading
from mmas_profiling.threads import CommandThreads, Thread

# These environment variables tell OpenMP and OpenBLAS to sleep while they wait. A thread that
# spins instead would look busy, however badly the work is balanced.
NO_SPINNING = {
    "OMP_WAIT_POLICY": "passive",
    "GOMP_SPINCOUNT": "0",
    "KMP_BLOCKTIME": "0",
    "OPENBLAS_THREAD_TIMEOUT": "4",
}

_SOURCE_NAME = "thread clocks"
# A thread with no more than this share of the busiest thread's time is left out as idle. It may be
# a main thread that only joins the others, or belong to the unused pool of a library.
_IDLE_SHARE = 0.02
_LEAST_CPU_SECONDS = 0.05
# The interval between polls grows with the elapsed time, so that a long command needs few more.
_SHORTEST_POLL_SECONDS = 0.005
_POLLS_PER_ELAPSED_TIME = 200


class UsageProbe(Probe):
    """A probe for thread usage. It polls the clocks, since a thread's clock vanishes with it."""

    def __init__(self, threads: CommandThreads, starts_paused: bool) -> None:
        self._threads = threads
        self._starts_paused = starts_paused
        self._start_clocks: dict[Thread, float] = {}
        self._latest_clocks: dict[Thread, float] = {}

    def enable(self) -> None:
        """Note the CPU time that each thread used before the measured region."""
        if self._starts_paused:
            self._start_clocks = self._threads.clocks()

    def poll(self, elapsed: float) -> float:
        """Read the threads' clocks, and return when to read them next."""
        self._latest_clocks = self._threads.clocks()
        return elapsed + max(_SHORTEST_POLL_SECONDS, elapsed / _POLLS_PER_ELAPSED_TIME)

    def disable(self) -> None:
        """Read the threads' clocks for the last time."""
        self._latest_clocks = self._threads.clocks()

    def readings(self) -> dict[str, Reading]:
        """Return the reading of thread usage, which is missing if the command was too short."""
        cpu_seconds = [
            clock - self._start_clocks.get(thread, 0)
            for thread, clock in self._latest_clocks.items()
        ]
        busiest_seconds = max(cpu_seconds, default=0)
        if busiest_seconds < _LEAST_CPU_SECONDS:
            reason = (
                f"no thread ran for as long as {_LEAST_CPU_SECONDS} s. Give the command more work"
            )
            return {THREAD_USAGE: Reading(None, _SOURCE_NAME, reason)}

        busy_seconds = [time for time in cpu_seconds if time > _IDLE_SHARE * busiest_seconds]
        busy_threads = len(busy_seconds)
        idle_threads = len(cpu_seconds) - busy_threads
        usage = sum(busy_seconds) / busy_threads / busiest_seconds

        note = f"threads counted: {busy_threads}"
        if idle_threads:
            note += f"; left out as idle: {idle_threads}"
        details = {"threads": float(busy_threads), "idle_threads": float(idle_threads)}
        return {THREAD_USAGE: Reading(usage, _SOURCE_NAME, note=note, details=details)}
