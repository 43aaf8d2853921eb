"""The run loop. It owns budgets, clocks and results, and leaves the search to an `Algorithm`."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.budget import Budget, check_stopping_rules, checked_budget
from mmas_core.edge_values import checked_heuristic, checked_trails
from mmas_core.errors import InputError
from mmas_core.instances import Instance
from mmas_core.instances.instance import first_forbidden_edge
from mmas_core.kernels.ants.ant_algorithm import AntAlgorithm
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.registry import REGISTRY, kernels_that
from mmas_core.repeats import merge_repeats
from mmas_core.result import Result
from mmas_core.settings import Settings, check_takes_instance, resolve, warnings_for

_LEAST_ITERATION_SHARE = 1e-9  # so that a time per iteration is always finite


class Progress(NamedTuple):
    """How far a colony has come."""

    iterations: int  # finished since the colony was made or reset
    length: int | None  # of the shortest tour so far, or None before the first


class Colony:
    """A colony that is set up for one instance, and can be run further again and again.

    Use `solve` for a single run. Use a colony to continue a run, to write your own update rule
    with `sample` and `trails`, or to time `construct` and `update` separately.

    Only one Python thread at a time may call a colony's methods, except for `stop` and `progress`.
    The kernel itself still runs on as many threads as the settings ask for.

    Parameters
    ----------
    instance : Instance
        The cities.
    settings : Settings, optional
        The kernel and its parameters. The default is the paper's vRoulette-1.
    heuristic : array_like of shape (cities, cities), optional
        The heuristic value of the edge from each city to each other, in place of 1 / distance. It
        may be asymmetric, or a sparse matrix of scipy's, and must not be negative. An edge's weight
        has this value to the power `beta`, and each neighbour list holds the cities of largest
        value. An ant takes an edge of value 0 only if it has no other. Lengths, deposits and local
        search still use the distances. The kernels "candidates" and "focused" take no heuristic.
    start : array_like of int, shape (cities,), optional
        A tour to begin from, with cities numbered from 0. It counts as the best tour so far, and
        the first trails favour its edges.
    clock : callable, optional
        Returns the time in seconds, for the wall times in results.

    Raises
    ------
    InputError
        If the kernel cannot take the instance, the heuristic or the start tour is invalid, the
        colony would need more memory than is available, or this CPU lacks the instruction set.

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
        heuristic: ArrayLike | None = None,
        start: ArrayLike | None = None,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        settings = settings or Settings()
        self._clock = clock
        self._instance = instance
        check_takes_instance(settings, instance)
        self._kernel = REGISTRY[settings.kernel]
        self._settings = resolve(settings, instance.cities)
        for warning in warnings_for(settings, self._settings):
            warnings.warn(warning, stacklevel=2)
        if start is not None:
            _check_start(start, instance)

        heuristic_matrix = None
        self._merged = None
        if heuristic is None:
            self._merged = merge_repeats(instance, self._kernel, self._settings.local_search)
        else:  # it may tell the cities at one point apart, so those are not merged
            self._check_has_matrices("takes no heuristic")
            heuristic_matrix = checked_heuristic(heuristic, instance.cities)
        if self._merged:
            instance = self._merged.instance
        neighbors = self._settings.neighbors_on(instance.cities)  # merging can leave too few cities
        self._algorithm = self._kernel.algorithm(
            instance, replace(self._settings, neighbors=neighbors), heuristic_matrix
        )
        self._engine = self._algorithm.engine
        self._start = None if start is None else self._given_tour(start, instance)
        self._is_asked_to_stop = False
        self.reset()

    def run(
        self,
        iterations: int | None = None,
        *,
        seconds: float | None = None,
        tours: int | None = None,
        target: float | None = None,
        callback: Callable[["Colony"], object] | None = None,
    ) -> Result:
        """Run further iterations, from where the last call ended.

        Parameters
        ----------
        iterations : int, optional
            How many iterations to run. The default is 512, unless another budget is given.
        seconds : float, optional
            A time budget, in place of `iterations`. An iteration that takes less than 50 ms is
            finished even after the deadline. A longer iteration is stopped midway, and the tours
            that were finished by then count. If no ant has ever finished a tour, the result is the
            nearest-neighbour tour, or the starting tour of "focused".
        tours : int, optional
            A budget in tours, in place of `iterations`. The run ends with the iteration that
            reaches this number. The ants of "focused" build no whole tours, so it has no such
            budget.
        target : float, optional
            The run also ends once the best tour has at most this length.
        callback : callable, optional
            This is called with the colony after each iteration, and ends the run by returning
            true. Its time counts as part of the update.

        Returns
        -------
        Result
            The colony's best tour so far, and the times of this call.

        Raises
        ------
        InputError
            If more than one budget is given, or an argument is out of range. Also if the instance
            forbids some edges, and no tour that avoids them has been found.

        Examples
        --------
        >>> from mmas_core import Colony, load_instance
        >>> colony = Colony(load_instance("uniform-50"))
        >>> colony.run(seconds=0.01).seconds >= 0.01
        True
        >>> colony.run(tours=1000).iterations
        20
        """
        budget = checked_budget(iterations, seconds, tours)
        check_stopping_rules(target, callback)
        if tours is not None:
            self._check_builds_whole_tours("takes no budget in tours")
        algorithm = self._algorithm
        engine = self._engine
        iterations_done = 0
        construction_seconds = 0.0
        last_iteration_share = 1.0
        improvements = []
        improvement_iterations = []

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
                if algorithm.best is not earlier_best and self._is_allowed(algorithm.best):
                    found_after = self._seconds_until_best(started, constructed, budget)
                    improvements.append((found_after, self._original_length(algorithm.best.length)))
                    improvement_iterations.append(iterations_done + 1)

                was_cut_short = engine.is_interrupted
                if was_cut_short:
                    last_iteration_share = max(engine.share_built(), _LEAST_ITERATION_SHARE)
                else:
                    algorithm.update()
                is_done = bool(callback and callback(self))
                now = self._clock()
                iterations_done += 1

                if target is not None and self._original_length(algorithm.best.length) <= target:
                    is_done = is_done or self._is_allowed(algorithm.best)
                is_used_up = budget.is_used_up(iterations_done, self._settings.ants, now - started)
                if is_done or is_used_up or was_cut_short or self._is_asked_to_stop:
                    break
        finally:
            self._is_asked_to_stop = False
            engine.stop_after(math.inf)

        if not self._is_allowed(algorithm.best):
            raise InputError(
                f"no tour of {self._instance.name} was found that avoids its forbidden edges, "
                "whose distances are inf. There may be none. Otherwise, turn on local search or "
                "allow a longer run"
            )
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
            improvement_iterations=tuple(improvement_iterations),
            kernel=self._kernel.name,
            isa=self._settings.isa,
            threads=threads,
            ants=self._settings.ants,
            neighbors=self._settings.neighbors,
            last_iteration_share=last_iteration_share,
            serial_seconds=engine.serial_seconds,
            list_steps=engine.list_steps(),
        )

    def sample(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Let every ant build a tour, and return all the tours.

        No trail changes, except by the local update of the variant "acs". Follow this with your
        own change to `trails`, or with `update` for the variant's rule. Each call counts as an
        iteration, and gives new tours.

        Returns
        -------
        tours : ndarray of int, shape (ants, cities)
            Each ant's tour, after local search if that is on, with cities numbered from 0.
        lengths : ndarray of int, shape (ants,)
            The length of each tour. An ant that has no other edge left takes a forbidden one, and
            its tour's length then includes that edge's penalty.

        Raises
        ------
        InputError
            If the kernel is "focused", whose ants build no whole tours.

        Examples
        --------
        >>> from mmas_core import Colony, Settings, load_instance
        >>> instance = load_instance("uniform-50")
        >>> tours, lengths = Colony(instance, Settings(kernel="proportional", ants=8)).sample()
        >>> tours.shape
        (8, 50)
        >>> instance.tour_length(tours[0]) == int(lengths[0])
        True
        """
        self._check_builds_whole_tours("has none to sample")
        self._engine.keep_every_tour()
        self._engine.stop_after(math.inf)  # a call to `stop` is for the next run
        self._algorithm.construct()
        tours = np.array(self._engine.tours, dtype=np.int64)
        lengths = np.array(self._engine.lengths, dtype=np.int64)
        if self._merged:
            tours = np.array([self._merged.original_tour(tour) for tour in tours])
            lengths += self._merged.extra_length
        return tours, lengths

    @property
    def trails(self) -> NDArray[np.float64]:
        """Return a copy of the pheromone trails. Assign a matrix to replace them.

        Changing the copy changes nothing in the colony until you assign it. Assigning recomputes
        the weights, and applies no limits. The two directions of an edge may have different trails.
        The colony keeps the trails as 32-bit floats.

        Returns
        -------
        ndarray of float, shape (cities, cities)
            The trail of the edge from each city to each other. The diagonal means nothing.

        Raises
        ------
        InputError
            If the kernel is "candidates" or "focused", which keep trails on only some edges. Also
            if an assigned matrix has the wrong shape, or a value that is negative or not finite.

        Examples
        --------
        This is one iteration in which only the best tour deposits, in one direction:

        >>> import numpy as np
        >>> from mmas_core import Colony, Settings, load_instance
        >>> colony = Colony(load_instance("uniform-50"), Settings(kernel="proportional"))
        >>> tours, lengths = colony.sample()
        >>> best = tours[lengths.argmin()]
        >>> trails = 0.9 * colony.trails
        >>> trails[best, np.roll(best, -1)] += 1 / lengths.min()
        >>> colony.trails = trails
        >>> np.allclose(colony.trails, trails, atol=0)
        True
        """
        trails = self._stored_trails().astype(np.float64)
        if self._merged:
            return self._merged.original_matrix(trails)
        return trails

    @trails.setter
    def trails(self, trails: ArrayLike) -> None:
        stored = self._stored_trails()
        matrix = checked_trails(trails, self._instance.cities)
        stored[:] = self._merged.merged_matrix(matrix) if self._merged else matrix
        assert isinstance(self._algorithm, AntAlgorithm)
        self._algorithm.rule.adopt_trails(float(stored.max()), guide=self._algorithm.latest)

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
        self._algorithm.reset(self._start)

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

    def _check_has_matrices(self, consequence: str) -> None:
        if not self._kernel.has_matrices:
            able = kernels_that(lambda kernel: kernel.has_matrices)
            raise InputError(
                f"the kernel {self._kernel.name} keeps no matrix of all edges, and so "
                f"{consequence}. Use {able}"
            )

    def _check_builds_whole_tours(self, consequence: str) -> None:
        if not self._kernel.builds_whole_tours:
            able = kernels_that(lambda kernel: kernel.builds_whole_tours)
            raise InputError(
                f"the ants of the kernel {self._kernel.name} build no whole tours, so it "
                f"{consequence}. Use {able}"
            )

    def _is_allowed(self, tour: Tour) -> bool:
        """Return whether the tour avoids the forbidden edges. Such instances are never merged."""
        return first_forbidden_edge(self._instance, tour.cities) is None

    def _stored_trails(self) -> NDArray[np.float32]:
        """Return the engine's own matrix of trails, without the padding of its rows."""
        self._check_has_matrices("has no `trails` to read or assign")
        padded_rows = np.asarray(self._engine.trails)
        return padded_rows[:, : len(padded_rows)]

    def _given_tour(self, start: ArrayLike, solved: Instance) -> Tour:
        """Return a copy of the user's tour, over the cities of the instance that is solved."""
        cities = self._merged.merged_tour(start) if self._merged else np.asarray(start)
        return Tour(cities.astype(np.int32), solved.tour_length(cities), iteration=0, is_given=True)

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
    tours: int | None = None,
    target: float | None = None,
    callback: Callable[[Colony], object] | None = None,
    heuristic: ArrayLike | None = None,
    start: ArrayLike | None = None,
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
        How many iterations to run. The default is 512, unless another budget is given.
    seconds : float, optional
        A time budget, in place of `iterations`. It does not include setting up the colony.
        `Colony.run` says what happens at the deadline.
    tours : int, optional
        A budget in tours, in place of `iterations`. The run ends with the iteration that reaches
        this number. The kernel "focused" takes no such budget, as its ants build no whole tours.
    target : float, optional
        The run also ends once the best tour has at most this length.
    callback : callable, optional
        This is called with the colony after each iteration, and ends the run by returning true.
        Its time counts as part of the update.
    heuristic : array_like of shape (cities, cities), optional
        The heuristic value of each edge, in place of 1 / distance. See `Colony`.
    start : array_like of int, shape (cities,), optional
        A tour to begin from. See `Colony`.

    Returns
    -------
    Result
        The best tour, its length, and the times of the run.

    Raises
    ------
    InputError
        If an argument is invalid, two budgets are given, the kernel cannot take the instance, the
        colony would need more memory than is available, or this CPU lacks the instruction set.

    Examples
    --------
    >>> from mmas_core import Instance, Settings, solve
    >>> rectangle = Instance([(0, 0), (30, 40), (30, 0), (0, 40)])
    >>> solve(rectangle, Settings(kernel="focused"), iterations=10).length
    140
    """
    # Bad arguments are refused before the set-up, which can be long.
    checked_budget(iterations, seconds, tours)
    check_stopping_rules(target, callback)
    colony = Colony(instance, settings, heuristic=heuristic, start=start)
    return colony.run(iterations, seconds=seconds, tours=tours, target=target, callback=callback)


def _check_start(start: ArrayLike, instance: Instance) -> None:
    try:
        instance.tour_length(start)
    except ValueError as error:  # an InputError, or numpy's error for a ragged list
        raise InputError(f"`start` is not a tour of this instance: {error}") from error
