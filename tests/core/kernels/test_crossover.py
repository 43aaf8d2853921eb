"""The population of `focused`. Its tours, lengths and counts are set against plain recounts."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import Colony, Instance, Settings, load_instance, solve
from mmas_core.kernels.common.algorithm import Tour
from oracles import euclidean_lengths


def edges_of(tour):
    return [frozenset(edge) for edge in zip(tour, np.roll(tour, 1).tolist(), strict=True)]


def population_of(instance, tours, founders=0, **settings):
    """Return an engine, and its population of so many founders followed by these tours."""
    engine = Colony(instance, Settings(kernel="focused", **settings))._engine
    given_tours = [Tour(np.array(tour), instance.tour_length(tour), 0) for tour in tours]
    population = engine.start_population(founders, given_tours)
    engine.found(0)
    return engine, population


def tours_in(engine, population):
    return np.asarray(engine.layout.to_instance)[np.asarray(population.city_at)].tolist()


@given(
    st.lists(
        st.tuples(st.integers(0, 99), st.integers(0, 99)), min_size=8, max_size=60, unique=True
    ),
    st.booleans(),
    st.booleans(),
    st.integers(0, 2**32),
)
def test_every_child_is_a_shorter_tour_of_the_length_that_is_claimed(
    points, with_champion, is_thorough, seed
):
    """Random tours have long cycles and many loops."""
    instance = Instance(points)
    random = np.random.default_rng(seed)
    tours = [random.permutation(instance.cities) for _ in range(5)]
    engine, population = population_of(instance, tours, founders=2, neighbors="all")
    population.is_thorough = is_thorough
    lengths = first_lengths = list(population.lengths)
    for generation in range(1, 12):
        share, shortest = engine.breed(generation, with_champion)
        tours = tours_in(engine, population)
        assert all(sorted(tour) == list(range(instance.cities)) for tour in tours)
        recounted = euclidean_lengths(instance.points.tolist(), tours)
        assert (recounted, min(recounted)) == (list(population.lengths), shortest)
        assert all(now <= before for now, before in zip(recounted, lengths, strict=True))
        assert share == np.less(recounted, lengths).mean()
        lengths = recounted
    assert lengths != first_lengths or len(set(first_lengths)) == 1

    counts = np.asarray(population.edge_counts)[np.argsort(engine.layout.to_instance)]
    counted = {
        frozenset((city, int(engine.neighbors[city, slot]))): counts[city, slot]
        for city, slot in np.argwhere(counts).tolist()
    }
    assert counted == Counter(edge for tour in tours[:-1] for edge in edges_of(tour))


def test_two_tours_with_different_faults_give_one_with_neither():
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    circle = Instance(np.c_[np.cos(angles), np.sin(angles)], scale=10_000)
    first, second = list(range(40)), list(range(40))
    first[3:9] = first[8:2:-1]
    second[20:30] = second[25:30] + second[20:25]
    engine, population = population_of(circle, [first, second])
    engine.breed(1, with_champion=True)
    assert list(population.lengths) == [circle.tour_length(range(40))] * 2


def test_cycles_beyond_the_room_for_paths_are_passed_over():
    instance = load_instance("uniform-3000")
    random = np.random.default_rng(1)
    engine, population = population_of(instance, [random.permutation(3000) for _ in range(3)])
    for generation in range(1, 4):
        engine.breed(generation, with_champion=False)
    tours = tours_in(engine, population)
    assert [instance.tour_length(tour) for tour in tours] == list(population.lengths)


@pytest.mark.parametrize("as_matrix", [False, True])
def test_founders_are_different_good_tours_of_the_lengths_that_are_claimed(as_matrix):
    """Uniform tours are about 0.7124 sqrt(n) sides long, and somewhat longer at this size."""
    instance = load_instance("uniform-500")
    points = instance.points.tolist()
    if as_matrix:
        cities = np.arange(500)
        instance = Instance.from_distances(instance.distances(cities[:, None], cities))
    engine, population = population_of(instance, [range(500)], founders=6)
    founders = tours_in(engine, population)[:6]
    lengths = euclidean_lengths(points, founders)
    assert all(sorted(tour) == list(range(500)) for tour in founders)
    assert lengths == list(population.lengths)[:6]
    assert len(set(lengths)) == 6
    assert max(lengths) < 1.15 * 0.7124 * 500**0.5 * 10**6


def test_crossing_a_large_loop_gives_the_lengths_that_are_claimed():
    """Above 2048 cities, several places share each of the blocks by which a loop is searched."""
    instance = load_instance("clustered-5000")
    engine, population = population_of(instance, [range(5000)], founders=5)
    founded = list(population.lengths)
    for generation in range(1, 30):
        engine.breed(generation, with_champion=False)
    tours = tours_in(engine, population)
    assert [instance.tour_length(tour) for tour in tours] == list(population.lengths)
    assert np.less(population.lengths, founded).all()


def test_deadlines_that_cut_every_stage_short_leave_true_lengths():
    instance = load_instance("uniform-12000")
    colony = Colony(instance, Settings(kernel="focused", threads=1))
    for _ in range(2000):
        colony.stop()
        colony.run(1)
        population = colony._engine.population
        if population is not None and not population.missing_tours():
            break
    colony.stop()
    result = colony.run(1)
    tours = tours_in(colony._engine, population)
    assert [instance.tour_length(tour) for tour in tours] == list(population.lengths)
    assert result.length == instance.tour_length(result.tour)


def test_epochs_give_one_tour_on_any_threads_in_one_call_or_several():
    instance = load_instance("clustered-150")
    whole = solve(instance, Settings(kernel="focused", threads=1, ants=8), iterations=1300)
    colony = Colony(instance, Settings(kernel="focused", threads=3, ants=8))
    crossing = []
    colony.run(990, callback=lambda colony: crossing.append(colony._engine.population))
    assert colony.run(310).tour.tolist() == whole.tour.tolist()
    assert whole.length == instance.tour_length(whole.tour)
    assert any(population is not None for population in crossing)
    colony.reset()
    assert colony.run(1300).improvement_iterations == whole.improvement_iterations


def test_an_exception_between_generations_leaves_the_colony_usable():
    def interrupt(colony):
        if colony._engine.population is not None:
            raise KeyboardInterrupt

    instance = load_instance("uniform-40")
    colony = Colony(instance, Settings(kernel="focused", threads=1, ants=4))
    with pytest.raises(KeyboardInterrupt):
        colony.run(10_000, callback=interrupt)
    result = colony.run(100)
    assert result.length == instance.tour_length(result.tour)


@pytest.mark.parametrize(("name", "optimum"), [("gr666", 294358), ("pa561", 2763)])
def test_the_epochs_reach_published_optima(tsplib, name, optimum):
    instance = load_instance(tsplib(f"{name}.tsp"))
    result = solve(instance, Settings(kernel="focused", threads=1), iterations=6000, target=optimum)
    assert result.length == instance.tour_length(result.tour) == optimum
