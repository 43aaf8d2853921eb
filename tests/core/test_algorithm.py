"""The seams between the run loop, an algorithm, its engine and its pheromone rule."""

import itertools
import threading

import numpy as np
import pytest
from mmas_core.kernels.dense.dense_engine import DenseEngine

from mmas_core import KERNELS, Colony, Settings, load_instance, solve
from mmas_core.kernels.ants.max_min import MaxMin
from mmas_core.kernels.ants.pheromone_rule import Deposit, PheromoneRule, TrailLimits
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.common.engine import Engine
from mmas_core.settings import resolve
from support import engine_of

CITIES = 12
INSTANCE = load_instance(f"uniform-{CITIES}")
SETTINGS = resolve(Settings(threads=2), CITIES)
ANY_TOUR = np.arange(CITIES, dtype=np.int32)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("order", ["deposit-first", "evaporate-first"])
def test_several_tours_deposit_in_one_update(kernel, isa, order):
    settings = Settings(kernel=kernel, isa=isa, neighbors="all", rho=0.25, order=order, threads=2)
    colony = Colony(INSTANCE, settings)
    rule = MaxMin(colony._engine, resolve(settings, CITIES))
    limits = TrailLimits(0.8, 2)
    shuffled = np.random.default_rng(1).permuted(np.tile(ANY_TOUR, (4, 1)), axis=1)
    deposits = [Deposit(Tour(cities, 1, 1), 0.3 * n) for n, cities in enumerate(shuffled, start=1)]
    rule.fill_trails(1, limits, guide=deposits[0].tour)
    rule.deposit_and_evaporate(deposits, limits)

    added = np.zeros((CITIES, CITIES))
    for tour, amount in deposits:
        added[tour.cities, np.roll(tour.cities, 1)] += amount
    added += added.T
    unlimited = 0.75 * (1 + added) if order == "deposit-first" else 0.75 + added
    assert unlimited.min() < limits.lower < limits.upper < unlimited.max()
    engine = engine_of(colony)
    columns = engine.neighbors if hasattr(engine, "neighbors") else ANY_TOUR[None]
    expected = unlimited.clip(*limits)[ANY_TOUR[:, None], columns]
    np.testing.assert_allclose(engine.trails[:, : columns.shape[1]], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("base", "missing", "call"),
    [
        (Engine, "build_part", lambda engine: engine.build_tours(1)),
        (Engine, "fill_trails", lambda engine: engine.fill_trails(1)),
        (Engine, "shortest_tour", lambda engine: engine.shortest_tour()),
        (Engine, "deposit", lambda engine: engine.update(ANY_TOUR, 1, 1, 0, 1, 1)),
        (DenseEngine, "update_blocks", lambda engine: engine.update(ANY_TOUR, 1, 1, 0, 1, 1)),
    ],
)
def test_an_engine_that_lacks_a_method_says_which(base, missing, call):
    class Forgetful(base):
        pass

    with pytest.raises(NotImplementedError, match=f"Forgetful does not provide {missing}"):
        call(Forgetful(INSTANCE, SETTINGS))


def test_a_rule_that_lacks_a_method_cannot_be_made():
    class Forgetful(PheromoneRule):
        def reset(self, greedy):
            pass

    with pytest.raises(TypeError, match="update"):
        Forgetful(Engine(INSTANCE, SETTINGS), SETTINGS)


@pytest.mark.parametrize("kernel", KERNELS)
def test_stop_ends_one_run_and_leaves_the_next_whole(kernel):
    colony = Colony(INSTANCE, Settings(kernel=kernel))
    colony.stop()
    assert colony.run(50).iterations == 1
    assert colony.run(50).iterations == 50
    threading.Timer(0.02, colony.stop).start()
    assert colony.run(10**9).iterations < 10**9
    assert colony.run(3).iterations == 3


@pytest.mark.parametrize("kernel", KERNELS)
def test_progress_follows_the_results(kernel):
    colony = Colony(INSTANCE, Settings(kernel=kernel))
    assert colony.progress() == (0, None)
    result = colony.run(7)
    assert colony.progress() == (7, result.length)


def test_results_are_on_the_given_clock():
    ticks = itertools.count()
    result = Colony(INSTANCE, clock=lambda: float(next(ticks))).run(4)
    assert (result.seconds, result.construction_seconds, result.update_seconds) == (8, 4, 4)
    assert result.length == solve(INSTANCE, iterations=4).length
