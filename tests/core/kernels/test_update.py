import warnings

import numpy as np
import pytest

from mmas_core import Colony, Settings, load_instance, solve
from mmas_core.kernels.ants.max_min import MaxMin
from mmas_core.kernels.ants.restarts import MaxMinWithRestarts
from oracles import euclidean, euclidean_length
from support import engine_of, kernels_with_rule, watched

INSTANCE = load_instance("uniform-37")
POINTS = INSTANCE.points.tolist()
DISTANCES = np.array([[euclidean(a, b) for b in POINTS] for a in POINTS], dtype=float)
np.fill_diagonal(DISTANCES, np.inf)
NEIGHBORS, RHO = 5, 0.6


def greedy_length():
    tour = [0]
    while len(tour) < 37:
        tour.append(min(set(range(37)) - set(tour), key=lambda city: DISTANCES[tour[-1], city]))
    return euclidean_length(POINTS, tour)


def expected_trails(trails, tour, best_length, order, rho=RHO):
    trail_max, a = 1 / (rho * best_length), np.exp(np.log(0.05) / 37)
    before, after = (1 - rho, 1) if order == "evaporate-first" else (1, 1 - rho)
    trails = trails * before
    for origins, destinations in [(tour, np.roll(tour, 1)), (np.roll(tour, 1), tour)]:
        trails[origins, destinations] += 1 / euclidean_length(POINTS, tour)
    return np.clip(trails * after, trail_max * 2 * (1 - a) / (a * (NEIGHBORS + 1)), trail_max)


def shares(weights):
    weights = np.where(np.eye(37), 0, weights[:, :37].astype(float))
    return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("kernel", ["vroulette1", "serial"])
@pytest.mark.parametrize("deposit", ["iteration-best", "best-so-far"])
@pytest.mark.parametrize(("alpha", "beta"), [(1, 2), (2, 1), (3, 5), (5, 0), (0, 3), (1.5, 2.5)])
def test_trails_and_weights_follow_the_papers_equations(kernel, isa, deposit, alpha, beta):
    settings = Settings(
        kernel=kernel, isa=isa, threads=3, ants=3, neighbors=NEIGHBORS, alpha=alpha, beta=beta,
        rho=RHO, deposit=deposit,
    )  # fmt: skip
    colony = Colony(INSTANCE, settings)
    trails = np.full((37, 37), 1 / (RHO * greedy_length()))
    in_list = np.sort(DISTANCES)[:, [NEIGHBORS - 1]] >= DISTANCES
    seen = []
    for iteration in range(1, 27):
        np.testing.assert_allclose(engine_of(colony).trails[:, :37], trails, rtol=1e-5)
        weights = trails**alpha * DISTANCES**-beta * (1000 * in_list + 1)
        np.testing.assert_allclose(shares(engine_of(colony).weights), shares(weights), rtol=1e-4)

        colony.construct()
        seen.append(
            min(engine_of(colony).tours.tolist(), key=lambda t: euclidean_length(POINTS, t))
        )
        best = min(seen, key=lambda tour: euclidean_length(POINTS, tour))
        elite = deposit == "best-so-far" or (kernel == "serial" and iteration == 25)
        order = "evaporate-first" if kernel == "serial" else "deposit-first"
        trails = expected_trails(
            trails, best if elite else seen[-1], euclidean_length(POINTS, best), order
        )
        colony.update()


@pytest.mark.parametrize("kernel", kernels_with_rule(MaxMin, MaxMinWithRestarts))
@pytest.mark.parametrize("order", ["deposit-first", "evaporate-first"])
@pytest.mark.parametrize("rho", [1e-6, 0.5, 0.999999, 1])
def test_either_order_holds_at_any_rho(kernel, order, rho):
    colony = watched(INSTANCE, kernel=kernel, order=order, rho=rho, ants=3, neighbors=NEIGHBORS)
    engine, rows = engine_of(colony), np.arange(37)[:, None]
    first = np.full((37, 37), float(engine.trails[0, 0]))
    colony.construct()
    tour = engine.tours[engine.lengths.argmin()]
    colony.update()
    expected = expected_trails(first, tour, euclidean_length(POINTS, tour), order, rho)
    columns = engine.neighbors if hasattr(engine, "neighbors") else np.arange(37)[None]
    found = engine.trails[:, : columns.shape[1]]
    np.testing.assert_allclose(found, expected[rows, columns], rtol=1e-5)


def test_depositing_first_with_rho_near_1_warns_and_the_remedy_works():
    instance = load_instance("uniform-150")
    with pytest.warns(UserWarning, match="evaporate-first"):
        spoilt = solve(instance, Settings(rho=1), iterations=60)
    with warnings.catch_warnings(action="error"):
        mended = solve(instance, Settings(rho=1, order="evaporate-first"), iterations=60)
        Colony(instance, Settings(rho=1, kernel="serial"))
        Colony(instance, Settings(rho=0.8))
    assert mended.length < 0.95 * spoilt.length


@pytest.mark.parametrize(("kernel", "restarts"), [("serial", True), ("vroulette2", False)])
def test_only_serial_restarts_on_stagnation(kernel, restarts):
    colony = Colony(load_instance("uniform-12"), Settings(kernel=kernel, threads=1))
    flat = []
    for _ in range(8):
        colony.run(100)
        flat.append(np.ptp(engine_of(colony).trails[:, :12]) == 0)
    assert any(flat) == restarts
    assert not any(flat[:2])


def test_rows_are_aligned_float32():
    weights = engine_of(Colony(INSTANCE)).weights
    assert weights.dtype == np.float32
    assert [row.ctypes.data % 64 for row in weights] == [0] * 37
