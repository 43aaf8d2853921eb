"""The pheromone rule of Ant Colony System."""

from mmas_core.kernels.ants.pheromone_rule import PheromoneRule, TrailLimits
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.dense.dense_engine import DenseEngine

# An ant's step moves its edge's trail this share of the way to the first trail, as in ACOTSP.
_LOCAL_SHARE = 0.1
# Weights are relative to a ceiling, and raising it takes a pass over all edges. So it is raised to
# this multiple of what is needed.
_CEILING_HEADROOM = 2


class ColonySystem(PheromoneRule):
    """Only the best tour's trails evaporate and grow. The engine does the ants' local update."""

    engine: DenseEngine

    def reset(self, first: Tour) -> None:
        """Set every trail to 1 / (cities * length). A user's tour gets 1 / length."""
        strongest = 1 / max(first.length, 1)
        self._first_trail = strongest / len(first.cities)
        self.engine.set_local_update(self.settings.q0, _LOCAL_SHARE, self._first_trail)
        limits = TrailLimits(0, _CEILING_HEADROOM * strongest)
        if first.is_given:
            self.favour(first, strongest, self._first_trail, limits)
        else:
            self.fill_trails(self._first_trail, limits, guide=first)

    def update(self, latest: Tour, best: Tour) -> None:
        """Move the best tour's trails by rho of the way to the inverse of that tour's length."""
        target = 1 / max(best.length, 1)
        if target > self.engine.trail_ceiling:
            self.reweigh(TrailLimits(0, _CEILING_HEADROOM * target), guide=best)
        self.engine.move_trails(best.cities, self.settings.rho, target)

    def adopt_trails(self, strongest: float, guide: Tour) -> None:
        """Compute the weights, with room for the local update to raise the trails."""
        super().adopt_trails(max(strongest, self._first_trail), guide)
