"""How often steps are found in simulated histories, whose noise is 2%."""

import numpy as np
import pytest

from mmas_bench.analysis.steps import CaseResults, find_steps

NOISE = 0.02


def fits_of(values, half_widths=None):
    """Return the fit of each row of values."""
    if half_widths is None:
        half_widths = np.full(values.shape, np.nan)
    commits = [str(number) for number in range(values.shape[1])]
    rows = [
        CaseResults(commits=commits, values=row, half_widths=widths, unit="s", least_change=0.01)
        for row, widths in zip(values, half_widths, strict=True)
    ]
    return find_steps(rows, place_count=values.size - len(values))


def starts_in(values, half_widths=None):
    return {start for fit in fits_of(values, half_widths) for start in fit.starts}


@pytest.mark.parametrize("has_intervals", [False, True])
@pytest.mark.parametrize(
    ("cases", "commits", "histories"), [(1, 3, 200), (1, 6, 200), (1, 20, 100), (10, 6, 40)]
)
def test_plain_noise_gives_no_step_in_19_of_20_histories(cases, commits, histories, has_intervals):
    random = np.random.default_rng(1)
    false_alarms = 0
    for _ in range(histories):
        values = random.lognormal(0, NOISE, (cases, commits))
        # The intervals are too narrow, as they are where the noise comes between the runs.
        widths = NOISE * random.lognormal(0, 0.5, values.shape) if has_intervals else None
        false_alarms += bool(starts_in(values, widths))
    assert false_alarms <= histories / 20


@pytest.mark.parametrize(("cases", "commits", "histories"), [(1, 20, 100), (20, 8, 20)])
def test_a_step_of_10_percent_is_placed_on_its_commit(cases, commits, histories):
    random = np.random.default_rng(2)
    placed = 0
    for _ in range(histories):
        start = int(random.integers(4, commits - 3))
        values = random.lognormal(0, NOISE, (cases, commits))
        values[:, start:] *= 1.1
        placed += starts_in(values) == {start}
    assert placed >= 0.9 * histories


@pytest.mark.parametrize(("commits", "start"), [(6, 3), (20, 10), (20, 19)])
def test_a_step_of_the_stated_size_is_usually_found(commits, start):
    random = np.random.default_rng(3)
    histories = random.lognormal(0, NOISE, (60, 1, commits))
    size = np.median([fits_of(values)[0].smallest_found(start) for values in histories])
    after = np.arange(commits) >= start
    found = [bool(starts_in(values * np.exp(size * after))) for values in histories]
    found_if_small = [bool(starts_in(values * np.exp(size / 3 * after))) for values in histories]
    assert np.mean(found_if_small) < 0.4
    assert np.mean(found) > 0.7


def test_a_result_with_a_wide_interval_makes_no_step():
    values = np.random.default_rng(4).lognormal(0, NOISE, (1, 12))
    values[0, -1] *= 1.3
    half_widths = np.full(values.shape, 0.01)
    assert starts_in(values, half_widths) == {11}
    half_widths[0, -1] = 0.4
    assert starts_in(values, half_widths) == set()


def test_a_step_that_fits_two_commits_is_marked_as_unsure():
    values = np.array([[1, 1.02] * 5 + [1.06] + [1.1, 1.12] * 5])
    (fit,) = fits_of(values)
    assert fit.starts in ([10], [11])
    assert fit.unsure_starts == set(fit.starts)
