"""Ratios with their uncertainty."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """NaN stands for what the data cannot give."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


def geometric_mean(ratios: ArrayLike) -> Estimate:
    """With Student's t interval on the logarithms.

    A bootstrap would be too narrow here: from four runs, its "95%" covers about 80%.
    """
    logs = np.log(np.asarray(ratios, dtype=float))
    if len(logs) < 2:
        return Estimate(*np.exp(logs))
    margin = stats.t.ppf((1 + CONFIDENCE) / 2, len(logs) - 1) * stats.sem(logs)
    return Estimate(*np.exp(logs.mean() + np.array([0, -margin, margin])))
