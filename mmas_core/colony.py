"""The run loop. It owns budgets, clocks and results, and leaves the search to an `Algorithm`."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmas_core.errors import InputError, check_integer, check_number
from mmas_core.instances import Instance
from mmas_core.kernels.registry import REGISTRY
from mmas_core.repeats import merge_repeats
from mmas_core.result import Result
from mmas_core.settings import Settings, deposits_evaporate_unseen, resolve

PAPER_ITERATIONS = 512
MAX_ITERATIONS = 10**9

_LEAST_ITERATION_SHARE = 1e-9  # so that a time per iteration is always finite


class Budget(NamedTuple):
    """When a run ends. One of the two limits is infinite."""

    iterations: float
    seconds: float


class Progress(NamedTuple):
    """How far a colony has come."""

    iterations: int  # finished since the colony was made or reset
    length: int | None  # of the shortest tour so far, or None before the first


class Colony:
    """A colony that is set up for one instance, and can be run further again and again.

    Use `solve` for a single run. Use a colony to continue a run, or to call `construct` and
    `update` yourself so that you can time each of them.

    Only one Python thread at a time may call a colony's methods, except for `stop` and `progress`.
    The kernel itself still runs on as many threads as the settings ask for.

    Parameters
    ----------
    instance : Instance
        The cities.
    settings : Settings, optional
        The kernel and its parameters. The default is the paper's vRoulette-1.
    clock : callable, optional
        Returns the time in seconds, for the wall times in results.

    Raises
    ------
    InputError
        If the kernel cannot take the instance, the colony would need more memory than is
        available, or this CPU lacks the instruction set.

    Examples
    --------
    >>> from mmas_core import Colony, Settings, load_instance
    >>> colony = Colony(load_instance("uniform-100"), Settings(kernel="candidates"))
    >>> first = colony.run(10)
    >>> second = colony.run(90)
    >>> second.length <= first.length
    True
    >>> colony.progress().iterations
    100
    """

    def __init__(
        self,
        instance: Instance,
        settings: Settings | None = None,
        *,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        settings = settings or Settings()
        self._clock = clock
        self._kernel = REGISTRY[settings.kernel]
        self._settings = resolve(settings, instance.cities)
        if deposits_evaporate_unseen(self._settings):
            warnings.warn(
                f"With rho {self._settings.rho:g}, most of a pheromone deposit evaporates before "
                "any ant sees it, which can give far longer tours. Set `order` to "
                "`evaporate-first`.",
                stacklevel=2,
            )
        self._merged = merge_repeats(instance, self._kernel, self._settings.local_search)
        if self._merged:
            instance = self._merged.instance
        neighbors = self._settings.neighbors_on(instance.cities)  # merging can leave too few cities
        self._algorithm = self._kernel.algorithm(
            instance, replace(self._settings, neighbors=neighbors)
        )
        self._engine = self._algorithm.engine
        self._is_asked_to_stop = False

    def run(self, iterations: int | None = None, *, seconds: float | None = None) -> Result:
        """Run further iterations, from where the last call ended.

        Parameters
        ----------
        iterations : int, optional
            How many iterations to run. The default is 512, unless `seconds` is given.
        seconds : float, optional
            A time budget, in place of `iterations`. An iteration that takes less than 50 ms is
            finished even after the deadline. A longer iteration is stopped midway, and the tours
            that were finished by then count. If no ant has ever finished a tour, the result is the
            nearest-neighbour tour, or the starting tour of "focused".

        Returns
        -------
        Result
            The colony's best tour so far, and the times of this call.

        Raises
        ------
        InputError
            If both budgets are given, or one is out of range.

        Examples
        --------
        >>> from mmas_core import Colony, load_instance
        >>> colony = Colony(load_instance("uniform-50"))
        >>> colony.run(seconds=0.01).seconds >= 0.01
        True
        """
        budget = checked_budget(iterations, seconds)
        algorithm = self._algorithm
        engine = self._engine
        iterations_done = 0
        construction_seconds = 0.0
        last_iteration_share = 1.0
        improvements = []

        engine.reset_clocks()
        started = self._clock()
        now = started
        engine.stop_after(0 if self._is_asked_to_stop else budget.seconds)
        try:
            while True:
                earlier_best = algorithm.best
                algorithm.construct()
                constructed = self._clock()
                construction_seconds += constructed - now
                if algorithm.best is not earlier_best:
                    found_after = self._seconds_until_best(started, constructed, budget)
                    improvements.append((found_after, self._original_length(algorithm.best.length)))

                was_cut_short = engine.is_interrupted
                if was_cut_short:
                    last_iteration_share = max(engine.share_built(), _LEAST_ITERATION_SHARE)
                else:
                    algorithm.update()
                now = self._clock()
                iterations_done += 1

                is_used_up = iterations_done >= budget.iterations or now - started >= budget.seconds
                if is_used_up or was_cut_short or self._is_asked_to_stop:
                    break
        finally:
            self._is_asked_to_stop = False
            engine.stop_after(math.inf)

        threads = engine.threads_granted
        return Result(
            tour=self._original_tour(algorithm.best.cities),
            length=self._original_length(algorithm.best.length),
            iterations=iterations_done,
            seconds=now - started,
            construction_seconds=construction_seconds,
            update_seconds=now - started - construction_seconds,
            thread_seconds=tuple(np.asarray(engine.busy_seconds)[:threads].tolist()),
            improvements=tuple(improvements),
            kernel=self._kernel.name,
            isa=self._settings.isa,
            threads=threads,
            ants=self._settings.ants,
            neighbors=self._settings.neighbors,
            last_iteration_share=last_iteration_share,
            serial_seconds=engine.serial_seconds,
            list_steps=engine.list_steps(),
        )

    def construct(self) -> None:
        """Do the first phase of an iteration alone: every ant builds a tour.

        Examples
        --------
        >>> from mmas_core import Colony, load_instance
        >>> colony = Colony(load_instance("uniform-50"))
        >>> colony.construct()
        >>> colony.update()
        >>> colony.progress().iterations
        1
        """
        self._algorithm.construct()

    def update(self) -> None:
        """Do the second phase of an iteration alone: deposit, evaporate and recompute the weights.

        See `construct` for an example.
        """
        self._algorithm.update()

    def reset(self) -> None:
        """Forget every iteration so far, without setting up again.

        Examples
        --------
        >>> from mmas_core import Colony, load_instance
        >>> colony = Colony(load_instance("uniform-50"))
        >>> first = colony.run(5)
        >>> colony.reset()
        >>> colony.run(5).length == first.length
        True
        """
        self._algorithm.reset()

    def stop(self) -> None:
        """End the current call to `run` as a deadline would, or else the next call.

        A signal handler or another thread may call this. The stopped call returns its result as
        usual, and later calls run in full.

        Examples
        --------
        >>> import threading
        >>> from mmas_core import Colony, load_instance
        >>> colony = Colony(load_instance("uniform-50"))
        >>> threading.Timer(0.01, colony.stop).start()
        >>> colony.run(seconds=3600).seconds < 3600
        True
        """
        self._is_asked_to_stop = True
        self._engine.stop_after(0)

    def progress(self) -> Progress:
        """Tell how far the colony has come. Another thread may call this during `run`.

        Returns
        -------
        iterations : int
            The iterations that were finished since the colony was made or reset.
        length : int or None
            The length of the shortest tour so far, even of an iteration that is under way. None
            until an ant has finished a tour.

        Examples
        --------
        >>> from mmas_core import Colony, load_instance
        >>> Colony(load_instance("uniform-50")).progress()
        Progress(iterations=0, length=None)
        """
        lengths = []
        best = self._algorithm.best
        if not best.is_placeholder:
            lengths.append(best.length)
        under_way = self._engine.shortest_so_far()
        if under_way is not None:
            length, _ = under_way
            lengths.append(length)
        shortest = self._original_length(min(lengths)) if lengths else None
        return Progress(self._algorithm.latest.iteration, shortest)

    def _seconds_until_best(self, started: float, constructed: float, budget: Budget) -> float:
        """Return how long after `started` the best tour was found, in the iteration just built.

        That is when construction ended, unless it ended after the deadline. The tour itself may
        then have been finished in time, so the engine's own note of that time is used.
        """
        found_at = constructed
        if constructed - started > budget.seconds:
            shortest = self._engine.shortest_so_far()
            if shortest is not None:
                _, seconds_ago = shortest
                found_at = min(constructed, self._clock() - seconds_ago)
        return found_at - started

    def _original_tour(self, cities: NDArray[np.int32]) -> NDArray[np.int64]:
        """Return the algorithm's tour, with any repeated points that were merged put back."""
        if self._merged:
            return self._merged.original_tour(cities)
        return cities.astype(np.int64)

    def _original_length(self, length: int) -> int:
        """Return the length of a tour once any repeated points are put back."""
        if self._merged:
            return length + self._merged.extra_length
        return length


