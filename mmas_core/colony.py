"""MAX-MIN Ant System: settings in, the best tour and the time of each phase out."""

import math
import time
import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mmas_core.errors import InputError, check_number, check_whole
from mmas_core.instances import Instance
from mmas_core.kernels.common.schedule import Tour
from mmas_core.kernels.registry import REGISTRY
from mmas_core.parameters import EVAPORATE_FIRST
from mmas_core.repeats import merge_repeats
from mmas_core.settings import Settings, resolve, warning_about

PAPER_ITERATIONS = 512
MAX_ITERATIONS = 10**9

# With local search, the lower trail limit is this over the cities, times the upper one.
_SEARCH_TRAIL_RATIO = 3
_LEAST_KEPT = 2.0**-40  # for none of a trail: what it leaves is below every lower limit
_LEAST_SHARE = 1e-9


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
    improvements: tuple[tuple[float, int], ...]  # each new best length, after its seconds
    kernel: str
    isa: str
    threads: int
    ants: int
    neighbors: int
    last_iteration_share: float = 1  # less where the deadline cut it short

    @property
    def seconds_per_iteration(self) -> float:
        return self.seconds / (self.iterations - 1 + self.last_iteration_share)

    @property
    def thread_usage(self) -> float:
        """Mean CPU time per thread over the largest, from 0 to 1."""
        return sum(self.thread_seconds) / len(self.thread_seconds) / max(self.thread_seconds)


