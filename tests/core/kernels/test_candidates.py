import functools
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mmas_core.kernels.lists.list_engine import LEARNED
from mmas_core.kernels.search.neighbors import Tree
from scipy import spatial

from mmas_core import Instance, Settings, available_isas, load_instance, solve
from mmas_core.instances.distances import RULES
from oracles import SIGNIFICANCE, euclidean_length, fit, largest_product
from support import engine_of, watched


@functools.cache
def odds_of_first(weights):
    """Describe the choice of the first city, among cities whose weights are given as bytes.

    Return the total chance of the likelier cities, the total chance of the equally likely ones,
    whether any city is likelier, and the chance that a choice misses the likeliest cities.
    Ants, and instruction sets, meet the same choices again and again.
    """
    chances = largest_product(np.frombuffer(weights))
    first, most = chances[0], chances.max()
    likelier, equal = chances[chances > first].sum(), chances[chances == first].sum()
    return likelier, equal, first < most, 1 - chances[chances == most].sum()


def dense(engine, values):
    """A list kernel's values as a matrix, with 0 for what is not listed."""
    cities = len(engine.neighbors)
    matrix = np.zeros((cities, cities))
    matrix[np.arange(cities)[:, None], engine.neighbors] = values
    np.fill_diagonal(matrix, 0)
    return matrix


def oracle_weights(instance, engine):
    distances = np.floor(spatial.distance.cdist(instance.points, instance.points) + 0.5)
    return dense(engine, engine.trails) / np.maximum(distances, 0.1) ** 2, distances


@pytest.mark.parametrize("iterations", [1, 3, 30])
def test_whole_tours_follow_the_exact_distribution_along_a_guide(isa, iterations):
    instance = Instance([(0, 0), (10, 1), (19, 7), (13, 17), (4, 13), (-4, 9)])
    colony = watched(instance, kernel="candidates", isa=isa, ants=300_000, rho=0.6)
    guide = np.array([3, 4, 5, 0, 1, 2], dtype=np.int32)
    engine_of(colony).fill_trails(1)
    for _ in range(iterations):
        engine_of(colony).update(guide, 0.6, 0.4, 0.02, 1, 1)
    weights, _ = oracle_weights(instance, engine_of(colony))
    colony.construct()
    expected = np.zeros((6,) * 6)
    for tour in itertools.permutations(range(6)):
        steps = [largest_product(weights[tour[i - 1], tour[i:]])[0] for i in range(1, 6)]
        expected[tour] = np.prod(steps) / 6
    outcomes = np.ravel_multi_index(engine_of(colony).tours.T, expected.shape)
    assert fit(outcomes, expected) > SIGNIFICANCE


@pytest.mark.parametrize(("neighbors", "iterations"), [(3, 8), (20, 0), (20, 5), (20, 40), (45, 2)])
def test_every_step_of_long_tours_follows_the_rule(isa, neighbors, iterations):
    """Each choice becomes a point in [0, 1] that is uniform if, and only if, the rule holds."""
    instance = load_instance("clustered-150")
    colony = watched(instance, kernel="candidates", isa=isa, neighbors=neighbors, ants=120)
    if iterations:
        colony.run(iterations)
    weights, distances = oracle_weights(instance, engine_of(colony))
    colony.construct()
    random, points, upsets, expected_upsets, fallbacks = np.random.default_rng(1), [], 0, 0, 0
    for tour in engine_of(colony).tours:
        for step in range(1, 150):
            row = weights[tour[step - 1], tour[step:]]
            if not row.any():
                fallbacks += 1
                reach = distances[tour[step - 1], tour[step:]]
                assert reach[0] <= reach.min() * (1 + 1e-4) + 1
                continue
            assert row[0] > 0
            likelier, equal, is_upset, chance_of_upset = odds_of_first(row[row > 0].tobytes())
            points.append(likelier + random.random() * equal)
            upsets += is_upset
            expected_upsets += chance_of_upset
    assert fit((np.array(points) * 40).astype(int), np.full(40, 1 / 40)) > SIGNIFICANCE
    assert abs(upsets - expected_upsets) < 4 * expected_upsets**0.5
    assert fallbacks > 0 or iterations == 40


