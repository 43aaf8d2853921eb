import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import Instance, Settings, load_instance, solve
from oracles import euclidean, euclidean_lengths
from support import WHOLE_TOUR_KERNELS, engine_of, watched

pytestmark = pytest.mark.parametrize("kernel", WHOLE_TOUR_KERNELS)


def two_opt_and_or_opt_neighbours(tour):
    for first, last in itertools.combinations(range(len(tour) + 1), 2):
        yield tour[:first] + tour[first:last][::-1] + tour[last:]
    for start, size in itertools.product(range(len(tour)), (1, 2, 3)):
        turned = tour[start:] + tour[:start]
        segment, rest = turned[:size], turned[size:]
        for at, moved in itertools.product(range(1, len(rest)), (segment, segment[::-1])):
            yield rest[:at] + moved + rest[at:]


def test_random_tours_come_out_with_no_2_opt_or_or_opt_move_left(kernel):
    instance = load_instance("uniform-20")
    colony = watched(instance, kernel=kernel, local_search=True, alpha=0, beta=0, ants=30)
    colony.construct()
    points = instance.points.tolist()
    distances = np.array([[euclidean(a, b) for b in points] for a in points])
    moves = np.array(list(two_opt_and_or_opt_neighbours(list(range(20)))))
    others = engine_of(colony).tours[:, moves]  # by ant and move
    lengths = distances[others, np.roll(others, 1, axis=2)].sum(axis=2)
    assert (lengths.min(axis=1) == engine_of(colony).lengths).all()  # one move changes nothing


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), min_size=3, max_size=7))
def test_tiny_instances_are_solved_exactly(kernel, points):
    tours = [(0, *rest) for rest in itertools.permutations(range(1, len(points)))]
    shortest = min(euclidean_lengths(points, tours))
    settings = Settings(kernel=kernel, local_search=True, beta=0)
    assert solve(Instance(points), settings, iterations=3).length == shortest


def test_it_only_shortens_the_tours_that_were_built(kernel):
    lengths = []
    for search in (False, True):
        colony = watched(
            load_instance("clustered-300"), kernel=kernel, local_search=search, ants=16
        )
        colony.construct()
        lengths.append(engine_of(colony).lengths)
    assert np.all(lengths[1] < lengths[0])


@pytest.mark.parametrize(
    ("name", "optimum"), [("kroA200", 29368), ("gr137", 69853), ("att532", 27686)]
)
def test_it_comes_within_half_a_percent_of_published_optima(tsplib, kernel, name, optimum):
    settings = Settings(kernel=kernel, local_search=True)
    result = solve(load_instance(tsplib(f"{name}.tsp")), settings, iterations=80)
    assert result.ants == 32
    assert optimum <= result.length < 1.005 * optimum
