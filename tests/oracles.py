"""Expected values, worked out without the code under test."""

import math

import numpy as np
from scipy import stats

# Seeds are fixed, so this is the chance that a correct kernel was unlucky once and for all.
SIGNIFICANCE = 1e-4


def proportional(weights):
    weights = np.asarray(weights, dtype=float)
    return weights / weights.sum()


def largest_product(weights):
    """P(weight i times a uniform deviate is the largest), integrated between sorted weights."""
    weights = np.asarray(weights, dtype=float)
    order = np.argsort(weights)[np.count_nonzero(weights == 0) :]
    ascending = weights[order]
    pieces = [
        (np.prod(top / ascending[k:]) - np.prod(bottom / ascending[k:])) / (len(order) - k)
        for k, (bottom, top) in enumerate(zip([0, *ascending], ascending, strict=False))
    ]
    probabilities = np.zeros(len(weights))
    probabilities[order] = np.cumsum(pieces)
    return probabilities


RULES = {"vroulette1": largest_product, "vroulette2": proportional, "serial": proportional}
TOUR_RULES = RULES | {"candidates": largest_product}


def fit(outcomes, probabilities):
    """The chi-squared p-value, with rare outcomes pooled; 0 if an impossible one occurs."""
    probabilities = np.ravel(probabilities)
    counts = np.bincount(outcomes, minlength=len(probabilities))
    if len(counts) > len(probabilities) or counts[probabilities == 0].any():
        return 0.0
    expected = probabilities * len(outcomes)
    order = np.argsort(expected)
    pooled = max(np.count_nonzero(expected < 5), np.searchsorted(expected[order].cumsum(), 5) + 1)
    counts, expected = (
        [values[order[:pooled]].sum(), *values[order[pooled:]]] for values in (counts, expected)
    )
    return stats.chisquare(counts, expected).pvalue


def euclidean(a, b):
    return int(math.sqrt(sum((x - y) ** 2 for x, y in zip(a, b, strict=True))) + 0.5)


def euclidean_length(points, tour):
    return sum(euclidean(points[tour[i - 1]], points[tour[i]]) for i in range(len(tour)))
