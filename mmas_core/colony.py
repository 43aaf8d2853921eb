"""MAX-MIN Ant System: settings in, the best tour and the time of each phase out."""

import math
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmas_core.errors import InputError, check_number, check_whole
from mmas_core.instances import Instance
from mmas_core.kernels._engine import Engine
from mmas_core.kernels.matrices import aligned_zeros, build_matrices, nearest_neighbor_tour
from mmas_core.machine import l2_cache_bytes
from mmas_core.settings import Settings, resolve

PAPER_ITERATIONS = 512
MAX_ITERATIONS = 10**9

# `serial` stands in for ACOTSP, so it keeps that program's schedule.
_ELITE_DEPOSIT_PERIOD = 25
_RESTART_CHECK_PERIOD = 100
_RESTART_PATIENCE = 250


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The colony's best tour so far, and the times of one call to `run`, without set-up."""

    tour: NDArray[np.int64]  # cities from 0
    length: int
    iterations: int
    seconds: float
    construction_seconds: float
    update_seconds: float
    thread_seconds: tuple[float, ...]  # each thread's CPU time, without waiting at barriers
    kernel: str
    isa: str
    threads: int
    ants: int
    neighbors: int

    @property
    def seconds_per_iteration(self) -> float:
        return self.seconds / self.iterations

    @property
    def thread_usage(self) -> float:
        """Mean CPU time per thread over the largest, from 0 to 1."""
        return sum(self.thread_seconds) / len(self.thread_seconds) / max(self.thread_seconds)


@dataclass(frozen=True)
class _Tour:
    cities: NDArray[np.uint16]
    length: int
    iteration: int


class Colony:
    """A colony, set up and ready to iterate. Use it from one Python thread at a time."""

    def __init__(self, instance: Instance, settings: Settings | None = None) -> None:
        self._settings = settings = settings or Settings()
        self._sizes = sizes = resolve(settings, instance.cities)
        self._matrices = build_matrices(instance, sizes.neighbors, settings.beta)
        self._engine = Engine(
            self._matrices,
            aligned_zeros(sizes.ants, instance.cities, np.uint16),
            kernel=settings.kernel,
            isa=sizes.isa,
            threads=sizes.threads,
            seed=settings.seed,
            tile_size=_tile_size(self._matrices.weights),
        )
        self._iteration = 0
        greedy = nearest_neighbor_tour(self._matrices.distances)
        # The greedy tour only sets the first limits: the first ant's tour replaces it.
        self._latest = _Tour(greedy, instance.tour_length(greedy), iteration=0)
        self._best = self._best_since_restart = self._latest
        self._reset_trails()

    def run(self, iterations: int | None = None, *, seconds: float | None = None) -> Result:
        """Iterate further: 512 times, unless given a count or a time.

        A time budget ends with the iteration during which it runs out.
        """
        iteration_budget, time_budget = _budgets(iterations, seconds)
        self._engine.reset_clocks()
        done, construction = 0, 0.0
        started = now = time.perf_counter()
        while done == 0 or (done < iteration_budget and now - started < time_budget):
            self.construct()
            construction += time.perf_counter() - now
            self.update()
            now = time.perf_counter()
            done += 1
        threads = self._engine.team_size
        return Result(
            tour=self._best.cities.astype(np.int64),
            length=self._best.length,
            iterations=done,
            seconds=now - started,
            construction_seconds=construction,
            update_seconds=now - started - construction,
            thread_seconds=tuple(self._engine.busy_seconds[:threads].tolist()),
            kernel=self._settings.kernel,
            isa=self._sizes.isa,
            threads=threads,
            ants=self._sizes.ants,
            neighbors=self._sizes.neighbors,
        )

    def construct(self) -> None:
        """The first phase of an iteration: every ant builds a tour."""
        engine = self._engine
        engine.build_tours(self._iteration + 1, self._latest.cities)
        self._iteration += 1
        ant = engine.lengths.argmin()
        self._latest = _Tour(engine.tours[ant].copy(), int(engine.lengths[ant]), self._iteration)
        if self._replaces(self._best):
            self._best = self._latest
        if self._replaces(self._best_since_restart):
            self._best_since_restart = self._latest

    def update(self) -> None:
        """The second phase: one tour deposits, then trails evaporate and weights follow."""
        depositor = self._depositor()
        self._engine.deposit(depositor.cities, 1 / max(depositor.length, 1))
        self._engine.update(1 - self._settings.rho, *self._trail_limits(), self._settings.alpha)
        if self._settings.kernel == "serial" and self._is_stagnant():
            self._best_since_restart = _Tour(self._latest.cities, self._latest.length, iteration=0)
            self._reset_trails()

    def _replaces(self, held: _Tour) -> bool:
        return held.iteration == 0 or self._latest.length < held.length

    def _depositor(self) -> _Tour:
        if self._settings.deposit == "best-so-far":
            return self._best
        if self._settings.kernel == "serial" and self._iteration % _ELITE_DEPOSIT_PERIOD == 0:
            return self._best_since_restart
        return self._latest

    def _trail_limits(self) -> tuple[float, float]:
        """The paper's equation 5."""
        trail_max = 1 / (self._settings.rho * max(self._best.length, 1))
        a = 0.05 ** (1 / len(self._best.cities))
        return trail_max * min(1, 2 * (1 - a) / (a * (self._sizes.neighbors + 1))), trail_max

    def _reset_trails(self) -> None:
        trail_min, trail_max = self._trail_limits()
        self._matrices.trails.fill(trail_max)
        self._engine.update(1, trail_min, trail_max, self._settings.alpha)

    def _is_stagnant(self) -> bool:
        """No better tour for long, and on average two strong trails a city: one tour is left."""
        idle = self._iteration - self._best_since_restart.iteration
        if self._iteration % _RESTART_CHECK_PERIOD or idle <= _RESTART_PATIENCE:
            return False
        trails = np.take_along_axis(self._matrices.trails, self._matrices.candidates, axis=1)
        weakest = trails.min(axis=1, keepdims=True)
        strong = trails > weakest + 0.05 * (trails.max(axis=1, keepdims=True) - weakest)
        return bool(strong.sum() <= 2 * len(trails))


def solve(
    instance: Instance,
    settings: Settings | None = None,
    *,
    iterations: int | None = None,
    seconds: float | None = None,
) -> Result:
    """Set up a colony and run it."""
    _budgets(iterations, seconds)  # refuse a bad budget before the set-up, which can be long
    return Colony(instance, settings).run(iterations, seconds=seconds)


def _budgets(iterations: int | None, seconds: float | None) -> tuple[float, float]:
    if seconds is None:
        iterations = PAPER_ITERATIONS if iterations is None else iterations
        check_whole("iterations", iterations, 1, MAX_ITERATIONS)
        return iterations, math.inf
    if iterations is not None:
        raise InputError("give iterations or seconds, not both")
    check_number("seconds", seconds, 1e-6, 1e9)
    return math.inf, seconds


def _tile_size(weights: NDArray[np.float32]) -> int:
    """Rows that fill half of the L2 cache, which leaves room for the ants' own data."""
    return max(1, l2_cache_bytes() // 2 // (weights.shape[1] * weights.itemsize))
