"""This module measures the host's highest rates of reading and of vector arithmetic.

Reading is measured for each cache level and for main memory. Each rate is measured on one core,
and then on all cores together. A team is the list of CPUs that run a loop together, one thread on
each.
"""

import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import psutil
from numpy.typing import NDArray

from mmas_profiling.caches import data_caches
from mmas_profiling.interface import MEMORY, Bandwidth, Ceilings, Rate
from mmas_profiling.limits import _loops

_TRIALS = 7
_TRIAL_SECONDS = 0.008
# A loop's passes are multiplied by this, until the loop takes long enough to be timed.
_CALIBRATION_FACTOR = 8
_TIMED_PASSES_PER_WARM_UP_PASS = 8
_TURNS_PER_ARITHMETIC_PASS = 1000
_ARITHMETIC_KINDS = (_loops.MULTIPLY_ADDS, _loops.INTEGER_ADDS, _loops.MIXED)

_BYTES_PER_LANE = 4
_PAGE_BYTES = 4096
_HUGE_PAGE_BYTES = 2 << 20

# A cache's working set is at most this many times a thread's share of the level before it.
_MOST_GROWTH_PER_LEVEL = 8
# The working sets for main memory add up to this many times the team's share of the last cache,
# within the limits that follow.
_MEMORY_TO_CACHE_RATIO = 4
_LEAST_MEMORY_BYTES = 128 << 20
_MOST_MEMORY_BYTES = 1 << 30
_MOST_SHARE_OF_AVAILABLE_MEMORY = 0.25

_JobResult = TypeVar("_JobResult")
# A loop takes a thread's index in its team and a number of passes. It returns the work that it did,
# in bytes read or in lane operations.
_LoopFunction = Callable[[int, int], float]


class WorkingSet(NamedTuple):
    """An amount of data that is served by one level of the memory hierarchy.

    Attributes
    ----------
    level
        "L1", "L2" and so on, or `MEMORY`.
    capacity
        The cache's size in bytes, or None for main memory.
    size
        The bytes of data for each thread, which are a whole number of pages.
    """

    level: str
    capacity: int | None
    size: int


class _LoopTiming(NamedTuple):
    """The work that a loop did, and the clock's readings before and after it."""

    start: float
    work: float
    end: float

    @property
    def seconds(self) -> float:
        return self.end - self.start


