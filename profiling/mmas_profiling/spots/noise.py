"""This module tells which changes between two sets of samples are more than sampling noise.

A run's whole CPU time is read from clocks, and the samples only share it out. So a function's time
is the whole time multiplied by a binomial share, for which Wilson's interval is used. The intervals
of the two sides are combined into one for their difference by Newcombe's method. Bonferroni's
correction widens the intervals, so that they hold for all the functions together.

None of this covers the noise from one run to the next, which one run of each side cannot show.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import NamedTuple

from mmas_profiling.spots.changes import (
    FunctionCost,
    FunctionKey,
    LineChange,
    line_changes,
    paired_costs,
)
from mmas_profiling.spots.summary import wilson_interval

_ERROR_RATE = 0.05


@dataclass(frozen=True)
class SampledCosts:
    """Where a run spent its CPU time.

    Attributes
    ----------
    functions
        The CPU seconds of each function and its lines, with the costliest function first.
    samples
        The number of samples that were taken.
    effective_samples
        How many samples of equal weight would tell as much. The sampling noise follows from this.
    sample_weights
        The typical weight of each function's samples, where it is known. On a busy host, a few
        heavy samples can give a function much time on little evidence.
    unlisted
        The time of the functions that `functions` leaves out, if it has only the costliest.
    """

    functions: list[FunctionCost]
    samples: int = 0
    effective_samples: float = 0
    sample_weights: Mapping[FunctionKey, float] = field(default_factory=dict)
    unlisted: float = 0

    @property
    def total(self) -> float:
        """Return the whole run's CPU time."""
        return sum(cost.amount for cost in self.functions) + self.unlisted


@dataclass(frozen=True)
class SampledChange:
    """The change in a function's sampled time.

    Attributes
    ----------
    function, file, base, new
        These are as in `FunctionChange`.
    low, high
        The confidence interval of `new` minus `base`.
    lines
        The lines that grew by more than sampling noise, with the largest growth first. There are
        none unless the function did so too.
    """

    function: str
    file: str
    base: float
    new: float
    low: float
    high: float
    lines: list[LineChange]

    @property
    def growth(self) -> float:
        """Return how much more time the function took on the new side, which may be negative."""
        return self.new - self.base

    @property
    def margin(self) -> float:
        """Return the size up to which sampling noise could explain a change in this direction."""
        return self.growth - self.low if self.growth > 0 else self.high - self.growth

    @property
    def is_clear(self) -> bool:
        """Return whether the change is more than sampling noise."""
        return abs(self.growth) > self.margin


class _Estimate(NamedTuple):
    value: float
    low: float
    high: float


def sampled_changes(
    base: SampledCosts, new: SampledCosts, least_share: float = 0
) -> list[SampledChange]:
    """Return the change in every function of either side, with the largest absolute change first.

    The list is empty if a side has no functions. It leaves out the functions that have less than
    `least_share` of the time on both sides, which narrows the intervals of the others.
    """
    if not base.functions or not new.functions:
        return []
    least_base, least_new = least_share * base.total, least_share * new.total
    pairs = [
        (base_cost, new_cost)
        for base_cost, new_cost in paired_costs(base.functions, new.functions)
        if base_cost.amount >= least_base or new_cost.amount >= least_new
    ]
    if not pairs:
        return []
    quantile = _joint_quantile(len(pairs))
    changes = []
    for base_cost, new_cost in pairs:
        key = new_cost.function, new_cost.file
        # Heavy samples on one side show what could have happened on the other side too.
        weight = max(base.sample_weights.get(key, 0), new.sample_weights.get(key, 0))
        low, high = _difference_interval(
            _function_estimate(base, weight, base_cost.amount, quantile),
            _function_estimate(new, weight, new_cost.amount, quantile),
        )
        lines = []
        # A function that the base side leaves out may have had any of its lines there.
        is_base_known = base_cost.amount > 0 or not base.unlisted
        if low > 0 and is_base_known:
            lines = _clearly_grown(line_changes(base_cost, new_cost), weight, base, new)
        changes.append(SampledChange(*key, base_cost.amount, new_cost.amount, low, high, lines))
    return changes


def _clearly_grown(
    lines: list[LineChange], weight: float, base: SampledCosts, new: SampledCosts
) -> list[LineChange]:
    """Return those lines of one function that grew by more than sampling noise."""
    grown = []
    for line in lines:
        quantile = _joint_quantile(len(lines))
        low, _ = _difference_interval(
            _estimate(base, weight, line.base, quantile), _estimate(new, weight, line.new, quantile)
        )
        if low > 0:
            grown.append(line)
    return grown


def _joint_quantile(intervals: int) -> float:
    """Return the normal quantile with which so many intervals all hold in 95% of cases."""
    return NormalDist().inv_cdf(1 - _ERROR_RATE / 2 / intervals)


def _function_estimate(
    side: SampledCosts, weight: float, amount: float, quantile: float
) -> _Estimate:
    """Return a function's time with its interval, allowing for the side to have left it out."""
    if amount > 0 or not side.unlisted:
        return _estimate(side, weight, amount, quantile)
    least_listed = min(cost.amount for cost in side.functions)
    most_possible = _estimate(side, weight, min(least_listed, side.unlisted), quantile)
    return _Estimate(value=0, low=0, high=most_possible.high)


def _estimate(side: SampledCosts, weight: float, amount: float, quantile: float) -> _Estimate:
    """Return an amount of time with its interval, from samples of at least this weight."""
    total = side.total
    weight = max(weight, total / side.effective_samples)
    low, high = wilson_interval(amount / total, total / weight, quantile)
    return _Estimate(amount, low * total, high * total)


def _difference_interval(base: _Estimate, new: _Estimate) -> tuple[float, float]:
    difference = new.value - base.value
    below = math.hypot(new.value - new.low, base.high - base.value)
    above = math.hypot(new.high - new.value, base.value - base.low)
    return difference - below, difference + above