def test_trails_follow_the_papers_equations_on_listed_edges(isa):
    instance = load_instance("clustered-60")
    colony = watched(instance, kernel="candidates", isa=isa, neighbors=3, ants=4, threads=2)
    points, engine = instance.points.tolist(), engine_of(colony)
    trails, best = np.full((60, 60), float(engine.trails[0, 0])), np.inf
    for _ in range(20):
        was_listed = dense(engine, 1) > 0
        colony.construct()
        tour = engine.tours[engine.lengths.argmin()]
        length = euclidean_length(points, tour)
        best, a = min(best, length), 0.05 ** (1 / 60)
        background = trails[0, 0]
        trails = np.where(was_listed, trails, background)  # a list forgets what it drops
        trails[tour, np.roll(tour, 1)] += 1 / length
        trails[np.roll(tour, 1), tour] += 1 / length
        trails = np.clip(trails / 2, 2 / best * 2 * (1 - a) / (a * 4), 2 / best)
        colony.update()
        listed = dense(engine, 1) > 0
        assert listed[tour, np.roll(tour, 1)].all()
        assert listed[np.roll(tour, 1), tour].all()
        np.testing.assert_allclose(dense(engine, engine.trails)[listed], trails[listed], rtol=1e-5)
    assert (engine.neighbors[:, :LEARNED] != np.arange(60)[:, None]).any()


@pytest.mark.parametrize("cities", [63, 64, 65, 1024, 1025, 4096, 4200])
def test_every_instruction_set_builds_the_same_valid_tours(cities):
    instance, tours = load_instance(f"clustered-{cities}"), []
    for isa in available_isas():
        colony = watched(instance, kernel="candidates", isa=isa, ants=20)
        colony.run(15)
        tours.append(engine_of(colony).tours.tolist())
        assert list(map(instance.tour_length, tours[-1])) == engine_of(colony).lengths.tolist()
    assert all(other == tours[0] for other in tours)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("search", [False, True])
def test_compiled_distances_agree_with_the_readers(rule, search):
    points = np.random.default_rng(1).uniform(-80, 80, (120, RULES[rule].axes)).round(2)
    instance = Instance(points, rule=rule, scale=1)
    colony = watched(instance, kernel="candidates", neighbors=4, ants=30, local_search=search)
    colony.run(2)
    assert (
        list(map(instance.tour_length, engine_of(colony).tours))
        == engine_of(colony).lengths.tolist()
    )


@given(st.lists(st.tuples(*[st.integers(0, 6)] * 3), min_size=2, max_size=80), st.integers(1, 90))
def test_the_tree_finds_the_nearest_even_among_ties(points, count):
    count = min(count, len(points) - 1)
    tree = Tree(np.array(points, dtype=float))
    nearest, tour = tree.nearest(count), tree.nearest_neighbor_tour()
    distances = spatial.distance.cdist(points, points) + np.diag([np.inf] * len(points))
    assert all(len(set(row)) == count for row in nearest.tolist())
    assert (np.take_along_axis(distances, nearest, axis=1) == np.sort(distances)[:, :count]).all()
    assert sorted(tour) == list(range(len(points)))
    for step in range(1, len(tour)):
        assert distances[tour[step - 1], tour[step]] == distances[tour[step - 1], tour[step:]].min()


def test_more_cities_than_any_matrix_could_hold():
    instance = load_instance("uniform-150000")
    result = solve(instance, Settings(kernel="candidates", ants=2), iterations=1)
    assert instance.tour_length(result.tour) == result.length


def test_improvements_are_kept_with_their_times():
    result = solve(load_instance("uniform-100"), Settings(kernel="candidates"), iterations=50)
    times, lengths = zip(*result.improvements, strict=True)
    assert list(times) == sorted(times)
    assert 0 < times[0] <= times[-1] <= result.seconds
    assert list(lengths) == sorted(set(lengths), reverse=True)
    assert lengths[-1] == result.length < lengths[0]