class Colony:
    """A colony, set up and ready to iterate. Use it from one Python thread at a time."""

    _clock = staticmethod(time.perf_counter)  # the harness has one that stops between turns

    def __init__(self, instance: Instance, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        self._kernel = REGISTRY[settings.kernel]
        self._settings = resolve(settings, instance.cities)
        if warning := warning_about(self._settings):
            warnings.warn(warning, stacklevel=2)
        self._merged = merge_repeats(instance, self._kernel, self._settings.local_search)
        if self._merged:
            instance = self._merged.instance
        neighbors = self._settings.neighbors_on(instance.cities)
        self._engine = self._kernel.engine(instance, replace(self._settings, neighbors=neighbors))
        greedy = self._engine.greedy_tour
        self._greedy = Tour(greedy, instance.tour_length(greedy), iteration=0)
        self._is_stopped = False
        self.reset()

    def reset(self) -> None:
        """Forget every iteration so far."""
        # The greedy tour only sets the first limits: the first ant's tour replaces it.
        self._latest = self._best = self._greedy
        self._schedule = self._kernel.schedule(self._engine, self._greedy)
        self._reset_trails()

    def run(self, iterations: int | None = None, *, seconds: float | None = None) -> Result:
        """Iterate further: 512 times, unless given a count or a time.

        A time budget stops a long iteration midway, and its finished tours count.
        """
        iteration_budget, time_budget = budgets(iterations, seconds)
        self._engine.reset_clocks()
        done, construction, share, improvements = 0, 0.0, 1.0, []
        started = now = self._clock()
        self._engine.stop_after(0 if self._is_stopped else time_budget)
        try:
            while done == 0 or (done < iteration_budget and now - started < time_budget):
                best = self._best
                self.construct()
                built, is_cut = self._clock(), self._engine.is_interrupted
                construction += built - now
                if self._best is not best:
                    improvements.append(self._improvement(started, built, time_budget))
                if is_cut:
                    share = max(self._engine.share_built(), _LEAST_SHARE)
                else:
                    self.update()
                now = self._clock()
                done += 1
                if is_cut or self._is_stopped:
                    break
        finally:
            self._engine.stop_after(math.inf)
        threads = self._engine.threads_granted
        return Result(
            tour=self._original_tour(self._best),
            length=self._original_length(self._best.length),
            iterations=done,
            seconds=now - started,
            construction_seconds=construction,
            update_seconds=now - started - construction,
            thread_seconds=tuple(np.asarray(self._engine.busy_seconds)[:threads].tolist()),
            improvements=tuple(improvements),
            kernel=self._kernel.name,
            isa=self._settings.isa,
            threads=threads,
            ants=self._settings.ants,
            neighbors=self._settings.neighbors,
            last_iteration_share=share,
        )

    def construct(self) -> None:
        """The first phase of an iteration: every ant builds a tour."""
        iteration = self._latest.iteration + 1
        if (built := self._engine.build_tours(iteration)) is None:
            return
        self._latest = Tour(*built, iteration)
        self._schedule.observe(self._latest)
        if self._best.gives_way_to(self._latest):
            self._best = self._latest

    def update(self) -> None:
        """The second phase: a tour deposits and trails evaporate, and weights follow."""
        is_elitist = self._settings.deposit == "best-so-far"
        depositor = self._best if is_elitist else self._schedule.depositor()
        amount, keep = 1 / max(depositor.length, 1), 1 - self._settings.rho
        if self._settings.order == EVAPORATE_FIRST:
            # Engines deposit first, so the deposit makes up for its own evaporation.
            keep = max(keep, _LEAST_KEPT)
            amount /= keep
        self._update(depositor, amount, keep)
        if self._schedule.decide_restart():
            self._reset_trails()

    def _improvement(self, started: float, built: float, budget: float) -> tuple[float, int]:
        """An iteration that ends after the deadline may have found its tour before."""
        if built - started > budget and (found := self._engine.shortest_so_far()):
            built = min(built, self._clock() - found[1])
        return built - started, self._original_length(self._best.length)

    def _original_tour(self, tour: Tour) -> NDArray[np.int64]:
        """The engine's tour, with any repeated points that were merged for it put back."""
        if self._merged:
            return self._merged.original_tour(tour.cities)
        return tour.cities.astype(np.int64)

    def _original_length(self, length: int) -> int:
        return length + self._merged.extra_length if self._merged else length

    def _stop(self) -> None:
        """For a signal handler: ends `run` as a deadline would."""
        self._is_stopped = True
        self._engine.stop_after(0)

    def _progress(self) -> tuple[int, int | None]:
        """For another thread: the iterations so far, and the shortest length of an ant's tour."""
        lengths = [self._best.length] * bool(self._best.iteration)
        if found := self._engine.shortest_so_far():
            lengths.append(found[0])
        return self._latest.iteration, min(map(self._original_length, lengths), default=None)

    def _trail_limits(self) -> tuple[float, float]:
        """Without local search, the paper's equation 5."""
        trail_max = 1 / (self._settings.rho * max(self._best.length, 1))
        if self._settings.local_search:
            return trail_max * min(1, _SEARCH_TRAIL_RATIO / len(self._best.cities)), trail_max
        a = 0.05 ** (1 / len(self._best.cities))
        return trail_max * min(1, 2 * (1 - a) / (a * (self._settings.neighbors + 1))), trail_max

    def _reset_trails(self) -> None:
        self._engine.fill_trails(self._trail_limits()[1])
        self._update(self._latest, amount=0, keep=1)

    def _update(self, tour: Tour, amount: float, keep: float) -> None:
        self._engine.update(tour.cities, amount, keep, *self._trail_limits(), self._settings.alpha)


def solve(
    instance: Instance,
    settings: Settings | None = None,
    *,
    iterations: int | None = None,
    seconds: float | None = None,
) -> Result:
    """Set up a colony and run it."""
    budgets(iterations, seconds)  # refuse a bad budget before the set-up, which can be long
    return Colony(instance, settings).run(iterations, seconds=seconds)


def budgets(iterations: int | None, seconds: float | None) -> tuple[float, float]:
    if seconds is None:
        iterations = PAPER_ITERATIONS if iterations is None else iterations
        check_whole("iterations", iterations, 1, MAX_ITERATIONS)
        return iterations, math.inf
    if iterations is not None:
        raise InputError("give iterations or seconds, not both")
    check_number("seconds", seconds, 1e-6, 1e9)
    return math.inf, seconds
