"""Changes in the costs of functions and lines, on edits and samples whose truth is known."""

import numpy as np
import pytest
from scipy.stats import binomtest

from mmas_profiling.spots.changes import FunctionChange, FunctionCost, function_changes
from mmas_profiling.spots.noise import SampledCosts, sampled_changes
from mmas_profiling.spots.summary import samples_behind


def cost(amounts, function="scan", file="avx2.c"):
    lines = {f"{file}:{number}": amount for number, amount in amounts.items()}
    return FunctionCost(function, file, sum(amounts.values()), lines)


def test_copies_are_added_up_and_files_are_kept_apart():
    base = [cost({5: 10}, "scan.constprop.0"), cost({9: 1}, "scan.cold"), cost({1: 7}, "gone")]
    new = [cost({5: 10, 9: 3}, "scan.isra.0"), cost({5: 4}, file="avx512.c")]
    assert function_changes(base, new) == [
        FunctionChange("gone", "avx2.c", 7, 0, None),
        FunctionChange("scan", "avx512.c", 0, 4, "avx512.c:5"),
        FunctionChange("scan", "avx2.c", 11, 13, "avx2.c:9"),
    ]


@pytest.mark.parametrize("is_new_line", [False, True])
def test_one_percent_more_is_placed_although_lines_moved(is_new_line):
    random = np.random.default_rng(1)
    for _ in range(50):
        numbers = np.sort(random.choice(np.arange(10, 300, 2), 30, replace=False))
        amounts = random.integers(1000, 100_000, len(numbers))
        moved = numbers.copy()
        for place in random.integers(len(numbers), size=3):  # Insert lines in three places.
            moved[place:] += random.integers(1, 9)
        new = dict(zip(moved.tolist(), amounts.tolist(), strict=True))
        edited = int(random.choice(moved)) + is_new_line
        new[edited] = new.get(edited, 0) + int(amounts.sum()) // 100
        base = dict(zip(numbers.tolist(), amounts.tolist(), strict=True))
        (change,) = function_changes([cost(base)], [cost(new)])
        assert change.line == f"avx2.c:{edited}"


@pytest.mark.parametrize(
    ("base", "new"),
    [
        (cost(dict.fromkeys(range(1, 9), 10)), cost(dict.fromkeys(range(1, 9), 12))),
        (FunctionCost("scan", "avx2.c", 10, {}), cost({1: 12})),
        (cost({1: 10}), cost({0: 5, 1: 10})),
        (cost({1: 10, 2: 10}), cost({1: 12, 2: 1})),
    ],
    ids=["all lines grew alike", "no base lines", "line 0", "the function shrank"],
)
def test_no_line_is_named_without_evidence(base, new):
    assert function_changes([base], [new])[0].line is None


def sampled(seconds, random, samples=1000):
    """Return a profile of functions with these true times, from samples of unequal weights."""
    weights = random.exponential(size=samples)
    weights *= seconds.sum() / weights.sum()
    places = random.choice(len(seconds), samples, p=seconds / seconds.sum())
    costs = []
    sample_weights = {}
    for place in np.unique(places):
        own = weights[places == place]
        costs.append(cost({1: own.sum()}, f"f{place}"))
        sample_weights[f"f{place}", "avx2.c"] = (own**2).sum() / own.sum()
    effective_samples = weights.sum() ** 2 / (weights**2).sum()
    return SampledCosts(costs, samples, effective_samples, sample_weights=sample_weights)


def test_noise_is_rarely_a_change_and_a_real_change_is_found():
    random = np.random.default_rng(2)
    seconds = 1 / np.arange(1, 13) ** 1.5
    slower = seconds * np.where(np.arange(12) == 1, 2, 1)
    false_alarms = found = covered = 0
    for _ in range(100):
        base = sampled(seconds, random)
        false_alarms += any(c.is_clear for c in sampled_changes(base, sampled(seconds, random)))
        largest = sampled_changes(base, sampled(slower, random))[0]
        found += largest.function == "f1" and largest.is_clear
        covered += largest.low < seconds[1] < largest.high
    assert false_alarms <= 5
    assert min(found, covered) >= 95


def test_one_heavy_sample_is_no_change():
    base = SampledCosts([cost({1: 1.0})], 1000, 1000)
    costs = [cost({1: 0.95}), cost({1: 0.05}, "rare")]
    for weight, is_clear in ((0.001, True), (0.05, False)):
        new = SampledCosts(costs, 1000, 1000, sample_weights={("rare", "avx2.c"): weight})
        changes = {change.function: change for change in sampled_changes(base, new)}
        assert changes["rare"].is_clear == is_clear


def test_a_function_just_below_the_listed_ones_is_no_change():
    base = SampledCosts([cost({1: 1.0}, "first")], 10_000, 10_000, unlisted=3)
    new = SampledCosts([cost({1: 1.0}, "second")], 10_000, 10_000, unlisted=3)
    assert [change.is_clear for change in sampled_changes(base, new)] == [False, False]


@pytest.mark.parametrize(("hits", "samples"), [(3, 40), (400, 1000), (77, 77)])
def test_an_interval_reveals_its_number_of_samples(hits, samples):
    low, high = binomtest(hits, samples).proportion_ci(method="wilson")
    assert samples_behind(hits / samples, low, high) == pytest.approx(samples, rel=1e-3)
