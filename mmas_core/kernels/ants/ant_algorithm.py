"""The algorithm of every kernel whose ants build whole tours."""

from collections.abc import Callable

from mmas_core.instances import Instance
from mmas_core.kernels.ants.pheromone_rule import PheromoneRule
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.common.engine import Engine
from mmas_core.parameters import Resolved


class AntAlgorithm:
    """An engine builds one tour for each ant, and a pheromone rule then changes the trails."""

    def __init__(
        self,
        instance: Instance,
        settings: Resolved,
        *,
        engine: Callable[[Instance, Resolved], Engine],
        rule: Callable[[Engine, Resolved], PheromoneRule],
    ) -> None:
        self.engine = engine(instance, settings)
        self._rule = rule(self.engine, settings)
        greedy_cities = self.engine.greedy_tour
        self._greedy = Tour(greedy_cities, instance.tour_length(greedy_cities), iteration=0)
        self.reset()

    def reset(self) -> None:
        """Forget every tour, and lay the first trails."""
        self.latest = self._greedy
        self.best = self._greedy
        self._rule.reset(self._greedy)

    def construct(self) -> None:
        """Let every ant build a tour. Nothing changes if a deadline stops all of them midway."""
        iteration = self.latest.iteration + 1
        self.engine.build_tours(iteration)
        if self.engine.is_interrupted and self.engine.shortest_so_far() is None:
            return
        cities, length = self.engine.shortest_tour()
        self.latest = Tour(cities, length, iteration)
        self._rule.observe(self.latest)
        if self.best.is_replaced_by(self.latest):
            self.best = self.latest

    def update(self) -> None:
        """Apply the pheromone rule."""
        self._rule.update(self.latest, self.best)