def solve(
    instance: Instance,
    settings: Settings | None = None,
    *,
    iterations: int | None = None,
    seconds: float | None = None,
) -> Result:
    """Find a short tour: set up a colony, and run it once.

    The same settings and number of iterations give the same tour on any number of threads, as long
    as the instruction set is the same.

    Parameters
    ----------
    instance : Instance
        The cities.
    settings : Settings, optional
        The kernel and its parameters. The default is the paper's vRoulette-1. For the shortest
        tours, choose the kernel "focused".
    iterations : int, optional
        How many iterations to run. The default is 512, unless `seconds` is given.
    seconds : float, optional
        A time budget, in place of `iterations`. It does not include setting up the colony.
        `Colony.run` says what happens at the deadline.

    Returns
    -------
    Result
        The best tour, its length, and the times of the run.

    Raises
    ------
    InputError
        If a budget is out of range or both are given, the kernel cannot take the instance, the
        colony would need more memory than is available, or this CPU lacks the instruction set.

    Examples
    --------
    >>> from mmas_core import Instance, Settings, solve
    >>> rectangle = Instance([(0, 0), (30, 40), (30, 0), (0, 40)])
    >>> solve(rectangle, Settings(kernel="focused"), iterations=10).length
    140
    """
    checked_budget(iterations, seconds)  # refuse a bad budget before the set-up, which can be long
    return Colony(instance, settings).run(iterations, seconds=seconds)


def checked_budget(iterations: int | None, seconds: float | None) -> Budget:
    """Return the budget that these arguments of `Colony.run` give, or raise InputError."""
    if seconds is None:
        if iterations is None:
            iterations = PAPER_ITERATIONS
        check_integer("iterations", iterations, 1, MAX_ITERATIONS)
        return Budget(iterations, math.inf)
    if iterations is not None:
        raise InputError("give iterations or seconds, not both")
    check_number("seconds", seconds, 1e-6, 1e9)
    return Budget(math.inf, seconds)
