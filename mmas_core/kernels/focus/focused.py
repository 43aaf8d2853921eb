"""The algorithm of `focused`: an iterated local search by ants, and a crossover of its tours.

The ants change small parts of one shared tour, the source tour. That search soon levels off, so it
is followed by epochs without end. An epoch has four stages:

1. Short searches from different random tours give the founders of a population.
2. The founders are crossed with each other until they are all alike.
3. The result is crossed with the best tour so far.
4. The ants search on from the best tour, and their result is crossed with it too.

Each epoch has twice as many founders as the one before, and so reaches a shorter tour in twice the
time. The schedule counts iterations and never reads a clock, so a seed gives the same tours on any
number of threads.
"""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mmas_core.instances import Instance
from mmas_core.instances.instance import penalised_length
from mmas_core.kernels.ants.max_min import MaxMin
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.focus import most_founders
from mmas_core.kernels.focus.focus_engine import FocusEngine
from mmas_core.parameters import Resolved

_HIGHEST_TEMPERATURE = 4
# The temperature at which a cycle starts grows by 1 for each this many ants per city so far.
_ANTS_PER_CITY_PER_DEGREE = 128

# A search lasts until so many ants have worked for each city.
_FIRST_SEARCH_ANTS_PER_CITY = 16
_FOUNDER_ANTS_PER_CITY = 1.5
_LATER_SEARCH_ANTS_PER_CITY_AND_FOUNDER = 0.25
_LATER_SEARCH_TEMPERATURE = 1
_FEWEST_FIRST_ITERATIONS = 512

_FIRST_FOUNDERS = 16
_FEWEST_CITIES_TO_CROSS = 8
# Crossing ends after so many generations in a row in which few tours had a shorter child.
_IDLE_GENERATIONS = 8
_IDLE_SHARE = 0.1

# A step does the work of one iteration.
_Step = Callable[[], None]


