"""A deadline within an iteration. One iteration of each colony here would take many seconds."""

import pytest

from mmas_core import KERNELS, Colony, Settings, load_instance, solve
from oracles import euclidean_length


@pytest.mark.parametrize("local_search", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_a_deadline_stops_the_first_iteration_with_a_true_tour(kernel, local_search):
    instance = load_instance("uniform-400")
    settings = Settings(kernel=kernel, ants=200_000, threads=2, local_search=local_search)
    colony = Colony(instance, settings)
    for _ in range(2):  # a colony that was stopped can go on
        result = colony.run(seconds=0.1)
        assert (result.iterations, sorted(result.tour)) == (1, list(range(400)))
        assert result.length == euclidean_length(instance.points.tolist(), result.tour)
        assert 0 < result.last_iteration_share < 0.9
        assert result.seconds_per_iteration > result.seconds


def test_a_stopped_iteration_returns_the_best_of_its_finished_tours():
    colony = Colony(load_instance("uniform-300"), Settings(kernel="serial", ants=100_000))
    result = colony.run(seconds=0.3)
    lengths = [length for length in colony._engine.lengths if length]
    assert result.length == min(lengths)
    assert result.last_iteration_share == len(lengths) / 100_000
    assert [length for _, length in result.improvements] == [result.length]


def test_a_deadline_is_forgotten_after_its_run():
    instance, settings = load_instance("uniform-300"), Settings(kernel="serial", ants=3000)
    colony = Colony(instance, settings)
    colony.run(seconds=1e-6)
    colony.reset()
    colony.construct()
    assert colony.progress().length == solve(instance, settings, iterations=1).length