class _TimedLoop:
    """A loop that a team runs in short trials. `best_rate` is its most work per second so far."""

    def __init__(self, pool: ThreadPoolExecutor, team: Sequence[int], loop: _LoopFunction) -> None:
        self._pool = pool
        self._team = team
        self._loop = loop
        self._passes = self._calibrate()
        self.best_rate = 0.0

    def run_trial(self) -> None:
        """Time the loop once, and keep its rate if that is the best so far."""
        timing = self._time(self._passes)
        self.best_rate = max(self.best_rate, timing.work / timing.seconds)

    def _calibrate(self) -> int:
        """Return the number of passes that take about `_TRIAL_SECONDS`."""
        passes = 1
        seconds = self._time(passes).seconds
        while seconds < _TRIAL_SECONDS / _CALIBRATION_FACTOR:
            passes *= _CALIBRATION_FACTOR
            seconds = self._time(passes).seconds
        return max(1, round(passes * _TRIAL_SECONDS / seconds))

    def _time(self, passes: int) -> _LoopTiming:
        """Return the whole team's work, timed from the first thread's start to the last's end."""
        all_ready = threading.Barrier(len(self._team))

        def time_one_thread(thread: int) -> _LoopTiming:
            self._loop(thread, passes // _TIMED_PASSES_PER_WARM_UP_PASS)  # This fills the cache.
            all_ready.wait()
            start = time.perf_counter()
            work = self._loop(thread, passes)
            return _LoopTiming(start, work, end=time.perf_counter())

        timings = _run_on_each_cpu(self._pool, self._team, time_one_thread)
        return _LoopTiming(
            start=min(timing.start for timing in timings),
            work=sum(timing.work for timing in timings),
            end=max(timing.end for timing in timings),
        )


class _TeamLoops(NamedTuple):
    """A team's loops: those that read, by level, and those that compute, by kind of arithmetic."""

    reading: dict[str, _TimedLoop]
    arithmetic: dict[int, _TimedLoop]

    def run_trials(self) -> None:
        """Run one trial of each loop."""
        for loop in [*self.reading.values(), *self.arithmetic.values()]:
            loop.run_trial()

    def best_arithmetic_rate(self, kinds: Iterable[int]) -> float:
        """Return the best rate that any of these kinds of arithmetic has reached."""
        return max(self.arithmetic[kind].best_rate for kind in kinds)


def working_sets(cpus: Sequence[int]) -> list[WorkingSet]:
    """Return a working set for each cache level and for memory, for a thread on each of the CPUs.

    Each is too large for the level before it, and well within its own level.
    """
    sets = []
    previous_share = 0  # This is one thread's share of the previous cache, in bytes.
    for cache in data_caches(cpus[0]):
        sharing_threads = max(1, len(cache.cpus.intersection(cpus)))
        share = cache.size // sharing_threads
        size = previous_share + share // 2
        if previous_share:
            size = min(size, _MOST_GROWTH_PER_LEVEL * previous_share)
        size = max(_PAGE_BYTES, _round_down_to_pages(size))
        sets.append(WorkingSet(f"L{cache.number}", cache.size, size))
        previous_share = share

    affordable_bytes = int(psutil.virtual_memory().available * _MOST_SHARE_OF_AVAILABLE_MEMORY)
    team_bytes = max(_MEMORY_TO_CACHE_RATIO * previous_share * len(cpus), _LEAST_MEMORY_BYTES)
    team_bytes = min(team_bytes, _MOST_MEMORY_BYTES, affordable_bytes)
    sets.append(WorkingSet(MEMORY, None, _round_down_to_pages(team_bytes // len(cpus))))
    return sets


def measure_ceilings(cpus: Sequence[int]) -> Ceilings:
    """Return the ceilings on the first of these CPUs, and on all of them together.

    Each rate is the best of several short trials. The loops take turns, so that the trials of each
    are spread over the whole measurement.
    """
    vector_bytes = _loops.widest_vector()
    with ThreadPoolExecutor(len(cpus)) as pool:
        one_core = _prepare_loops(pool, cpus[:1], vector_bytes)
        all_cores = one_core
        if len(cpus) > 1:
            all_cores = _prepare_loops(pool, cpus, vector_bytes)
        for _ in range(_TRIALS):
            one_core.run_trials()
            if all_cores is not one_core:
                all_cores.run_trials()

    def arithmetic_rate(kinds: Sequence[int]) -> Rate:
        return Rate(one_core.best_arithmetic_rate(kinds), all_cores.best_arithmetic_rate(kinds))

    bandwidths = []
    for level, capacity, size in working_sets(cpus[:1]):
        rate = Rate(one_core.reading[level].best_rate, all_cores.reading[level].best_rate)
        bandwidths.append(Bandwidth(level, capacity, size, rate))
    return Ceilings(
        cores=len(cpus),
        lanes=vector_bytes // _BYTES_PER_LANE,
        bandwidths=tuple(bandwidths),
        operations=arithmetic_rate(_ARITHMETIC_KINDS),
        multiply_adds=arithmetic_rate([_loops.MULTIPLY_ADDS]),
    )


def _prepare_loops(pool: ThreadPoolExecutor, team: Sequence[int], vector_bytes: int) -> _TeamLoops:
    """Allocate a buffer for each thread of the team, and return the team's calibrated loops."""
    sets = working_sets(team)
    memory_set = sets[-1]
    # Each thread is the first to write to its buffer, so that the pages are near its core.
    buffers = _run_on_each_cpu(pool, team, lambda _thread: _allocate(memory_set.size))

    reading = {}
    for working_set in sets:
        read_loop = partial(_read_loop, vector_bytes, buffers, working_set.size)
        reading[working_set.level] = _TimedLoop(pool, team, read_loop)
    arithmetic = {}
    for kind in _ARITHMETIC_KINDS:
        arithmetic[kind] = _TimedLoop(pool, team, partial(_arithmetic_loop, vector_bytes, kind))
    return _TeamLoops(reading, arithmetic)


def _run_on_each_cpu(
    pool: ThreadPoolExecutor, team: Sequence[int], job: Callable[[int], _JobResult]
) -> list[_JobResult]:
    """Call the job with each index in the team, pinned to that CPU, and return the results."""

    def run_pinned(thread: int) -> _JobResult:
        os.sched_setaffinity(0, [team[thread]])
        return job(thread)

    return list(pool.map(run_pinned, range(len(team))))


def _round_down_to_pages(size: int) -> int:
    return size // _PAGE_BYTES * _PAGE_BYTES


def _allocate(size: int) -> NDArray[np.uint8]:
    """Return a buffer of `size` bytes that have all been written to.

    It begins at the start of a huge page, because Zen 3 read from its L1 at only 60% of the rate
    when the working set crossed the edge of one.
    """
    padded = np.ones(size + _HUGE_PAGE_BYTES, np.uint8)
    start = -padded.ctypes.data % _HUGE_PAGE_BYTES
    return padded[start : start + size]


def _read_loop(
    vector_bytes: int, buffers: list[NDArray[np.uint8]], size: int, thread: int, passes: int
) -> float:
    """Read the first `size` bytes of the thread's buffer in each pass. Return the bytes read."""
    data = buffers[thread][:size]
    loads = _loops.read_memory(vector_bytes, data.ctypes.data, len(data), passes)
    return vector_bytes * loads


def _arithmetic_loop(vector_bytes: int, kind: int, _thread: int, passes: int) -> float:
    """Run vector arithmetic of one kind, and return the number of lane operations done."""
    lanes = vector_bytes // _BYTES_PER_LANE
    instructions = _loops.compute(vector_bytes, kind, _TURNS_PER_ARITHMETIC_PASS * passes)
    return lanes * instructions
