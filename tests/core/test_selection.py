import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import InputError, available_isas, select_cities
from mmas_core.kernels.registry import REGISTRY
from oracles import RULES, SIGNIFICANCE, fit, largest_product, proportional

pytestmark = pytest.mark.parametrize("kernel", [k.name for k in REGISTRY.values() if k.select])


def test_weights_one_and_two(kernel, isa):
    expected = [1 / 4, 3 / 4] if RULES[kernel] is largest_product else [1 / 3, 2 / 3]
    assert RULES[kernel]([1, 2]) == pytest.approx(expected)
    assert (
        fit(select_cities([1, 2], draws=100_000, kernel=kernel, isa=isa), expected) > SIGNIFICANCE
    )


@pytest.mark.parametrize("cities", [7, 8, 9, 15, 16, 17, 33, 511, 513, 1100])
def test_follows_its_own_distribution_and_not_the_other(kernel, isa, cities):
    random = np.random.default_rng(cities)
    weights = random.uniform(0.2, 1, cities)
    weights[-1] = 1
    visited = np.arange(cities) % 3 == 1
    visited[-1] = False
    chosen = select_cities(weights, visited, draws=100_000, kernel=kernel, isa=isa, seed=cities)
    other = proportional if RULES[kernel] is largest_product else largest_product
    assert fit(chosen, RULES[kernel](weights * ~visited)) > SIGNIFICANCE
    assert fit(chosen, other(weights * ~visited)) < 1e-12


def test_equal_weights_favour_no_lane_or_block(kernel, isa):
    chosen = select_cities(np.ones(1280), draws=200_000, kernel=kernel, isa=isa)
    assert fit(chosen % 16, np.full(16, 1 / 16)) > SIGNIFICANCE
    assert fit(chosen // 16, np.full(80, 1 / 80)) > SIGNIFICANCE


def test_cities_that_share_one_lane_and_so_one_stream(kernel, isa):
    weights = np.zeros(100)
    weights[3::16] = [5, 4, 6, 5, 3, 6, 4]
    chosen = select_cities(weights, weights == 0, draws=400_000, kernel=kernel, isa=isa)
    assert fit(chosen, RULES[kernel](weights)) > SIGNIFICANCE


def test_a_light_city_keeps_its_small_chance(kernel, isa):
    weights = np.zeros(17)
    weights[[0, 16, 5]] = 1, 1e-4, 1e-4
    chosen = select_cities(weights, weights == 0, draws=2_000_000, kernel=kernel, isa=isa)
    assert fit(chosen, RULES[kernel](weights)) > SIGNIFICANCE


@pytest.mark.parametrize("lag", [1, 16], ids=["neighbouring ants", "successive steps"])
def test_choices_are_independent(kernel, isa, lag):
    weights = np.linspace(0.8, 1, 20)
    chosen = select_cities(weights, draws=320_000, kernel=kernel, isa=isa).reshape(-1, 2, lag)
    single = RULES[kernel](weights)
    assert fit((chosen[:, 0] * 20 + chosen[:, 1]).ravel(), np.outer(single, single)) > SIGNIFICANCE


@pytest.mark.parametrize("weight", [0, 1e-45, 1e-20, 1])
def test_a_lone_open_city_is_chosen_however_light(kernel, isa, weight):
    weights = np.ones(35)
    weights[34] = weight
    chosen = select_cities(weights, np.arange(35) != 34, draws=10_000, kernel=kernel, isa=isa)
    assert set(chosen) == {34}


def test_no_deviate_rounds_up_to_one(kernel, isa):
    # One 32-bit state in 2^25 would round to 1.0. Here every lane's only city meets its trial,
    # and a lost one would show as the lane's city in block 0.
    for seed in range(4):
        chosen = select_cities(
            np.ones(17), np.arange(17) < 16, draws=2**23, kernel=kernel, isa=isa, seed=seed
        )
        assert chosen.min() == chosen.max() == 16


@given(st.lists(st.tuples(st.floats(0, 1e30), st.booleans()), min_size=1, max_size=70))
def test_the_choice_is_always_an_open_city(kernel, row):
    weights, visited = map(np.array, zip(*row, strict=True))
    visited[-1] = False
    for isa in available_isas():
        chosen = select_cities(weights, visited, draws=64, kernel=kernel, isa=isa)
        assert set(chosen) <= set(np.flatnonzero(~visited))


@pytest.mark.parametrize(
    ("weights", "visited", "cause"),
    [
        ([1, 2], [True, True], "every city is visited"),
        ([1, np.nan], None, "finite"),
        ([1, -1], None, "negative"),
        ([1, 2], [False], "equally long"),
    ],
)
def test_bad_rows_are_refused(kernel, weights, visited, cause):
    with pytest.raises(InputError, match=cause):
        select_cities(weights, visited, draws=1, kernel=kernel)
