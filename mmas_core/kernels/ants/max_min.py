"""The pheromone rule of MAX-MIN Ant System, as Lloyd and Amos's paper has it."""

from mmas_core.kernels.ants.pheromone_rule import Deposit, PheromoneRule, TrailLimits
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.parameters import BEST_SO_FAR

# The chance that an ant of a converged colony builds the best tour: Stützle and Hoos's p_best.
CHANCE_OF_BEST_TOUR = 0.05
# With local search, the lower limit is the upper limit times this, over the number of cities.
_LOCAL_SEARCH_LIMIT_FACTOR = 3


class MaxMin(PheromoneRule):
    """One tour deposits in each iteration, and trails stay within limits set by the best tour."""

    def reset(self, first: Tour) -> None:
        """Set every trail to the upper limit. With a user's tour, only its trails get that."""
        self._limit_ratio = self._lower_over_upper_limit(len(first.cities))
        if first.is_given:
            limits = self.limits(first)
            self.favour(first, limits.upper, limits.lower, limits)
        else:
            self.restart(first, first)

    def restart(self, latest: Tour, best: Tour) -> None:
        """Set every trail to the upper limit for the best tour."""
        limits = self.limits(best)
        self.fill_trails(limits.upper, limits, guide=latest)

    def update(self, latest: Tour, best: Tour) -> None:
        """Let one tour deposit the inverse of its length."""
        tour = best if self.settings.deposit == BEST_SO_FAR else self.scheduled_tour(latest, best)
        deposit = Deposit(tour, 1 / max(tour.length, 1))
        self.deposit_and_evaporate([deposit], self.limits(best))

    def scheduled_tour(self, latest: Tour, best: Tour) -> Tour:
        """Return the tour that deposits, unless the settings ask for the best so far."""
        return latest

    def limits(self, best: Tour) -> TrailLimits:
        """Return the trail limits that go with the best tour so far."""
        upper = 1 / (self.settings.rho * max(best.length, 1))
        return TrailLimits(upper * self._limit_ratio, upper)

    def _lower_over_upper_limit(self, cities: int) -> float:
        """Return the ratio of the two limits. Without local search, the paper's equation 5."""
        if self.settings.local_search:
            return min(1, _LOCAL_SEARCH_LIMIT_FACTOR / cities)
        chance_per_step: float = CHANCE_OF_BEST_TOUR ** (1 / cities)
        ratio = 2 * (1 - chance_per_step) / (chance_per_step * (self.settings.neighbors + 1))
        return min(1, ratio)