class Focused:
    """Each iteration is either a round of the ants' search, or a generation of the crossover."""

    def __init__(self, instance: Instance, settings: Resolved, heuristic: object) -> None:
        assert heuristic is None  # the colony refuses one for a kernel without matrices
        self.engine = FocusEngine(instance, settings)
        self._rule = MaxMin(self.engine, settings)
        self._settings = settings
        self._cities = instance.cities
        greedy_cities = self.engine.greedy_tour
        self._greedy = Tour(greedy_cities, penalised_length(instance, greedy_cities), iteration=0)

    def reset(self, start: Tour | None) -> None:
        """Make the user's tour or the greedy tour the source tour, and lay the first trails."""
        first = start or self._greedy
        self.latest = first
        self.best = first
        self.engine.reset_source_tour(first.cities, first.length)
        self.engine.disband_population()
        self._rule.reset(first)
        self._random = random.Random(self._settings.seed)
        self._is_deposit_due = False
        self._children = 0  # that the latest generation had
        self._steps = self._schedule()

    def construct(self) -> None:
        """Do the next step of the schedule, or as much of it as a deadline allows."""
        # The step runs outside the generator, which an exception such as Ctrl-C's would end.
        step = next(self._steps)
        self._is_deposit_due = False
        self.latest = replace(self.latest, iteration=self.latest.iteration + 1)
        step()

    def update(self) -> None:
        """Update the trails as MAX-MIN Ant System does, if the ants are improving the best tour."""
        if self._is_deposit_due:
            self._rule.update(self.latest, self.best)

    def _schedule(self) -> Iterator[_Step]:
        """Yield the step of each iteration."""
        first_iterations = self._iterations_for(_FIRST_SEARCH_ANTS_PER_CITY)
        iteration = 0
        while iteration < max(first_iterations, _FEWEST_FIRST_ITERATIONS) or not self._can_cross:
            iteration += 1
            self.engine.temperature = temperature(iteration, self._settings.ants, self._cities)
            yield self._search_and_deposit

        founders: list[Tour] = []
        size = _FIRST_FOUNDERS
        while True:
            self._rule.restart(self.latest, self.best)  # the founders must not copy the best tour
            while len(founders) < size:
                yield from self._search_from_a_random_tour()
                founders.append(self._source_tour())
            yield from self._cross(founders)
            yield from self._search_from_the_best_tour(size)
            yield from self._cross([self.latest])
            if size == most_founders(self._cities):
                founders = []  # the same founders would lead to much the same tour again
            size = min(2 * size, most_founders(self._cities))

    @property
    def _can_cross(self) -> bool:
        has_room = most_founders(self._cities) >= _FIRST_FOUNDERS
        return has_room and self._cities >= _FEWEST_CITIES_TO_CROSS

    def _iterations_for(self, ants_per_city: float) -> int:
        return math.ceil(ants_per_city * self._cities / self._settings.ants)

    def _search_from_a_random_tour(self) -> Iterator[_Step]:
        """Yield the steps of a short search, which leaves a founder as the source tour."""
        self.engine.start_from_random_tour(self._random.getrandbits(64))
        self.engine.temperature = 0
        for _ in range(self._iterations_for(_FOUNDER_ANTS_PER_CITY)):
            yield self._search

    def _search_from_the_best_tour(self, founders: int) -> Iterator[_Step]:
        """Yield the steps of a search whose temperature falls to 0."""
        self.engine.reset_source_tour(self.best.cities, self.best.length)
        iterations = self._iterations_for(_LATER_SEARCH_ANTS_PER_CITY_AND_FOUNDER * founders)
        for done in range(1, iterations + 1):
            self.engine.temperature = _LATER_SEARCH_TEMPERATURE * (1 - done / iterations)
            yield self._search_and_deposit

    def _cross(self, members: list[Tour]) -> Iterator[_Step]:
        """Yield the generations that cross the members with each other, and then with the best."""
        tours = [*members, self.best]
        population = self.engine.found_population(tours)
        champion = len(members)

        def donors_among_members() -> list[int]:
            # In a random ring, each member takes from the next.
            ring = self._random.sample(range(len(members)), len(members))
            donors = [ring[0]] * len(tours)
            for member, next_member in zip(ring, [*ring[1:], ring[0]], strict=True):
                donors[member] = next_member
            return donors

        def donors_with_champion() -> list[int]:
            return [champion] * len(members) + [self._random.randrange(len(members))]

        if len(members) > 1:
            population.keeps_rare_edges = self._settings.alpha > 0
            yield from self._generations(donors_among_members)
        population.keeps_rare_edges = False
        yield from self._generations(donors_with_champion)
        self.engine.disband_population()

    def _generations(self, choose_donors: Callable[[], list[int]]) -> Iterator[_Step]:
        """Yield generations until the population has stopped improving."""
        population = self.engine.population
        idle_generations = 0
        while idle_generations < _IDLE_GENERATIONS:
            population.donors = np.array(choose_donors(), dtype=np.int32)
            yield self._breed
            is_idle = self._children <= _IDLE_SHARE * population.size
            idle_generations = idle_generations + 1 if is_idle else 0

    def _search(self) -> None:
        """Let each ant propose a change, and merge those that a deadline did not prevent."""
        self.engine.build_tours(self.latest.iteration)
        if self.engine.merge_changes() < self.best.length:
            self._note(self._source_tour())

    def _search_and_deposit(self) -> None:
        self.engine.build_tours(self.latest.iteration)
        self.engine.merge_changes()
        self._note(self._source_tour())
        self._is_deposit_due = True

    def _breed(self) -> None:
        """Replace each tour of the population by its best child."""
        self._children, shortest_length = self.engine.breed(self.latest.iteration)
        if shortest_length < self.best.length:
            self._note(Tour(self.engine.shortest_member(), shortest_length, self.latest.iteration))

    def _source_tour(self) -> Tour:
        cities, length = self.engine.source_tour()
        return Tour(cities, length, self.latest.iteration)

    def _note(self, tour: Tour) -> None:
        self.latest = tour
        if self.best.is_replaced_by(tour):
            self.best = tour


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
