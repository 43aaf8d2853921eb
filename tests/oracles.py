"""Expected values, worked out without the code under test."""

import itertools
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
    # Piece k is the integral from weight k - 1 to weight k, over which cities from k on compete.
    ends = np.array([[0, *ascending[:-1]], ascending])
    is_rival = np.triu(np.ones((len(order), len(order)), dtype=bool))
    bottom, top = np.prod(ends[:, :, None] / ascending, axis=2, where=is_rival)
    pieces = (top - bottom) / is_rival.sum(axis=1)
    probabilities = np.zeros(len(weights))
    probabilities[order] = np.cumsum(pieces)
    return probabilities


# Each kernel's chance of choosing each open city, given their weights.
RULES = {
    "vroulette1": largest_product,
    "vroulette2": proportional,
    "candidates": largest_product,
    "serial": proportional,
    "proportional": proportional,
}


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


def euclidean_lengths(points, tours):
    """Return `euclidean_length` for each row of `tours`, as a list."""
    stops = np.asarray(points, dtype=float)[np.asarray(tours)]
    gaps = stops - np.roll(stops, 1, axis=1)
    edges = (np.sqrt((gaps**2).sum(axis=2)) + 0.5).astype(np.int64)
    return edges.sum(axis=1).tolist()


def distance_matrix(points):
    """The rounded Euclidean distances between all points, as floats."""
    points = np.asarray(points, dtype=float)
    return np.floor(np.sqrt(((points[:, None] - points) ** 2).sum(axis=2)) + 0.5)


def edges_of(tour, cities):
    """A symmetric matrix with 1 for each edge of the tour."""
    edges = np.zeros((cities, cities))
    edges[tour, np.roll(tour, -1)] = 1
    return edges + edges.T


def largest_in_rows(values, count):
    """A mask of the largest `count` values of each row, off the diagonal. Ties go to low cities."""
    others = np.where(np.eye(len(values)), -np.inf, values)
    mask = np.zeros(others.shape, dtype=bool)
    np.put_along_axis(mask, np.argsort(-others, kind="stable")[:, :count], True, axis=1)
    return mask


def steps_by_acotsps_rule(tours, weights, is_listed, random):
    """Turn each choice among listed cities into a number that is uniform if the choice was fair.

    The cities are sorted by weight, so that too greedy a choice gives too large a number. A step
    with no listed city open must go to the heaviest open city. Also return how many such there are.
    """
    numbers, steps_off_list = [], 0
    for tour in np.asarray(tours):
        is_open = np.ones(len(weights), dtype=bool)
        for city, chosen in itertools.pairwise(tour):
            is_open[city] = False
            row = weights[city]
            on_wheel = row[is_open & is_listed[city]]
            if len(on_wheel) == 0:
                assert row[chosen] >= row[is_open].max() * (1 - 1e-5)
                steps_off_list += 1
                continue
            assert is_listed[city, chosen]
            lighter, equal = on_wheel[on_wheel < row[chosen]], on_wheel[on_wheel == row[chosen]]
            numbers.append((lighter.sum() + random.random() * equal.sum()) / on_wheel.sum())
    return np.array(numbers), steps_off_list
