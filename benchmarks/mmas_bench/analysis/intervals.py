"""This module estimates means and ratios, with their 95% confidence intervals.

Every interval is Student's t interval. A bootstrap would be too narrow here: from four runs, its
"95%" interval covers the true value about 80% of the time.

Ratios and times are estimated on a logarithmic scale, where their noise is roughly symmetric. The
value and the ends of the interval are then transformed back.
"""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

ERROR_RATE = 0.05
TIMED_RUNS = "timed runs"  # the source of every estimate that is not from a counter

_TOO_WIDE_FACTOR = 2  # a ratio's interval is too wide if it ends above this multiple of the value
_USEFUL_MARGIN_PERCENT = 20
_MAX_RUNS_NEEDED = 10**9

# A study that stops, or shares out its time, by the width of its intervals favours intervals that
# are narrow by chance. Such intervals are widened by keeping only a share of their degrees of
# freedom. Both shares were chosen by simulation.
_SHARE_KEPT_AFTER_STOPPING = 1 / 3  # with a half, coverage can fall to 94.4%
_SHARE_KEPT_AFTER_SHARING_TIME = 2 / 3  # with all of them, coverage can fall to 93%

_FEWEST_RUNS_TO_TRIM = 10
_MIN_COST = 1e-9  # so that a cost has a logarithm
_MAX_EXPONENT = 700  # `math.exp` overflows a little above this


class Estimate(NamedTuple):
    """A value and its 95% confidence interval. NaN stands for what the data cannot give."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    runs: int = 0
    source: str = TIMED_RUNS  # or the name of a counter source
    is_modelled: bool = False  # the value comes from a model of the hardware
    # The last three fields are needed to widen the interval, or to combine two estimates.
    standard_error: float = math.nan
    degrees_of_freedom: float = math.inf
    is_geometric: bool = False  # `standard_error` is that of the value's logarithm

    def columns(self, name: str) -> dict[str, float]:
        """Return the value and the interval as the columns `name`, `name_low` and `name_high`."""
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    @property
    def runs_needed(self) -> float:
        """The runs that would make a ratio's interval useful, or NaN unless it is too wide."""
        if self.is_geometric and self.high > _TOO_WIDE_FACTOR * self.value:
            return self.runs_for_margin(_USEFUL_MARGIN_PERCENT)
        return math.nan

    @property
    def margin_percent(self) -> float:
        """How far above its value a ratio's interval ends. The lower end is nearer to the value."""
        if math.isnan(self.high):
            return math.inf
        return 100 * (self.high / self.value - 1)

    def clipped(self, lowest: float, highest: float) -> "Estimate":
        """Return the estimate with its interval cut to the range that the quantity can take."""
        return self._replace(low=max(self.low, lowest), high=min(self.high, highest))

    def after_stopping(self) -> "Estimate":
        """Return a ratio widened for a study that ended its rounds once it looked precise."""
        return self._with_fewer_degrees_of_freedom(_SHARE_KEPT_AFTER_STOPPING)

    def after_sharing_time(self) -> "Estimate":
        """Return a ratio widened for a study that gave it fewer rounds if it looked precise."""
        return self._with_fewer_degrees_of_freedom(_SHARE_KEPT_AFTER_SHARING_TIME)

    def _with_fewer_degrees_of_freedom(self, share_kept: float) -> "Estimate":
        if self.runs < 2:
            return self
        degrees_of_freedom = share_kept * self.degrees_of_freedom
        log_ratio = _t_interval(
            math.log(self.value), self.standard_error, degrees_of_freedom, self.runs
        )
        return log_ratio._exp()

    def runs_for_margin(self, percent: float, tests: int = 1) -> int:
        """Return the fewest runs that would end a ratio's interval within `percent` of its value.

        The runs are assumed to spread as these did. The standard error then falls with the square
        root of their number, and the degrees of freedom grow in proportion to it. The interval is
        corrected for `tests` tests.
        """
        # This is above 1 for an estimate from two samples.
        degrees_of_freedom_per_run = self.degrees_of_freedom / (self.runs - 1)
        wanted_margin = math.log1p(percent / 100)

        def are_enough(runs: int) -> bool:
            standard_error = self.standard_error * math.sqrt(self.runs / runs)
            quantile = _t_quantile(degrees_of_freedom_per_run * (runs - 1), tests)
            return quantile * standard_error <= wanted_margin

        return bisect.bisect_left(range(_MAX_RUNS_NEEDED), True, lo=2, key=are_enough)

    def widened(self, tests: int) -> "Estimate":
        """Return the estimate with an interval so wide that `tests` such intervals hold together.

        This is Bonferroni's correction, which divides the error rate equally among the intervals.
        """
        if self.is_geometric:
            return self._log().widened(tests)._exp()
        factor = _t_quantile(self.degrees_of_freedom, tests) / _t_quantile(self.degrees_of_freedom)
        return self._replace(
            low=self.value + factor * (self.low - self.value),
            high=self.value + factor * (self.high - self.value),
        )

    def over(self, other: "Estimate") -> "Estimate":
        """Return the ratio of this geometric mean to that of another, independent sample."""
        return weighted_sum([self._log(), other._log()], [1, -1])._exp()

    def _log(self) -> "Estimate":
        """Return the estimate of the logarithm of a geometric estimate."""
        return self._replace(
            value=_safe_log(self.value),
            low=_safe_log(self.low),
            high=_safe_log(self.high),
            is_geometric=False,
        )

    def _exp(self) -> "Estimate":
        """Return the geometric estimate whose logarithm this estimate is."""
        return self._replace(
            value=_safe_exp(self.value),
            low=_safe_exp(self.low),
            high=_safe_exp(self.high),
            is_geometric=True,
        )


