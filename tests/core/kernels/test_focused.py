"""The `focused` kernel. The tests of every kernel recount each of its ants' tours too."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import Colony, Instance, Settings, available_isas, load_instance, solve
from oracles import euclidean, euclidean_length, euclidean_lengths
from support import engine_of, watched

FOCUSED = Settings(kernel="focused")
grid_points = st.tuples(st.integers(0, 30), st.integers(0, 30))


def edges_of(tour):
    return {frozenset(edge) for edge in zip(tour, np.roll(tour, 1).tolist(), strict=True)}


def adjacency_of(tours):
    """Return a matrix that says of each pair of cities whether any of the tours joins them."""
    tours = np.atleast_2d(tours)
    is_joined = np.zeros((tours.shape[1],) * 2, dtype=bool)
    is_joined[tours, np.roll(tours, 1, axis=1)] = True
    return is_joined | is_joined.T


@pytest.mark.parametrize(("name", "ants"), [("clustered-150", 200), ("uniform-400", 12)])
def test_each_gain_and_each_merge_equal_a_recount(name, ants):
    """With many ants their changes clash. With few, each offers a single search at first."""
    instance = load_instance(name)
    points, colony = instance.points.tolist(), watched(instance, kernel="focused", ants=ants)
    engine, source, merged = engine_of(colony), adjacency_of(colony._algorithm.best.cities), 0
    for iteration in range(12 if ants > 100 else 80):
        cities, length = engine.search(iteration, temperature=0.1, attempts=1 + iteration % 3)
        tours, tour = engine.tours, cities.tolist()
        assert euclidean_lengths(points, tours) == engine.lengths.tolist()
        assert sorted(tour) == list(range(len(points)))
        assert euclidean_length(points, tour) == length
        assert (adjacency_of(tour) <= (source | adjacency_of(tours))).all()
        merged += length < engine.lengths.min()
        source = adjacency_of(tour)
    assert merged


@given(st.lists(grid_points, min_size=3, max_size=7))
def test_tiny_instances_are_solved_exactly(points):
    rests = itertools.permutations(range(1, len(points)))
    shortest = min(euclidean_lengths(points, [(0, *rest) for rest in rests]))
    assert solve(Instance(points), FOCUSED, iterations=10).length == shortest


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("kroA200", 29368), ("gr137", 69853), ("att532", 27686), ("si175", 21407),
     ("dsj1000", 18660188), ("fl417", 11861)],
)  # fmt: skip
def test_it_comes_within_half_a_percent_of_published_optima(tsplib, name, optimum):
    instance = load_instance(tsplib(f"{name}.tsp"))
    result = solve(instance, FOCUSED, iterations=500)
    assert optimum <= result.length == instance.tour_length(result.tour) < 1.005 * optimum


def test_the_first_tour_is_the_greedy_edge_tour():
    points = np.random.default_rng(3).uniform(0, 1e6, (7, 2)).tolist()
    paths, expected = {city: {city} for city in range(7)}, set()
    pairs = itertools.combinations(range(7), 2)
    for one, other in sorted(pairs, key=lambda pair: euclidean(*(points[c] for c in pair))):
        degrees = Counter(itertools.chain(*expected))
        if paths[one] != paths[other] and max(degrees[one], degrees[other]) < 2:
            expected.add(frozenset((one, other)))
            paths |= dict.fromkeys(joined := paths[one] | paths[other], joined)
    greedy = Colony(Instance(points), FOCUSED)._algorithm._greedy
    assert expected < edges_of(greedy.cities.tolist())


@pytest.mark.parametrize(("step", "length"), [((0, 0), 0), ((0, 1), 2), ((3, 4), 10)])
def test_many_cities_at_one_point_or_on_one_line(step, length):
    points = np.arange(5000)[:, None] * step
    assert solve(Instance(points), FOCUSED, iterations=2).length == length * 4999


@given(st.lists(grid_points, min_size=9, max_size=60, unique=True))
def test_a_list_holds_the_two_nearest_cities_of_each_quadrant(points):
    lists = engine_of(Colony(Instance(points), Settings(kernel="focused", neighbors=8))).neighbors
    plane = np.array([complex(*point) for point in points])
    for city, quadrant in itertools.product(range(len(points)), range(4)):
        gaps = (plane - plane[city]) * (-1j) ** quadrant
        is_inside = (gaps.real > 0) & (gaps.imag >= 0)
        listed = lists[city][is_inside[lists[city]]]
        assert len(set(lists[city]) - {city}) == 8
        assert sorted(abs(gaps[listed]))[:2] == pytest.approx(sorted(abs(gaps[is_inside]))[:2])


def test_a_merged_tour_that_several_threads_write_is_the_same_and_has_its_length():
    instance = load_instance("uniform-5000")
    alone = solve(instance, Settings(kernel="focused", threads=1), iterations=20)
    shared = solve(instance, Settings(kernel="focused", threads=3), iterations=20)
    assert shared.tour.tolist() == alone.tour.tolist()
    assert shared.length == euclidean_length(instance.points.tolist(), shared.tour.tolist())


def test_trails_follow_the_merged_tour():
    colony = Colony(load_instance("uniform-37"), Settings(kernel="focused", rho=0.2, alpha=2))
    engine = engine_of(colony)
    colony.run(5)
    before = engine.trails
    colony.construct()
    colony.update()
    edges, most = (
        edges_of(colony._algorithm.latest.cities.tolist()),
        1 / (0.2 * colony._algorithm.best.length),
    )
    is_on = [[{a, b} in edges for b in row] for a, row in enumerate(engine.neighbors.tolist())]
    expected = (0.8 * (before + np.array(is_on) / colony._algorithm.latest.length)).clip(
        3 * most / 37, most
    )
    np.testing.assert_allclose(engine.trails, expected, rtol=1e-5)
    np.testing.assert_allclose(engine.weights[:, 0], (expected[:, 0] / most) ** 2, rtol=1e-5)


def test_trail_and_distance_steer_the_ants_and_the_instruction_set_does_not():
    def tours(**settings):
        colony = watched(load_instance("uniform-200"), kernel="focused", **settings)
        colony.run(30)
        return engine_of(colony).tours.tolist()

    usual = tours()
    assert all(tours(isa=isa) == usual for isa in available_isas())
    assert tours(alpha=0) != usual != tours(beta=0)
