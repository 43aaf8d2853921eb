"""MAX-MIN Ant System with ACOTSP's schedule, for `serial`, which stands in for that program."""

from dataclasses import replace

import numpy as np

from mmas_core.kernels.ants.max_min import MaxMin
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.serial.serial_engine import SerialEngine

_ELITE_DEPOSIT_PERIOD = 25  # iterations between deposits of the best tour since the last restart
_STAGNATION_CHECK_PERIOD = 100  # iterations
_MOST_ITERATIONS_WITHOUT_IMPROVEMENT = 250
# A trail counts as strong above this share of the way from its list's weakest to its strongest.
_STRONG_TRAIL_SHARE = 0.05


class MaxMinWithRestarts(MaxMin):
    """The best tour since the last restart deposits now and then, and stagnant trails restart."""

    engine: SerialEngine

    def reset(self, greedy: Tour) -> None:
        """Lay the first trails, and forget the best tour since the last restart."""
        super().reset(greedy)
        self._best_since_restart = greedy

    def observe(self, latest: Tour) -> None:
        """Keep the best tour since the last restart."""
        if self._best_since_restart.is_replaced_by(latest):
            self._best_since_restart = latest

    def scheduled_tour(self, latest: Tour) -> Tour:
        """Return the iteration's best tour or, periodically, the best since the last restart."""
        if latest.iteration % _ELITE_DEPOSIT_PERIOD == 0:
            return self._best_since_restart
        return latest

    def update(self, latest: Tour, best: Tour) -> None:
        """Update the trails as usual, and then restart them if the search has stagnated."""
        super().update(latest, best)
        if self._has_stagnated(latest.iteration):
            self._best_since_restart = replace(latest, iteration=0)
            self.restart(latest, best)

    def _has_stagnated(self, iteration: int) -> bool:
        """Return whether no better tour has come for long, and the trails leave only one tour."""
        if iteration % _STAGNATION_CHECK_PERIOD != 0:
            return False
        iterations_without_improvement = iteration - self._best_since_restart.iteration
        if iterations_without_improvement <= _MOST_ITERATIONS_WITHOUT_IMPROVEMENT:
            return False
        trails = np.take_along_axis(self.engine.trails.base, self.engine.candidates.base, axis=1)
        weakest = trails.min(axis=1, keepdims=True)
        strongest = trails.max(axis=1, keepdims=True)
        is_strong = trails > weakest + _STRONG_TRAIL_SHARE * (strongest - weakest)
        edges_of_one_tour = 2 * len(trails)  # each edge is on the lists of both of its cities
        return bool(is_strong.sum() <= edges_of_one_tour)
