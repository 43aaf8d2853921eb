"""MAX-MIN Ant System with ACOTSP's schedule of deposits and restarts."""

from dataclasses import replace

import numpy as np

from mmas_core.kernels.ants.max_min import CHANCE_OF_BEST_TOUR, MaxMin
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.dense.dense_engine import DenseEngine

_ELITE_DEPOSIT_PERIOD = 25  # iterations between deposits of the best tour since the last restart
_STAGNATION_CHECK_PERIOD = 100  # iterations
_MOST_ITERATIONS_WITHOUT_IMPROVEMENT = 250
# A trail counts as strong above this share of the way from its list's weakest to its strongest.
_STRONG_TRAIL_SHARE = 0.05

# With local search, the period shortens as the trails age. Each pair is an age in iterations since
# the last restart, and the period that holds below that age. After the last age, the period is 1.
_PERIODS_WITH_LOCAL_SEARCH = ((25, 25), (75, 5), (125, 3), (250, 2))
# With a period of 1, the best tour so far deposits after so many iterations without improvement.
_ITERATIONS_BEFORE_BEST_SO_FAR = 50


class MaxMinWithRestarts(MaxMin):
    """The best tour since the last restart deposits now and then, and stagnant trails restart."""

    engine: DenseEngine

    def reset(self, first: Tour) -> None:
        """Lay the first trails, and forget the best tour since the last restart."""
        super().reset(first)
        self._best_since_restart = first

    def observe(self, latest: Tour) -> None:
        """Keep the best tour since the last restart."""
        if self._best_since_restart.is_replaced_by(latest):
            self._best_since_restart = latest

    def scheduled_tour(self, latest: Tour, best: Tour) -> Tour:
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
        edges_of_one_tour = len(trails)
        if self.engine.is_symmetric:
            edges_of_one_tour *= 2  # each edge is on the lists of both of its cities
        return bool(is_strong.sum() <= edges_of_one_tour)


class AcotspMaxMin(MaxMinWithRestarts):
    """This adds ACOTSP's own lower limits, and its schedule for runs with local search."""

    def reset(self, first: Tour) -> None:
        """Lay the first trails, and start the schedule."""
        self._restarted_at = 0
        super().reset(first)

    def restart(self, latest: Tour, best: Tour) -> None:
        """Set every trail to the upper limit, and start the schedule again."""
        super().restart(latest, best)
        self._restarted_at = max(1, latest.iteration)

    def scheduled_tour(self, latest: Tour, best: Tour) -> Tour:
        """Return the tour that deposits. With local search, that is ever more often an old one."""
        if not self.settings.local_search:
            return super().scheduled_tour(latest, best)
        # ACOTSP sets the period after each update, so it goes by the age one iteration earlier.
        period = _period_with_local_search(age=latest.iteration - 1 - self._restarted_at)
        if latest.iteration % period != 0:
            return latest
        iterations_without_improvement = latest.iteration - self._best_since_restart.iteration
        if period == 1 and iterations_without_improvement > _ITERATIONS_BEFORE_BEST_SO_FAR:
            return best
        return self._best_since_restart

    def _lower_over_upper_limit(self, cities: int) -> float:
        """Return the ratio of the two limits."""
        if self.settings.local_search:
            return 1 / (2 * cities)
        chance_per_step: float = CHANCE_OF_BEST_TOUR ** (1 / cities)
        mean_choices = (self.settings.neighbors + 1) // 2
        return min(1, (1 - chance_per_step) / (chance_per_step * mean_choices))


def _period_with_local_search(age: int) -> int:
    """Return the iterations between deposits of the best tour since the last restart."""
    for below_age, period in _PERIODS_WITH_LOCAL_SEARCH:
        if age < below_age:
            return period
    return 1
