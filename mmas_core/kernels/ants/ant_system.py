"""The pheromone rules of Ant System, and of its elitist and rank-based forms."""

import numpy as np
from numpy.typing import NDArray

from mmas_core.kernels.ants.pheromone_rule import Deposit, PheromoneRule, TrailLimits
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.dense.dense_engine import DenseEngine

# These rules have no lower limit, but a 32-bit weight has one. If unused trails fell below it, all
# their edges would weigh the same, and an ant with no open neighbour would not prefer a short one.
# So a trail stays above the upper limit times the larger of two ratios. The first ratio is one of
# trails, and the second is one of trails to the power alpha.
_LEAST_TRAIL_RATIO = 2.0**-48
_LEAST_WEIGHT_RATIO = 2.0**-96


class AntSystem(PheromoneRule):
    """Every ant deposits the inverse of its tour's length."""

    engine: DenseEngine

    def reset(self, first: Tour) -> None:
        """Set every trail to 1 / (rho * length). A user's tour gets that for each city."""
        least_for_weights = _LEAST_WEIGHT_RATIO ** (1 / max(self.settings.alpha, 1))
        self._least_ratio = max(_LEAST_TRAIL_RATIO, least_for_weights)
        trail = 1 / (self.settings.rho * max(first.length, 1))
        if first.is_given:
            on_tour = trail * len(first.cities)
            self.favour(first, on_tour, trail, TrailLimits(0, on_tour))
        else:
            self.fill_trails(trail, TrailLimits(0, trail), guide=first)

    def update(self, latest: Tour, best: Tour) -> None:
        """Let the ants deposit, and the best tour so far too if the rule has it do so."""
        lengths = self.engine.lengths.base
        amounts = self.ant_factors(lengths) / np.maximum(lengths, 1)
        total = float(amounts.sum())
        if self.best_factor:
            guide = Deposit(best, self.best_factor / max(best.length, 1))
            total += guide.amount
        else:
            # One tour must go through `deposit_and_evaporate`, so its ant is left out of the rest.
            latest_ant = lengths.argmin()
            guide = Deposit(latest, amounts[latest_ant])
            amounts[latest_ant] = 0

        self.engine.add_deposits((amounts / self._deposit_divisor).astype(np.float32))
        self.deposit_and_evaporate([guide], self._limits(total))

    @property
    def best_factor(self) -> int:
        """How many times the inverse of its length the best tour so far deposits."""
        return 0

    def ant_factors(self, lengths: NDArray[np.int64]) -> NDArray[np.int64] | int:
        """Return how many times the inverse of its tour's length each ant deposits."""
        return 1

    def _limits(self, total_deposit: float) -> TrailLimits:
        """Return limits whose upper one is the trail of an edge that has had every deposit."""
        upper = self._share_kept * self.engine.trail_ceiling + total_deposit
        return TrailLimits(self._least_ratio * upper, upper)


class Elitist(AntSystem):
    """Every ant deposits, and the best tour so far deposits as much as `elitist_ants` ants."""

    @property
    def best_factor(self) -> int:
        """How many times the inverse of its length the best tour so far deposits."""
        assert self.settings.elitist_ants
        return self.settings.elitist_ants


class RankBased(AntSystem):
    """With w ranks, the ant of rank r < w deposits w - r times, and the best so far w times."""

    @property
    def best_factor(self) -> int:
        """How many times the inverse of its length the best tour so far deposits."""
        assert self.settings.ranks
        return self.settings.ranks

    def ant_factors(self, lengths: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return w - r for the ants of the best ranks, and 0 for the others."""
        ranks = self.best_factor
        best_ants = lengths.argsort(kind="stable")[: ranks - 1]
        factors = np.zeros_like(lengths)
        factors[best_ants] = np.arange(ranks - 1, ranks - 1 - len(best_ants), -1)
        return factors
