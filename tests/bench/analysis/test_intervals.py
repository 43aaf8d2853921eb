import numpy as np
import pytest
from scipy import stats

from mmas_bench.analysis.intervals import geometric_mean, trimmed_geometric_mean


@pytest.mark.parametrize("runs", [10, 13, 27])
def test_the_trimmed_interval_is_yuens_against_a_constant(runs):
    logs = 0.05 * np.random.default_rng(runs).standard_t(2, runs)
    yuen = stats.ttest_ind(logs, np.zeros(runs), equal_var=False, trim=0.2).confidence_interval()
    expected = np.exp([stats.trim_mean(logs, 0.2), yuen.low, yuen.high])
    assert trimmed_geometric_mean(np.exp(logs))[:3] == pytest.approx(expected)


def test_a_few_runs_are_not_trimmed():
    assert trimmed_geometric_mean([1, 2, 3, 4, 9]) == geometric_mean([1, 2, 3, 4, 9])
