"""The algorithm of `focused`: ants change small parts of one shared tour, the source tour."""

from mmas_core.instances import Instance
from mmas_core.instances.instance import penalised_length
from mmas_core.kernels.ants.max_min import MaxMin
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.focus.focus_engine import FocusEngine
from mmas_core.parameters import Resolved

_HIGHEST_TEMPERATURE = 4
# The temperature at which a cycle starts grows by 1 for each this many ants per city so far.
_ANTS_PER_CITY_PER_DEGREE = 128


class Focused:
    """Each iteration merges the ants' changes into the source tour, which then deposits."""

    def __init__(self, instance: Instance, settings: Resolved, heuristic: object) -> None:
        assert heuristic is None  # the colony refuses one for a kernel without matrices
        self.engine = FocusEngine(instance, settings)
        self._rule = MaxMin(self.engine, settings)
        self._ants = settings.ants
        self._cities = instance.cities
        greedy_cities = self.engine.greedy_tour
        self._greedy = Tour(greedy_cities, penalised_length(instance, greedy_cities), iteration=0)

    def reset(self, start: Tour | None) -> None:
        """Make the user's tour or the greedy tour the source tour, and lay the first trails."""
        first = start or self._greedy
        self.latest = first
        self.best = first
        self.engine.reset_source_tour(first.cities, first.length)
        self._rule.reset(first)

    def construct(self) -> None:
        """Let each ant propose a change, and merge those that a deadline did not prevent."""
        iteration = self.latest.iteration + 1
        self.engine.temperature = temperature(iteration, self._ants, self._cities)
        self.engine.build_tours(iteration)
        cities, length = self.engine.merge_changes()
        self.latest = Tour(cities, length, iteration)
        if self.best.is_replaced_by(self.latest):
            self.best = self.latest

    def update(self) -> None:
        """Update the trails as MAX-MIN Ant System does."""
        self._rule.update(self.latest, self.best)


def temperature(iteration: int, ants: int, cities: int) -> float:
    """Return how much longer an ant may make the tour, in distances to a middling neighbour.

    As in simulated annealing, the temperature falls to 0 over a cycle of iterations. Later cycles
    are longer, and start hotter.
    """
    cycle_length = 1 << max(0, iteration.bit_length() - 3)  # four cycles each time the age doubles
    ants_per_city = iteration * ants / cities
    start = min(_HIGHEST_TEMPERATURE, ants_per_city / _ANTS_PER_CITY_PER_DEGREE)
    share_of_cycle = (iteration % cycle_length + 1) / cycle_length
    return start * (1 - share_of_cycle)
