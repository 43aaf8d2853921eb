"""The algorithm of every kernel whose ants build whole tours."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mmas_core.instances import Instance
from mmas_core.instances.instance import penalised_length
from mmas_core.kernels.ants.ant_system import AntSystem, Elitist, RankBased
from mmas_core.kernels.ants.colony_system import ColonySystem
from mmas_core.kernels.ants.pheromone_rule import PheromoneRule
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.common.engine import Engine
from mmas_core.parameters import ANT_SYSTEM, COLONY_SYSTEM, ELITIST, RANK_BASED, Resolved

_RULES_OF_OTHER_VARIANTS: dict[str, type[PheromoneRule]] = {
    ANT_SYSTEM: AntSystem,
    ELITIST: Elitist,
    RANK_BASED: RankBased,
    COLONY_SYSTEM: ColonySystem,
}


class AntAlgorithm:
    """An engine builds one tour for each ant, and a pheromone rule then changes the trails."""

    def __init__(
        self,
        instance: Instance,
        settings: Resolved,
        heuristic: NDArray[np.float64] | None,
        *,
        engine: Callable[..., Engine],
        rule: type[PheromoneRule],
    ) -> None:
        """Set up the engine and the rule. `rule` is the kernel's form of MAX-MIN Ant System."""
        if heuristic is None:
            self.engine = engine(instance, settings)
        else:
            self.engine = engine(instance, settings, heuristic)
        rule_class = _RULES_OF_OTHER_VARIANTS.get(settings.variant, rule)
        self.rule = rule_class(self.engine, settings)
        greedy_cities = self.engine.greedy_tour
        self._greedy = Tour(greedy_cities, penalised_length(instance, greedy_cities), iteration=0)

    def reset(self, start: Tour | None) -> None:
        """Forget every tour, and lay the first trails."""
        first = start or self._greedy
        self.latest = first
        self.best = first
        self.rule.reset(first)

    def construct(self) -> None:
        """Let every ant build a tour. Nothing changes if a deadline stops all of them midway."""
        iteration = self.latest.iteration + 1
        self.engine.build_tours(iteration)
        if self.engine.is_interrupted and self.engine.shortest_so_far() is None:
            return
        cities, length = self.engine.shortest_tour()
        self.latest = Tour(cities, length, iteration)
        self.rule.observe(self.latest)
        if self.best.is_replaced_by(self.latest):
            self.best = self.latest

    def update(self) -> None:
        """Apply the pheromone rule."""
        self.rule.update(self.latest, self.best)
