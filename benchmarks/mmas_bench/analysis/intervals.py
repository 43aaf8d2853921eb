"""Means and ratios with their uncertainty.

All intervals are Student's t. A bootstrap would be too narrow here: from four runs, its "95%"
covers about 80%.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

ERROR_RATE = 0.05


class Estimate(NamedTuple):
    """NaN stands for what the data cannot give."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    def exp(self) -> "Estimate":
        return Estimate(*(math.exp(min(number, 700)) for number in self))


def weighted_sum(
    samples: Sequence[ArrayLike], weights: Sequence[float], tests: int = 1
) -> Estimate:
    """Of independent samples' means, with Welch's interval, widened by Bonferroni for `tests`."""
    arrays = [np.asarray(sample, dtype=float) for sample in samples]
    if (fewest := min(map(len, arrays))) == 0:
        return Estimate()
    value = float(np.dot(weights, [array.mean() for array in arrays]))
    if fewest == 1:
        return Estimate(value)
    sizes = np.array([len(array) for array in arrays])
    variances = np.square(weights) * [array.var(ddof=1) for array in arrays] / sizes
    if (total := variances.sum()) == 0:
        return Estimate(value, value, value)
    freedom = 1 / (np.square(variances / total) / (sizes - 1)).sum()
    margin = float(special.stdtrit(freedom, 1 - ERROR_RATE / 2 / tests)) * math.sqrt(total)
    return Estimate(value, value - margin, value + margin)


def mean(values: ArrayLike, tests: int = 1) -> Estimate:
    return weighted_sum([values], [1], tests)


def geometric_mean(ratios: ArrayLike, tests: int = 1) -> Estimate:
    return mean(np.log(np.asarray(ratios, dtype=float)), tests).exp()


def ratio_of_means(above: ArrayLike, below: ArrayLike, tests: int = 1) -> Estimate:
    """Of the geometric means of two independent samples."""
    logs = [np.log(np.asarray(sample, dtype=float)) for sample in (above, below)]
    return weighted_sum(logs, [1, -1], tests).exp()
