"""What a researcher can give a colony or take from it: a heuristic, trails, tours and limits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse, stats

from mmas_core import KERNELS, Colony, InputError, Instance, Settings, load_instance, solve
from mmas_core.kernels.registry import REGISTRY
from oracles import (
    RULES,
    SIGNIFICANCE,
    distance_matrix,
    edges_of,
    fit,
    largest_in_rows,
    steps_by_acotsps_rule,
)
from support import WHOLE_TOUR_KERNELS

CITIES = 40
INSTANCE = load_instance(f"uniform-{CITIES}")
DISTANCES = distance_matrix(INSTANCE.points)
SHUFFLED = np.random.default_rng(1).permutation(CITIES)
WITH_MATRICES = [name for name, kernel in REGISTRY.items() if kernel.has_matrices]
PAIRS = [(name, variant) for name, kernel in REGISTRY.items() for variant in kernel.variants]


def one_way_edges(tour):
    edges = np.zeros((len(tour), len(tour)))
    edges[tour, np.roll(tour, -1)] = 1
    return edges


@pytest.mark.parametrize("kernel", ["proportional", "serial"])
def test_steps_follow_an_asymmetric_heuristic_and_assigned_trails(kernel, isa):
    random = np.random.default_rng(2)
    heuristic, trails = random.lognormal(size=(2, CITIES, CITIES))
    settings = Settings(kernel=kernel, isa=isa, ants=150, neighbors=7, alpha=2, beta=1.5)
    colony = Colony(INSTANCE, settings, heuristic=heuristic)
    colony.trails = trails
    tours, lengths = colony.sample()
    weights, is_listed = trails**2 * heuristic**1.5, largest_in_rows(heuristic, 7)
    numbers, off_list = steps_by_acotsps_rule(tours, weights, is_listed, random)
    assert stats.kstest(numbers, "uniform").pvalue > SIGNIFICANCE
    assert off_list > 0
    assert lengths.tolist() == [INSTANCE.tour_length(tour) for tour in tours]


@pytest.mark.parametrize("kernel", ["vroulette1", "vroulette2"])
def test_the_vroulette_kernels_boost_the_cities_of_largest_heuristic_value(kernel, isa):
    heuristic = np.tile([1, 2, 3, 2.5, 2.9], (5, 1))
    settings = Settings(kernel=kernel, isa=isa, ants=100_000, neighbors=2)
    tours, _ = Colony(load_instance("uniform-5"), settings, heuristic=heuristic).sample()
    weights = np.array([0, 2**2, 1001 * 3**2, 2.5**2, 1001 * 2.9**2])
    assert fit(tours[tours[:, 0] == 0, 1], RULES[kernel](weights)) > SIGNIFICANCE


@pytest.mark.parametrize(("kernel", "variant"), [p for p in PAIRS if p[0] in WITH_MATRICES])
@pytest.mark.parametrize("as_matrix", [np.array, sparse.csr_array])
def test_an_edge_of_value_zero_is_not_taken_while_another_is_open(kernel, variant, as_matrix):
    heuristic = as_matrix(1e-20 * one_way_edges(SHUFFLED))
    colony = Colony(INSTANCE, Settings(kernel=kernel, variant=variant), heuristic=heuristic)
    assert colony.run(3).length == INSTANCE.tour_length(SHUFFLED)
    for tour in colony.sample()[0]:
        assert (one_way_edges(tour) == one_way_edges(SHUFFLED)).all()


def test_with_only_edges_of_value_zero_left_an_ant_takes_the_shortest():
    colony = Colony(INSTANCE, Settings(kernel="proportional"), heuristic=np.zeros((CITIES, CITIES)))
    for tour in colony.sample()[0]:
        for step in range(1, CITIES):
            assert tour[step] == min(tour[step:], key=lambda city: DISTANCES[tour[step - 1], city])


@pytest.mark.parametrize("kernel", WITH_MATRICES)
def test_local_search_uses_the_distances_whatever_the_heuristic_says(kernel):
    settings = Settings(kernel=kernel, local_search=True)
    misled = solve(INSTANCE, settings, iterations=3, heuristic=DISTANCES)
    assert misled.length == solve(INSTANCE, Settings(kernel="focused"), iterations=50).length


def test_the_inverse_distance_may_have_an_infinite_diagonal_and_is_left_unchanged():
    with np.errstate(divide="ignore"):
        heuristic = 1 / DISTANCES
    kept = heuristic.copy()
    given_it = solve(INSTANCE, Settings(kernel="serial"), iterations=5, heuristic=heuristic)
    assert given_it.length == solve(INSTANCE, Settings(kernel="serial"), iterations=5).length
    assert (heuristic == kept).all()


@given(
    kernel=st.sampled_from(WITH_MATRICES),
    heuristic=arrays(float, (9, 9), elements=st.floats(0, 1e300)),
    trails=arrays(float, (9, 9), elements=st.floats(0, 1e30)),
    exponent=st.sampled_from([0, 1, 2.5, 10]),
    data=st.data(),
)
def test_any_heuristic_and_trails_give_valid_tours(kernel, heuristic, trails, exponent, data):
    instance = load_instance("uniform-9")
    variant = data.draw(st.sampled_from(REGISTRY[kernel].variants))
    settings = Settings(kernel=kernel, variant=variant, alpha=exponent, beta=exponent, neighbors=3)
    colony = Colony(instance, settings, heuristic=heuristic)
    colony.trails = trails
    for _ in range(3):
        tours, lengths = colony.sample()
        assert lengths.tolist() == [instance.tour_length(tour) for tour in tours]
        colony.update()


def with_entry(value):
    matrix = np.ones((CITIES, CITIES))
    matrix[3, 5] = value
    return matrix


@pytest.mark.parametrize("name", ["heuristic", "trails"])
@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (with_entry(np.nan), r"\[3, 5\] is NaN"),
        (with_entry(-1), r"\[3, 5\] is negative"),
        (with_entry(np.inf), r"\[3, 5\] .* must be finite"),
        (np.ones((CITIES, 3)), r"shape \(40, 40\).* has the shape \(40, 3\)"),
        (1.0, r"has the shape \(\)"),
        ([[1, 2], [3]], "must be a matrix of numbers"),
        ("eta.npy", "real numbers, but got str"),
        (len, "real numbers, but got builtin_function"),
        (with_entry(1) * 1j, "real numbers, but got complex128"),
    ],
)
def test_a_bad_matrix_is_refused_and_changes_nothing(name, matrix, cause):
    colony = Colony(INSTANCE)
    before = colony.trails

    def give_matrix():
        if name == "trails":
            colony.trails = matrix
        else:
            Colony(INSTANCE, heuristic=matrix)

    with pytest.raises(InputError, match=f"^{name}.*{cause}"):
        give_matrix()
    assert (colony.trails == before).all()


@pytest.mark.parametrize("kernel", sorted(set(KERNELS) - set(WITH_MATRICES)))
def test_a_kernel_without_matrices_names_those_with_them(kernel):
    with pytest.raises(InputError, match=r"takes no heuristic.*proportional"):
        Colony(INSTANCE, Settings(kernel=kernel), heuristic=DISTANCES)
    with pytest.raises(InputError, match=r"no `trails`.*proportional"):
        _ = Colony(INSTANCE, Settings(kernel=kernel)).trails


@pytest.mark.parametrize("kernel", WHOLE_TOUR_KERNELS)
def test_sample_and_update_are_an_iteration_of_run(kernel):
    colony = Colony(INSTANCE, Settings(kernel=kernel, ants=7))
    shortest = []
    for _ in range(6):
        tours, lengths = colony.sample()
        assert (tours.shape, lengths.shape) == ((7, CITIES), (7,))
        shortest.append(lengths.min())
        colony.update()
    result = solve(INSTANCE, Settings(kernel=kernel, ants=7), iterations=6)
    assert colony.progress() == (6, min(shortest)) == (6, result.length)


@pytest.mark.parametrize("kernel", WITH_MATRICES)
def test_sample_changes_no_trail_and_gives_new_tours_that_the_caller_owns(kernel):
    colony = Colony(INSTANCE, Settings(kernel=kernel))
    before = colony.trails
    first, _ = colony.sample()
    kept = first.copy()
    second, _ = colony.sample()
    assert (colony.trails == before).all()
    assert (first == kept).all()
    assert (first != second).any()


@pytest.mark.parametrize("kernel", ["proportional", "vroulette2"])
def test_a_rule_in_numpy_gives_the_tours_of_the_built_in_rule(kernel):
    settings = Settings(kernel=kernel, variant="as", ants=10)
    own, built_in = Colony(INSTANCE, settings), Colony(INSTANCE, settings)
    for _ in range(10):
        tours, lengths = own.sample()
        added = np.zeros((CITIES, CITIES))
        np.add.at(added, (tours, np.roll(tours, -1, axis=1)), 1 / lengths[:, None])
        own.trails = 0.5 * own.trails + added + added.T
    built_in.run(10)
    assert own.sample()[0].tolist() == built_in.sample()[0].tolist()


@pytest.mark.parametrize("variant", ["as", "acs"])
def test_the_built_in_update_goes_on_from_assigned_trails(variant):
    colony = Colony(INSTANCE, Settings(kernel="proportional", variant=variant, ants=1))
    colony.trails = np.full((CITIES, CITIES), 100)
    colony.run(1)
    assert np.median(colony.trails) == pytest.approx(50 if variant == "as" else 100)


def test_tours_and_trails_are_of_the_given_cities_where_repeated_points_are_merged():
    instance = Instance(np.repeat(INSTANCE.points[:10], 5, axis=0))
    start = np.random.default_rng(1).permutation(50)
    colony = Colony(instance, Settings(kernel="proportional", local_search=True), start=start)
    assert colony.progress().length <= instance.tour_length(start)
    tours, lengths = colony.sample()
    assert lengths.tolist() == [instance.tour_length(tour) for tour in tours]
    trails = np.ones((50, 50))
    trails[4, 5] = 7
    colony.trails = trails
    assert (colony.trails[:5, 5:10] == 7).all()
    assert colony.trails.sum() == 50 * 50 + 6 * 25


@pytest.fixture(scope="module")
def good_start():
    instance = load_instance("clustered-200")
    return instance, solve(instance, Settings(kernel="focused"), iterations=300)


@pytest.mark.parametrize(("kernel", "variant"), PAIRS)
def test_a_run_is_never_worse_than_its_start_and_begins_near_it(good_start, kernel, variant):
    instance, good = good_start
    settings = Settings(kernel=kernel, variant=variant, ants=10)
    colony = Colony(instance, settings, start=good.tour.tolist())
    assert colony.progress() == (0, good.length)
    assert colony.run(1).length <= good.length < solve(instance, settings, iterations=1).length
    colony.reset()
    assert colony.progress() == (0, good.length)
    if kernel in WHOLE_TOUR_KERNELS:
        start_edges = edges_of(good.tour, 200)
        shared = [(one_way_edges(tour) * start_edges).sum() for tour in colony.sample()[0]]
        assert np.mean(shared) > 170


@pytest.mark.parametrize("kernel", KERNELS)
def test_local_search_improves_all_of_a_poor_start(kernel):
    settings = Settings(kernel=kernel, local_search=True, ants=64)
    result = solve(INSTANCE, settings, iterations=4, start=SHUFFLED)
    assert result.length == INSTANCE.tour_length(result.tour)
    assert result.length < 1.05 * solve(INSTANCE, settings, iterations=4).length


@pytest.mark.parametrize("start", [[0, 1, 2], [1] * CITIES, np.arange(1, 41), [[0], [1, 2]]])
def test_a_start_that_is_no_tour_is_refused(start):
    with pytest.raises(InputError, match="`start` is not a tour of this instance"):
        solve(INSTANCE, start=start)


@pytest.mark.parametrize("kernel", WHOLE_TOUR_KERNELS)
@pytest.mark.parametrize(("tours", "iterations"), [(1, 1), (70, 10), (71, 11)])
def test_a_budget_in_tours(kernel, tours, iterations):
    assert solve(INSTANCE, Settings(kernel=kernel, ants=7), tours=tours).iterations == iterations


@pytest.mark.parametrize("kernel", KERNELS)
def test_target_callback_and_improvements_agree(kernel):
    instance, settings = load_instance("uniform-150"), Settings(kernel=kernel, ants=9)
    seen = []
    whole = solve(instance, settings, iterations=30, callback=lambda c: seen.append(c.progress()))
    assert [progress.iterations for progress in seen] == list(range(1, 31))
    first_seen_at = {length: iteration for iteration, length in reversed(seen)}
    lengths = [length for _, length in whole.improvements]
    assert whole.improvement_iterations == tuple(first_seen_at[length] for length in lengths)
    assert whole.improvement_tours == tuple(9 * first_seen_at[length] for length in lengths)

    stopped = solve(instance, settings, target=lengths[2])
    assert (stopped.length, stopped.iterations) == (lengths[2], first_seen_at[lengths[2]])
    assert solve(instance, settings, iterations=4, target=0).iterations == 4
    assert solve(instance, settings, callback=lambda c: c.progress()[0] == 3).iterations == 3


def test_a_callback_that_raises_leaves_the_colony_usable():
    colony = Colony(INSTANCE)
    with pytest.raises(ZeroDivisionError):
        colony.run(5, callback=lambda _: 1 / 0)
    assert colony.run(4).length == solve(INSTANCE, iterations=5).length


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"tours": 5, "iterations": 5}, "iterations or tours, not both"),
        ({"tours": 5, "seconds": 5}, "seconds or tours, not both"),
        ({"tours": 0}, "tours must be a whole number"),
        ({"target": float("nan")}, "target must be a number"),
        ({"callback": 3}, "callback must be a function"),
        ({"tours": 5, "settings": Settings(kernel="focused")}, "no budget in tours. Use vroul"),
    ],
)
def test_bad_limits_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(INSTANCE, **arguments)
