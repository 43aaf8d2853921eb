"""Each variant's update of the trails, against a few lines of numpy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mmas_core import Colony, InputError, Instance, Settings, available_isas, load_instance, solve
from mmas_core.kernels.common.algorithm import Tour
from mmas_core.kernels.registry import REGISTRY
from oracles import SIGNIFICANCE, distance_matrix, edges_of, euclidean_lengths, largest_in_rows

CITIES = 37
INSTANCE = load_instance(f"uniform-{CITIES}")
DISTANCES = distance_matrix(INSTANCE.points)
RHO = 0.3
WITH_ACS = ["proportional", "serial"]
PAIRS = [(name, variant) for name, kernel in REGISTRY.items() for variant in kernel.variants]


def greedy_length():
    tour = [0]
    while len(tour) < CITIES:
        tour.append(min(set(range(CITIES)) - set(tour), key=lambda c: DISTANCES[tour[-1], c]))
    return INSTANCE.tour_length(tour)


def deposit(tour):
    return edges_of(tour, CITIES) / INSTANCE.tour_length(tour)


def expected_deposits(variant, tours, lengths, best):
    if variant == "as":
        return sum(map(deposit, tours))
    if variant == "eas":
        return sum(map(deposit, tours)) + 7 * deposit(best)
    ranked = tours[np.argsort(lengths, kind="stable")]
    return 3 * deposit(ranked[0]) + 2 * deposit(ranked[1]) + deposit(ranked[2]) + 4 * deposit(best)


@pytest.mark.parametrize("kernel", ["proportional", "serial", "vroulette1", "vroulette2"])
@pytest.mark.parametrize(
    ("variant", "own"), [("as", {}), ("eas", {"elitist_ants": 7}), ("ras", {"ranks": 4})]
)
@pytest.mark.parametrize(
    ("search", "order"), [(False, None), (True, None), (False, "deposit-first")]
)
def test_ant_system_and_its_two_forms(kernel, variant, own, search, order):
    settings = Settings(
        kernel=kernel, variant=variant, ants=6, rho=RHO, threads=3, local_search=search,
        order=order, **own,
    )  # fmt: skip
    colony = Colony(INSTANCE, settings)
    trails = np.full((CITIES, CITIES), 1 / (RHO * greedy_length()))
    bests = []
    for _ in range(12):
        np.testing.assert_allclose(colony.trails, trails, rtol=1e-5)
        tours, lengths = colony.sample()
        bests.append(tours[lengths.argmin()])
        added = expected_deposits(variant, tours, lengths, min(bests, key=INSTANCE.tour_length))
        trails = (1 - RHO) * (trails + added) if order else (1 - RHO) * trails + added
        colony.update()


def test_the_defaults_are_acotsps():
    def tour(**settings):
        return solve(
            INSTANCE, Settings(kernel="proportional", **settings), iterations=9
        ).improvements

    def lengths(**settings):
        return [length for _, length in tour(**settings)]

    for variant, name, default, other in [
        ("eas", "elitist_ants", CITIES, 1), ("ras", "ranks", 6, 20), ("acs", "q0", 0.9, 0.5)
    ]:  # fmt: skip
        assert lengths(variant=variant) == lengths(variant=variant, **{name: default})
        assert lengths(variant=variant) != lengths(variant=variant, **{name: other})


@pytest.mark.parametrize("search", [False, True])
def test_max_min_has_acotsps_limits(isa, search):
    settings = Settings(
        kernel="proportional", isa=isa, ants=3, neighbors=6, rho=RHO, local_search=search
    )
    colony = Colony(INSTANCE, settings)
    trails = np.full((CITIES, CITIES), 1 / (RHO * greedy_length()))
    step = 0.05 ** (1 / CITIES)
    lower_share = 1 / (2 * CITIES) if search else (1 - step) / (step * 3)
    bests = []
    for iteration in range(1, 27):
        tours, lengths = colony.sample()
        bests.append(tours[lengths.argmin()])
        best = min(bests, key=INSTANCE.tour_length)
        upper = 1 / (RHO * INSTANCE.tour_length(best))
        trails = (1 - RHO) * trails + deposit(best if iteration == 25 else bests[-1])
        trails = trails.clip(lower_share * upper, upper)
        colony.update()
        np.testing.assert_allclose(colony.trails, trails, rtol=1e-5)
    assert trails.min() == lower_share * upper


def test_with_local_search_old_tours_deposit_ever_more_often():
    rule = Colony(INSTANCE, Settings(kernel="proportional", local_search=True))._algorithm.rule
    cities = np.arange(CITIES, dtype=np.int32)
    best = Tour(cities, length=1, iteration=0)
    depositor = {}
    for iteration in range(1, 331):
        latest = Tour(cities, length=5 if iteration in (1, 270) else 9, iteration=iteration)
        if iteration == 270:
            latest = Tour(cities, length=4, iteration=iteration)
        rule.observe(latest)
        depositor[iteration] = rule.scheduled_tour(latest, best).length

    since_restart = [iteration for iteration, length in depositor.items() if length in (4, 5)]
    assert since_restart == [
        1, 25, *range(30, 76, 5), *range(78, 127, 3), *range(128, 251, 2), *range(270, 321)
    ]  # fmt: skip
    so_far = [iteration for iteration, length in depositor.items() if length == 1]
    assert so_far == [*range(252, 270), *range(321, 331)]


def test_proportional_restarts_on_stagnation():
    colony = Colony(load_instance("uniform-12"), Settings(kernel="proportional", threads=1))
    flat = []
    for _ in range(8):
        colony.run(100)
        flat.append(np.ptp(colony.trails) == 0)
    assert any(flat)
    assert not any(flat[:2])


def replay_colony_system(trails, tours, first_trail, heuristic, neighbors):
    """Apply the local update as the ants step in turn. Return each step's greediness.

    That is whether it took the heaviest open neighbour, and that neighbour's share of the wheel.
    """
    is_listed = largest_in_rows(-DISTANCES, neighbors)
    steps = []
    for step in range(1, CITIES + 1):
        for tour in tours:
            city, chosen = tour[step - 1], tour[step % CITIES]
            if step < CITIES:
                still_open = tour[step:]
                listed = still_open[is_listed[city, still_open]]
                weights = trails[city] * heuristic[city]
                heaviest = weights[listed if len(listed) else still_open].max()
                share = heaviest / weights[listed].sum() if len(listed) else 1
                steps.append((abs(weights[chosen] / heaviest - 1) < 1e-5, share))
            trails[city, chosen] = trails[chosen, city] = (
                0.9 * trails[city, chosen] + 0.1 * first_trail
            )
    return steps


@pytest.mark.parametrize("kernel", WITH_ACS)
@pytest.mark.parametrize(("q0", "neighbors"), [(1, 5), (1, 36), (0.6, 20), (0, 20)])
def test_colony_system_step_by_step(kernel, isa, q0, neighbors):
    settings = Settings(
        kernel=kernel, isa=isa, variant="acs", q0=q0, ants=10, rho=RHO, neighbors=neighbors
    )
    colony = Colony(INSTANCE, settings)
    first_trail = 1 / (CITIES * greedy_length())
    trails = np.full((CITIES, CITIES), first_trail)
    heuristic = (DISTANCES + 0.1) ** -2
    steps, bests = [], []
    for _ in range(8):
        tours, lengths = colony.sample()
        steps += replay_colony_system(trails, tours, first_trail, heuristic, neighbors)
        np.testing.assert_allclose(colony.trails, trails, rtol=1e-5)
        bests.append(tours[lengths.argmin()])
        best = min(bests, key=INSTANCE.tour_length)
        trails += RHO * (deposit(best) - edges_of(best, CITIES) * trails)
        colony.update()
        np.testing.assert_allclose(colony.trails, trails, rtol=1e-5)

    was_greedy, share = np.array(steps).T
    chance = q0 + (1 - q0) * share
    spread = np.sqrt((chance * (1 - chance)).sum())
    assert abs(was_greedy.sum() - chance.sum()) <= stats.norm.isf(SIGNIFICANCE) * spread


@pytest.mark.parametrize("kernel", WITH_ACS)
def test_colony_system_deposits_on_the_tour_after_local_search(kernel):
    colony = Colony(INSTANCE, Settings(kernel=kernel, variant="acs", rho=RHO, local_search=True))
    tours, lengths = colony.sample()
    before, best = colony.trails, tours[lengths.argmin()]
    colony.update()
    expected = before + RHO * (deposit(best) - edges_of(best, CITIES) * before)
    np.testing.assert_allclose(colony.trails, expected, rtol=1e-5)
    assert lengths.max() < greedy_length()


@given(
    pair=st.sampled_from([pair for pair in PAIRS if pair[1] != "mmas"]),
    points=st.lists(st.tuples(st.integers(0, 50), st.integers(0, 50)), min_size=3, max_size=50),
    scale=st.sampled_from([0, 1, 2e7]),
    settings=st.fixed_dictionaries(
        {
            "isa": st.sampled_from(available_isas()),
            "threads": st.integers(1, 3),
            "ants": st.integers(1, 40),
            "neighbors": st.sampled_from([1, 5, 20, "all"]),
            "alpha": st.sampled_from([0, 1, 2.5, 10]),
            "beta": st.sampled_from([0, 2, 10]),
            "rho": st.sampled_from([1e-6, 0.5, 1]),
            "local_search": st.booleans(),
        }
    ),
)
def test_any_variant_gives_valid_tours_and_finite_weights(pair, points, scale, settings):
    instance = Instance(np.array(points) * scale)
    colony = Colony(instance, Settings(kernel=pair[0], variant=pair[1], **settings))
    colony.run(6)
    tours, lengths = colony.sample()
    assert (np.sort(tours) == np.arange(instance.cities)).all()
    assert lengths.tolist() == euclidean_lengths(instance.points, tours)
    assert np.isfinite(colony._engine.weights).all()


@pytest.mark.parametrize(("kernel", "variant"), [pair for pair in PAIRS if pair[1] != "mmas"])
def test_no_variant_depends_on_the_threads(kernel, variant):
    instance = load_instance("clustered-90")
    outcomes = []
    for threads in (1, 2, 7):
        colony = Colony(instance, Settings(kernel=kernel, variant=variant, threads=threads))
        result = colony.run(8)
        outcomes.append((result.tour.tolist(), colony.trails.tolist()))
    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert result.threads == (1 if variant == "acs" or kernel == "serial" else 7)


def test_after_a_long_run_an_ant_off_its_list_still_prefers_a_near_city():
    """Unused trails of Ant System fall by half in each iteration, far below a float's range."""
    colony = Colony(INSTANCE, Settings(kernel="proportional", variant="as", ants=2, neighbors=3))
    colony.run(400)
    weights = np.asarray(colony._engine.weights)[0, :CITIES]
    unused = np.flatnonzero(colony.trails[0] == colony.trails.min())
    unused = unused[np.argsort(DISTANCES[0, unused])][1:]
    assert len(unused) > 20
    assert (np.diff(weights[unused]) < 0).all()


@pytest.mark.parametrize("kernel", WITH_ACS)
def test_a_deadline_stops_colony_system_midway(kernel):
    settings = Settings(kernel=kernel, variant="acs", isa="portable", ants=40_000)
    result = solve(load_instance("uniform-600"), settings, seconds=1e-3)
    assert 0 < result.last_iteration_share < 1
    assert sorted(result.tour) == list(range(600))


@pytest.mark.parametrize(
    ("kernel", "variant", "able"),
    [
        ("vroulette1", "acs", "serial or proportional"),
        ("candidates", "as", "vroulette1, vroulette2, serial or proportional"),
        ("focused", "ras", "vroulette1, vroulette2, serial or proportional"),
    ],
)
def test_a_variant_that_a_kernel_lacks_is_refused(kernel, variant, able):
    with pytest.raises(InputError, match=f"does not have the variant {variant}. Use {able}$"):
        Settings(kernel=kernel, variant=variant)


def test_a_setting_of_another_variant_gets_a_warning():
    with pytest.warns(UserWarning, match="`q0` belongs to the variant `acs`.*no effect on `as`"):
        Colony(INSTANCE, Settings(variant="as", q0=0.5))
