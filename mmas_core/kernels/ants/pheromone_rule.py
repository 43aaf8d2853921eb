"""The base class of pheromone rules, which say which tours deposit and how much."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.common.engine import Engine
from mmas_core.parameters import EVAPORATE_FIRST, Resolved

# The share of a trail that is kept when rho is 1. It cannot be 0, since deposits are divided by it,
# and what it leaves is below every lower limit.
_LEAST_SHARE_KEPT = 2.0**-40
# Weights divide by the upper limit of the trails, whose inverse must therefore fit a 32-bit float.
_LEAST_CEILING = 1e-37


class Deposit(NamedTuple):
    """An amount to add to the trail of every edge of a tour."""

    tour: Tour
    amount: float


class TrailLimits(NamedTuple):
    """The range to which trails are clamped. Engines scale their weights by `upper`."""

    lower: float
    upper: float


class PheromoneRule(ABC):
    """Decides how the trails change. The engine holds the trails and does the arithmetic.

    A subclass provides `reset` and `update`, which call `fill_trails` and `deposit_and_evaporate`.
    """

    def __init__(self, engine: Engine, settings: Resolved) -> None:
        self.engine = engine
        self.settings = settings
        # Engines deposit first and evaporate after. For the opposite order, a deposit is enlarged
        # by as much as it is about to evaporate.
        self._share_kept = 1 - settings.rho
        self._deposit_divisor = 1.0
        if settings.order == EVAPORATE_FIRST:
            self._share_kept = max(self._share_kept, _LEAST_SHARE_KEPT)
            self._deposit_divisor = self._share_kept

    @abstractmethod
    def reset(self, first: Tour) -> None:
        """Lay the first trails, given the greedy tour or the user's tour to start from."""

    @abstractmethod
    def update(self, latest: Tour, best: Tour) -> None:
        """Change the trails, given the shortest tour of this iteration and of the whole run."""

    def observe(self, latest: Tour) -> None:  # noqa: B027 (most rules need no memory)
        """Take note of an iteration's shortest tour, whether or not `update` follows."""

    def fill_trails(self, trail: float, limits: TrailLimits, guide: Tour) -> None:
        """Give every edge the same trail. Some engines lay out their data along `guide`."""
        self.engine.fill_trails(trail)
        self.reweigh(limits, guide)

    def favour(self, tour: Tour, on_tour: float, elsewhere: float, limits: TrailLimits) -> None:
        """Give the edges of a tour one trail, and all other edges a weaker one."""
        self.fill_trails(elsewhere, limits, guide=tour)
        self.engine.add_deposit(tour.cities, on_tour - elsewhere)
        self.reweigh(limits, guide=tour)

    def reweigh(self, limits: TrailLimits, guide: Tour) -> None:
        """Clamp the trails, and compute the weights again."""
        self.engine.update(guide.cities, 0, 1, limits.lower, limits.upper, self.settings.alpha)

    def adopt_trails(self, strongest: float, guide: Tour) -> None:
        """Compute the weights after a user has replaced the trails, given the largest trail."""
        self.reweigh(TrailLimits(0, max(strongest, _LEAST_CEILING)), guide)

    def deposit_and_evaporate(self, deposits: Sequence[Deposit], limits: TrailLimits) -> None:
        """Deposit and evaporate in the order that the settings ask for, and clamp the trails.

        There must be at least one deposit. Put the tour that ants are most likely to follow first,
        because some engines lay out their data along it.
        """
        for tour, amount in deposits[1:]:
            self.engine.add_deposit(tour.cities, amount / self._deposit_divisor)
        guide, amount = deposits[0]
        self.engine.update(
            guide.cities,
            amount / self._deposit_divisor,
            self._share_kept,
            limits.lower,
            limits.upper,
            self.settings.alpha,
        )
