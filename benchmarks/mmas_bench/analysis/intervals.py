"""Means and ratios with their uncertainty.

All intervals are Student's t. A bootstrap would be too narrow here: from four runs, its "95%"
covers about 80%.
"""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

ERROR_RATE = 0.05
_TOO_WIDE = 2  # times the value, at a ratio's upper end
_USEFUL_PERCENT = 20
_FREEDOM_AFTER_STOPPING = 1 / 3  # by simulation; with a half, coverage can fall to 94.4%
_FREEDOM_AFTER_SHARING = 2 / 3  # by simulation; with all of it, coverage can fall to 93%
_FEWEST_TO_TRIM = 10
TIMED_RUNS = "timed runs"


class Estimate(NamedTuple):
    """A value and its 95% interval. NaN stands for what the data cannot give."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    runs: int = 0
    source: str = TIMED_RUNS  # or a counter source
    is_modelled: bool = False
    # What it takes to widen the interval, or to combine two estimates.
    standard_error: float = math.nan
    degrees_of_freedom: float = math.inf
    is_geometric: bool = False  # `standard_error` is that of the logarithm

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    @property
    def runs_needed(self) -> float:
        """For a ratio that is too wide to use. NaN for any other estimate."""
        is_too_wide = self.is_geometric and self.high > _TOO_WIDE * self.value
        return self.runs_for(_USEFUL_PERCENT) if is_too_wide else math.nan

    @property
    def margin_percent(self) -> float:
        """How far above its value a ratio's interval ends. It ends less far below."""
        return math.inf if math.isnan(self.high) else 100 * (self.high / self.value - 1)

    def after_stopping(self) -> "Estimate":
        """For a ratio whose rounds ended once it looked precise, which it may have by chance."""
        return self._with_share_of_freedom(_FREEDOM_AFTER_STOPPING)

    def after_sharing_time(self) -> "Estimate":
        """For a ratio that got fewer rounds if it looked precise, which it may have by chance."""
        return self._with_share_of_freedom(_FREEDOM_AFTER_SHARING)

    def _with_share_of_freedom(self, share: float) -> "Estimate":
        if self.runs < 2:
            return self
        degrees_of_freedom = share * self.degrees_of_freedom
        return _around(
            math.log(self.value), self.standard_error, degrees_of_freedom, self.runs
        )._exp()

    def runs_for(self, percent: float, tests: int = 1) -> int:
        """How many runs like these would end a ratio's interval within `percent` of its value."""
        freedom_a_run = self.degrees_of_freedom / (self.runs - 1)  # above 1 for two samples

        def suffice(runs: int) -> bool:
            standard_error = self.standard_error * math.sqrt(self.runs / runs)
            return _quantile(freedom_a_run * (runs - 1), tests) * standard_error <= math.log1p(
                percent / 100
            )

        return bisect.bisect_left(range(10**9), True, lo=2, key=suffice)

    def widened(self, tests: int) -> "Estimate":
        """By Bonferroni's correction, so that `tests` intervals hold together."""
        if self.is_geometric:
            return self._log().widened(tests)._exp()
        factor = _quantile(self.degrees_of_freedom, tests) / _quantile(self.degrees_of_freedom)
        low, high = (self.value + factor * (end - self.value) for end in (self.low, self.high))
        return self._replace(low=low, high=high)

    def over(self, other: "Estimate") -> "Estimate":
        """The ratio of the geometric means of two independent samples."""
        return weighted_sum([self._log(), other._log()], [1, -1])._exp()

    def _log(self) -> "Estimate":
        value, low, high = (math.log(number) if number else -math.inf for number in self[:3])
        return self._replace(value=value, low=low, high=high, is_geometric=False)

    def _exp(self) -> "Estimate":
        value, low, high = (math.exp(min(number, 700)) for number in self[:3])
        return self._replace(value=value, low=low, high=high, is_geometric=True)


def mean(values: ArrayLike) -> Estimate:
    sample = np.asarray(values, dtype=float)
    if (runs := len(sample)) < 2:
        return Estimate(float(sample[0]) if runs else math.nan, runs=runs)
    return _around(float(sample.mean()), math.sqrt(sample.var(ddof=1) / runs), runs - 1, runs)


def geometric_mean(ratios: ArrayLike) -> Estimate:
    return mean(np.log(np.asarray(ratios, dtype=float)))._exp()


def trimmed_geometric_mean(ratios: ArrayLike) -> Estimate:
    """Without the highest and lowest fifth, with Tukey and McLaughlin's interval (Yuen's form)."""
    logs = np.sort(np.log(np.asarray(ratios, dtype=float)))
    if (runs := len(logs)) < _FEWEST_TO_TRIM:
        return geometric_mean(ratios)
    kept = logs[runs // 5 : runs - runs // 5]
    squares = runs * logs.clip(kept[0], kept[-1]).var()
    standard_error = math.sqrt(squares / len(kept) / (len(kept) - 1))
    return _around(float(kept.mean()), standard_error, len(kept) - 1, runs)._exp()


def per_success(costs: ArrayLike, successes: ArrayLike) -> Estimate:
    """The sum of the costs over the count of successes, with the delta method's interval."""
    spent, won = np.asarray(costs, dtype=float).clip(min=1e-9), np.asarray(successes, dtype=float)
    runs, wins = len(won), int(won.sum())
    if wins < 2:
        return Estimate(float(spent.sum()) if wins else math.inf, runs=runs)
    standard_error = math.sqrt((spent / spent.mean() - won / won.mean()).var(ddof=1) / runs)
    return _around(math.log(spent.sum() / wins), standard_error, wins - 1, runs)._exp()


def weighted_sum(means: Sequence[Estimate], weights: Sequence[float]) -> Estimate:
    """Of independent samples' means, with Welch's interval."""
    variances = np.square(np.multiply(weights, [each.standard_error for each in means]))
    total, freedoms = variances.sum(), [each.degrees_of_freedom for each in means]
    degrees_of_freedom = (
        1 / (np.square(variances / total) / freedoms).sum() if total > 0 else math.inf
    )
    value = float(np.dot(weights, [each.value for each in means]))
    return _around(value, math.sqrt(total), degrees_of_freedom, min(each.runs for each in means))


def _around(value: float, standard_error: float, degrees_of_freedom: float, runs: int) -> Estimate:
    margin = _quantile(degrees_of_freedom) * standard_error
    return Estimate(
        value,
        value - margin,
        value + margin,
        runs,
        standard_error=standard_error,
        degrees_of_freedom=degrees_of_freedom,
    )


def _quantile(degrees_of_freedom: float, tests: int = 1) -> float:
    return float(special.stdtrit(degrees_of_freedom, 1 - ERROR_RATE / 2 / tests))
