"""The algorithm of `focused`: an iterated local search by ants, and a crossover of many tours.

The ants change small parts of one shared tour, the source tour. That search gives a good tour
quickly, and then levels off. So it is followed by epochs without end. An epoch has four stages:

1. Random greedy tours, improved by 3-opt, become the founders of a population.
2. The founders are crossed with each other until they stop improving.
3. The result is crossed with the best tour from before the epoch.
4. The ants search on from the best tour.

Each epoch has twice as many founders as the one before, and so reaches a shorter tour in twice the
time. The schedule counts iterations and never reads a clock, so a seed gives the same tours on any
number of threads.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

from mmas_core.instances import Instance
from mmas_core.instances.instance import penalised_length
from mmas_core.kernels.ants.max_min import MaxMin
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.focus import FIRST_FOUNDERS, most_founders
from mmas_core.kernels.focus.focus_engine import FocusEngine
from mmas_core.parameters import Resolved

_HIGHEST_TEMPERATURE = 4
# The temperature at which a cycle starts grows by 1 for each this many ants per city so far.
_ANTS_PER_CITY_PER_DEGREE = 128

# A search lasts until so many ants have worked for each city. On a very large instance the first
# epoch takes minutes, so the first search goes on for longer.
_FEWEST_FIRST_ANTS_PER_CITY = 2
_CITIES_PER_FIRST_ANT_PER_CITY = 40_000
_FEWEST_FIRST_ROUNDS = 64
# A later search needs one ant for each city to search the tour, and then has this many more.
_LATER_ANTS_PER_CITY_AND_FOUNDER = 0.01
# Few changes improve a good tour. So an ant there tries several, and the threads meet less often.
_LATER_ATTEMPTS = 4

# Crossing becomes thorough once a generation shortens no more than this share of the tours.
_SLOWING_SHARE = 0.8
# It ends after so many generations in a row that shorten no more than this share.
_IDLE_GENERATIONS = 5
_IDLE_SHARE = 0.1

# A step does the work of one iteration.
_Step = Callable[[], None]


class Focused:
    """An iteration is a round of the ants, the founding of a population, or one generation."""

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
        self._iteration = 0
        self._is_deposit_due = False
        self._shortened_share = 0.0  # of the population's tours, by the latest generation
        self._steps = self._schedule()

    def construct(self) -> None:
        """Do the next step of the schedule, or as much of it as a deadline allows."""
        # The step runs outside the generator, which an exception such as Ctrl-C's would end.
        step = next(self._steps)
        self._is_deposit_due = False
        self._iteration += 1
        step()

    def update(self) -> None:
        """Update the trails as MAX-MIN Ant System does, if the iteration was a round of ants."""
        if self._is_deposit_due:
            self._rule.update(self.latest, self.best)

    def _schedule(self) -> Iterator[_Step]:
        """Yield the step of each iteration."""
        yield from self._first_search()
        founders = FIRST_FOUNDERS
        while True:
            yield from self._evolution(founders)
            self.engine.disband_population()
            yield from self._search_from_the_best_tour(founders)
            founders = min(2 * founders, most_founders(self._cities))

    def _first_search(self) -> Iterator[_Step]:
        """Yield the rounds before the first epoch. They never end if there can be no population."""
        ants_per_city = max(
            _FEWEST_FIRST_ANTS_PER_CITY, self._cities / _CITIES_PER_FIRST_ANT_PER_CITY
        )
        rounds = max(self._rounds_for(ants_per_city), _FEWEST_FIRST_ROUNDS)
        while self._iteration < rounds or not most_founders(self._cities):
            next_temperature = temperature(self._iteration + 1, self._settings.ants, self._cities)
            yield partial(self._search, next_temperature, attempts=1)

    def _evolution(self, founders: int) -> Iterator[_Step]:
        """Yield the steps that found a population, and cross it until it stops improving."""
        population = self.engine.start_population(founders, [self.best])
        while population.missing_tours():  # a deadline may have left some
            yield self._found

        among_members = partial(self._breed, with_champion=False)
        yield from self._generations(among_members, _SLOWING_SHARE, in_a_row=1)
        population.is_thorough = True
        yield from self._generations(among_members, _IDLE_SHARE, _IDLE_GENERATIONS)
        with_champion = partial(self._breed, with_champion=True)
        yield from self._generations(with_champion, _IDLE_SHARE, _IDLE_GENERATIONS)

    def _generations(self, step: _Step, share: float, in_a_row: int) -> Iterator[_Step]:
        """Yield a step until so many in a row have shortened at most this share of the tours."""
        slow_generations = 0
        while slow_generations < in_a_row:
            yield step
            slow_generations = slow_generations + 1 if self._shortened_share <= share else 0

    def _search_from_the_best_tour(self, founders: int) -> Iterator[_Step]:
        """Yield the rounds of a search in which no ant may lengthen the tour."""
        self.engine.reset_source_tour(self.best.cities, self.best.length)
        for _ in range(self._rounds_for(1 + _LATER_ANTS_PER_CITY_AND_FOUNDER * founders)):
            yield partial(self._search, 0.0, _LATER_ATTEMPTS)

    def _rounds_for(self, ants_per_city: float) -> int:
        return math.ceil(ants_per_city * self._cities / self._settings.ants)

    def _search(self, temperature: float, attempts: int) -> None:
        """Let each ant propose a change, and merge those that a deadline did not prevent."""
        cities, length = self.engine.search(self._iteration, temperature, attempts)
        self._note(Tour(cities, length, self._iteration))
        self._is_deposit_due = True

    def _found(self) -> None:
        """Build the founders that the population lacks."""
        self._note_population(self.engine.found(self._iteration))

    def _breed(self, with_champion: bool) -> None:
        """Replace each tour of the population by its best children."""
        self._shortened_share, shortest_length = self.engine.breed(self._iteration, with_champion)
        self._note_population(shortest_length)

    def _note_population(self, shortest_length: int) -> None:
        """Note the population's shortest tour. Its champion started as the best tour so far."""
        cities = self.best.cities
        if shortest_length < self.best.length:
            cities = self.engine.population.shortest_tour()
        self._note(Tour(cities, shortest_length, self._iteration))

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
