"""The most that this host reads from each cache level and memory, and computes, in a second."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import psutil
from numpy.typing import NDArray

from mmas_profiling.caches import data_caches
from mmas_profiling.interface import MEMORY, Bandwidth, Ceilings, Rate
from mmas_profiling.limits import _loops

_TRIALS, _TRIAL_SECONDS = 7, 0.008
_PAGE, _HUGE_PAGE, _LANE_BYTES = 4096, 2 << 20, 4
_LEAST_MEMORY, _MOST_MEMORY = 128 << 20, 1 << 30

_Result = TypeVar("_Result")
_Loop = Callable[[int, int], float]  # from a thread's number and a count of passes, to its work


class WorkingSet(NamedTuple):
    level: str
    capacity: int | None
    size: int  # for each thread


def working_sets(cpus: Sequence[int]) -> list[WorkingSet]:
    """Each too large for the level before, and well within its own."""
    sets, before = [], 0
    for cache in data_caches(cpus[0]):
        share = cache.size // len(cache.cpus & {*cpus} or {0})
        size = min(before + share // 2, 8 * before or share)
        sets.append(WorkingSet(f"L{cache.number}", cache.size, size // _PAGE * _PAGE or _PAGE))
        before = share
    most = min(_MOST_MEMORY, psutil.virtual_memory().available // 4)
    size = min(max(4 * before * len(cpus), _LEAST_MEMORY), most) // len(cpus)
    return [*sets, WorkingSet(MEMORY, None, size // _PAGE * _PAGE)]


def measure_ceilings(cpus: Sequence[int]) -> Ceilings:
    """Each the best of some short trials, which are spread over the whole measurement."""
    width, teams = _loops.widest_vector(), dict.fromkeys([tuple(cpus[:1]), tuple(cpus)])
    kinds = _loops.MULTIPLY_ADDS, _loops.INTEGER_ADDS, _loops.MIXED
    with ThreadPoolExecutor(len(cpus)) as pool:
        trials = {}
        for team in teams:
            sets = working_sets(team)
            # Each thread touches its own memory first, so that it is near its core.
            arenas = _on_each(pool, team, partial(_touched, sets[-1].size))
            for level, _, size in sets:
                trials[level, len(team)] = _Trials(pool, team, partial(_read, width, arenas, size))
            for kind in kinds:
                trials[str(kind), len(team)] = _Trials(pool, team, partial(_compute, width, kind))
        for _ in range(_TRIALS):
            for each in trials.values():
                each.run()

    def rate(*names: object) -> Rate:
        return Rate(*(max(trials[str(n), cores].best for n in names) for cores in (1, len(cpus))))

    levels = tuple(Bandwidth(*each, rate(each.level)) for each in working_sets(cpus[:1]))
    return Ceilings(len(cpus), width // _LANE_BYTES, levels, rate(*kinds), rate(kinds[0]))


class _Trials:
    def __init__(self, pool: ThreadPoolExecutor, team: Sequence[int], loop: _Loop) -> None:
        self._pool, self._team, self._loop = pool, team, loop
        self._passes, self.best = 1, 0.0
        while (seconds := self._timed()[1]) < _TRIAL_SECONDS / 8:
            self._passes *= 8
        self._passes = max(1, round(self._passes * _TRIAL_SECONDS / seconds))

    def run(self) -> None:
        work, seconds = self._timed()
        self.best = max(self.best, work / seconds)

    def _timed(self) -> tuple[float, float]:
        ready = threading.Barrier(len(self._team))

        def share(thread: int) -> tuple[float, float, float]:
            self._loop(thread, self._passes // 8)  # fills its cache
            ready.wait()
            return time.perf_counter(), self._loop(thread, self._passes), time.perf_counter()

        starts, work, ends = zip(*_on_each(self._pool, self._team, share), strict=True)
        return sum(work), max(ends) - min(starts)


def _on_each(
    pool: ThreadPoolExecutor, team: Sequence[int], job: Callable[[int], _Result]
) -> list[_Result]:
    def pinned(thread: int) -> _Result:
        os.sched_setaffinity(0, [team[thread]])
        return job(thread)

    return list(pool.map(pinned, range(len(team))))


def _touched(size: int, _: int) -> NDArray[np.uint8]:
    """From the start of a huge page: across one's edge, Zen 3 read its L1 at 60% of the rate."""
    raw = np.ones(size + _HUGE_PAGE, np.uint8)
    return raw[-raw.ctypes.data % _HUGE_PAGE :][:size]


def _read(
    width: int, arenas: list[NDArray[np.uint8]], size: int, thread: int, passes: int
) -> float:
    arena = arenas[thread][:size]
    return width * _loops.read_memory(width, arena.ctypes.data, len(arena), passes)


def _compute(width: int, kind: int, _: int, passes: int) -> float:
    return width // _LANE_BYTES * _loops.compute(width, kind, 1000 * passes)
