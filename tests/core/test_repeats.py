"""Instances with many cities at one point."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import KERNELS, Instance, Settings, load_instance, solve
from oracles import euclidean_length


def repeated(points, copies):
    return np.random.default_rng(0).permutation(np.repeat(points, copies, axis=0))


def as_matrix(instance):
    cities = np.arange(instance.cities)
    return Instance.from_distances(instance.distances(cities[:, None], cities))


@pytest.mark.parametrize("kernel", ["focused", "candidates"])
@pytest.mark.parametrize("copies", [2, 3, 10, 50])
def test_kroa100_with_copies_is_solved_within_a_percent(tsplib, kernel, copies):
    points = repeated(load_instance(tsplib("kroA100.tsp")).points, copies)
    result = solve(Instance(points), Settings(kernel=kernel, local_search=True), iterations=100)
    assert 21282 * 1.01 > result.length == euclidean_length(points.tolist(), result.tour.tolist())


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("form", [lambda instance: instance, as_matrix], ids=["points", "matrix"])
def test_a_grid_with_copies_is_solved_exactly(kernel, form):
    grid = [(100 * x, 100 * y) for x in range(6) for y in range(6)]
    instance = form(Instance(repeated(grid, 30)))
    result = solve(instance, Settings(kernel=kernel, local_search=True), iterations=30)
    assert result.length == instance.tour_length(result.tour) == 36 * 100


@given(
    copies=st.lists(st.integers(1, 30), min_size=1, max_size=12).filter(lambda c: sum(c) > 2),
    rule=st.sampled_from(["EUC_2D", "CEIL_2D", "ATT", "GEO", "GEOM"]),
    kernel=st.sampled_from(["focused", "candidates"]),
)
def test_every_length_is_that_of_the_whole_instance(copies, rule, kernel):
    points = np.random.default_rng(len(copies)).integers(0, 80, (len(copies), 2))
    instance = Instance(repeated(points, copies), rule=rule, scale=1)
    result = solve(instance, Settings(kernel=kernel, local_search=True), iterations=3)
    assert result.length == result.improvements[-1][1] == instance.tour_length(result.tour)


def test_the_copies_of_a_short_cut_stay_apart():
    """Fifteen villages are 100 apart, and 1 from a hub that may be passed fifteen times."""
    is_village = np.arange(30) < 15
    distances = np.array([0, 1, 100])[is_village[:, None].astype(int) + is_village]
    settings = Settings(kernel="candidates", local_search=True)
    assert solve(Instance.from_distances(distances), settings, iterations=20).length == 30