def mean(values: ArrayLike) -> Estimate:
    """Return the arithmetic mean. It has an interval if there are two values or more."""
    sample = np.asarray(values, dtype=float)
    runs = len(sample)
    if runs == 0:
        return Estimate()
    if runs == 1:
        return Estimate(float(sample[0]), runs=1)
    standard_error = math.sqrt(sample.var(ddof=1) / runs)
    return _t_interval(float(sample.mean()), standard_error, runs - 1, runs)


def geometric_mean(ratios: ArrayLike) -> Estimate:
    """Return the geometric mean, with the interval of the mean of the logarithms."""
    return mean(np.log(np.asarray(ratios, dtype=float)))._exp()


def trimmed_geometric_mean(ratios: ArrayLike) -> Estimate:
    """Return the geometric mean without the highest and the lowest fifth of the ratios.

    The spread of the remaining ratios would understate the error of their mean. So the standard
    error comes from the winsorised sample, in which each trimmed value is replaced by the nearest
    one that was kept. This is Tukey and McLaughlin's interval, in Yuen's form. A sample of fewer
    than ten ratios is not trimmed.
    """
    logs = np.sort(np.log(np.asarray(ratios, dtype=float)))
    runs = len(logs)
    if runs < _FEWEST_RUNS_TO_TRIM:
        return geometric_mean(ratios)
    fifth = runs // 5
    kept = logs[fifth : runs - fifth]
    winsorised = logs.clip(kept[0], kept[-1])
    sum_of_squares = runs * winsorised.var()
    standard_error = math.sqrt(sum_of_squares / len(kept) / (len(kept) - 1))
    return _t_interval(float(kept.mean()), standard_error, len(kept) - 1, runs)._exp()


def cost_per_success(costs: ArrayLike, successes: ArrayLike) -> Estimate:
    """Return the total cost of all runs over the number of runs that succeeded.

    This is a ratio of two means, so its interval comes from the delta method. To first order, a
    run moves the ratio's logarithm by its cost over the mean cost, less its success (1 or 0) over
    the success rate. The spread of that difference gives the standard error. There is one degree
    of freedom fewer than there are successes, so an interval needs two successes.
    """
    cost = np.asarray(costs, dtype=float).clip(min=_MIN_COST)
    success = np.asarray(successes, dtype=float)
    runs = len(success)
    success_count = int(success.sum())
    if success_count == 0:
        return Estimate(math.inf, runs=runs)
    if success_count == 1:
        return Estimate(float(cost.sum()), runs=runs)
    influence = cost / cost.mean() - success / success.mean()
    standard_error = math.sqrt(influence.var(ddof=1) / runs)
    log_ratio = math.log(cost.sum() / success_count)
    return _t_interval(log_ratio, standard_error, success_count - 1, runs)._exp()


def weighted_sum(means: Sequence[Estimate], weights: Sequence[float]) -> Estimate:
    """Return a weighted sum of the means of independent samples, with Welch's interval.

    The variance of the sum is the sum of its terms' variances, which need not be equal. The degrees
    of freedom are from the Welch–Satterthwaite equation, in which each term counts by its share of
    that variance.
    """
    variances = np.square(np.multiply(weights, [term.standard_error for term in means]))
    total_variance = variances.sum()
    if total_variance > 0:
        squared_shares = np.square(variances / total_variance)
        terms_degrees_of_freedom = [term.degrees_of_freedom for term in means]
        degrees_of_freedom = 1 / (squared_shares / terms_degrees_of_freedom).sum()
    else:
        degrees_of_freedom = math.inf
    value = float(np.dot(weights, [term.value for term in means]))
    runs = min(term.runs for term in means)
    return _t_interval(value, math.sqrt(total_variance), degrees_of_freedom, runs)


def _t_interval(
    value: float, standard_error: float, degrees_of_freedom: float, runs: int
) -> Estimate:
    """Return the estimate with Student's t interval around `value`."""
    margin = _t_quantile(degrees_of_freedom) * standard_error
    return Estimate(
        value,
        value - margin,
        value + margin,
        runs,
        standard_error=standard_error,
        degrees_of_freedom=degrees_of_freedom,
    )


def _t_quantile(degrees_of_freedom: float, tests: int = 1) -> float:
    """Return a two-sided interval's margin in standard errors, corrected for `tests` tests."""
    return float(special.stdtrit(degrees_of_freedom, 1 - ERROR_RATE / 2 / tests))


def _safe_log(number: float) -> float:
    """Return the logarithm, which is minus infinity for 0."""
    return math.log(number) if number else -math.inf


def _safe_exp(exponent: float) -> float:
    """Return the exponential, or a huge finite number where that would overflow."""
    return math.exp(min(exponent, _MAX_EXPONENT))
