"""The steps of the kernel `proportional`, against ACOTSP's rule as numpy computes it."""

import itertools

import numpy as np
import pytest
from scipy import stats

from mmas_core import Colony, Instance, Settings, load_instance
from mmas_core.kernels.registry import REGISTRY
from mmas_core.settings import resolve
from oracles import (
    SIGNIFICANCE,
    distance_matrix,
    edges_of,
    fit,
    largest_in_rows,
    proportional,
    steps_by_acotsps_rule,
)


def colony_on(instance, **settings):
    return Colony(instance, Settings(kernel="proportional", **settings))


def check_steps(colony, instance, neighbors):
    """Sample an iteration, and return the p-value of its choices and its steps off the lists."""
    distances = distance_matrix(instance.points)
    weights = colony.trails / (distances + 0.1) ** 2
    tours, lengths = colony.sample()
    assert lengths.tolist() == [instance.tour_length(tour) for tour in tours]
    is_listed = largest_in_rows(-distances, neighbors)
    numbers, off_list = steps_by_acotsps_rule(tours, weights, is_listed, np.random.default_rng(1))
    return stats.kstest(numbers, "uniform").pvalue, off_list


@pytest.mark.parametrize(
    ("variant", "neighbors", "iterations"),
    [("mmas", 3, 8), ("mmas", 20, 0), ("mmas", 20, 40), ("as", 16, 5), ("eas", 70, 3)],
)
def test_every_step_of_long_tours_follows_the_rule(isa, variant, neighbors, iterations):
    instance = load_instance("clustered-150")
    colony = colony_on(instance, isa=isa, variant=variant, neighbors=neighbors, ants=40)
    if iterations:
        colony.run(iterations)
    p_value, off_list = check_steps(colony, instance, neighbors)
    assert p_value > SIGNIFICANCE
    assert off_list > 0


def test_that_check_tells_a_greedier_rule_apart():
    instance = load_instance("clustered-150")
    greedier = colony_on(instance, beta=2.5, ants=40)
    assert check_steps(greedier, instance, 20)[0] < 1e-9


@pytest.mark.parametrize("cities", [512, 1024, 1025, pytest.param(4200, marks=pytest.mark.slow)])
def test_the_rule_holds_with_each_way_of_looking_up_tabu_bits(isa, cities):
    instance = load_instance(f"uniform-{cities}")
    p_value, off_list = check_steps(colony_on(instance, isa=isa, ants=2), instance, 20)
    assert p_value > SIGNIFICANCE
    assert off_list > 0


@pytest.mark.parametrize("variant", ["as", "acs"])
def test_steps_off_the_list_go_to_the_heaviest_city_of_a_long_row_with_uneven_trails(isa, variant):
    """Long rows are skipped by bounds, which each update must keep above the weights."""
    instance = load_instance("clustered-600")
    colony = colony_on(instance, isa=isa, variant=variant, ants=1, neighbors=3)
    colony.run(5)
    assert check_steps(colony, instance, 3)[1] > 50


@pytest.mark.parametrize("strength", [3, 100])
def test_whole_tours_follow_the_exact_distribution_along_a_guide(isa, strength):
    points = [(0, 0), (10, 1), (19, 7), (13, 17), (4, 13), (-4, 9)]
    guide = [3, 4, 5, 0, 1, 2]
    settings = Settings(kernel="proportional", isa=isa, ants=200_000)
    colony = Colony(Instance(points), settings, start=guide)
    colony.trails = trails = 1 + strength * edges_of(guide, 6)
    colony._engine.least_mean_safe_range = 0
    tours, _ = colony.sample()

    weights = trails / (distance_matrix(points) + 0.1) ** 2
    expected = np.zeros((6,) * 6)
    for tour in itertools.permutations(range(6)):
        steps = [proportional(weights[tour[i - 1], tour[i:]])[0] for i in range(1, 6)]
        expected[tour] = np.prod(steps) / 6
    assert fit(np.ravel_multi_index(tours.T, expected.shape), expected) > SIGNIFICANCE


@pytest.mark.parametrize("variant", ["mmas", "ras"])
@pytest.mark.parametrize("neighbors", [4, 20, 40])
def test_following_the_guide_saves_list_steps_and_changes_no_tour(isa, variant, neighbors):
    instance = load_instance("clustered-130")
    tours, list_steps = [], []
    for least_mean_safe_range in (0, 2):  # always, and never
        colony = colony_on(instance, isa=isa, variant=variant, neighbors=neighbors, ants=30)
        colony._engine.least_mean_safe_range = least_mean_safe_range
        list_steps.append(colony.run(60).list_steps)
        tours.append(colony.sample()[0].tolist())
    assert tours[0] == tours[1]
    assert list_steps[1] == 60 * 30 * 130
    assert list_steps[0] < list_steps[1] / 2


def test_the_heuristic_is_acotsps_where_that_shows():
    """On distances of 0 and 1, the 0.1 that ACOTSP adds gives odds of 11 to 1 with beta 1."""
    instance = Instance.from_distances([[0, 0, 1], [0, 0, 1], [1, 1, 0]])
    tours, _ = colony_on(instance, beta=1, ants=300_000).sample()
    assert fit(tours[tours[:, 0] == 0, 1], [0, 11 / 12, 1 / 12]) > SIGNIFICANCE


@pytest.mark.parametrize("cities", [200, 1000, 20_000])
@pytest.mark.parametrize("ants", [10, None])
def test_it_needs_less_memory_than_the_vroulette_kernels(cities, ants):
    settings = resolve(Settings(kernel="candidates", ants=ants, threads=2), cities)
    needed = [
        REGISTRY[name].bytes_needed(settings, cities) for name in ("proportional", "vroulette1")
    ]
    assert needed[0] < needed[1]
