"""The matrices that do not change while a colony runs."""

import numpy as np
from numpy.typing import NDArray

from mmas_core.instances import Instance
from mmas_core.kernels.common.arrays import row_batches
from mmas_core.kernels.common.engine import WEIGHT_CEILING
from mmas_core.kernels.search.nearest import nearest_in_rows
from mmas_core.parameters import Resolved

NEIGHBOR_BOOST = 1000  # the paper's A, equation 7
SHORTEST_DISTANCE = 0.1  # in the heuristic only, so that two cities at one point stay finite
# An edge whose heuristic value is 0 gets at most this, which is 2**-100 of its row's largest value.
# So an ant takes such an edge only if it has no other, and then prefers a short one.
LAST_RESORT = 2.0**-30

# Only ratios within a row matter, so each row is scaled to the top of the weights' range.
_LARGEST_BEFORE_BOOST = WEIGHT_CEILING / (NEIGHBOR_BOOST + 1)


def fill_matrices(
    instance: Instance,
    settings: Resolved,
    heuristic: NDArray[np.float64] | None,
    distance_offset: float,
    *,
    distances: NDArray[np.uint32],
    powers: NDArray[np.float32],
) -> NDArray[np.int32]:
    """Fill `distances`, and fill `powers` with each edge's weight without its trail.

    The heuristic values are those of `heuristic`, or else 1 / (distance + `distance_offset`).
    Return each city's candidates, which are the other cities of largest heuristic value.
    """
    cities = instance.cities
    candidates = np.empty((cities, settings.neighbors), dtype=np.int32)
    for rows in row_batches(cities):
        own_city = np.arange(len(rows)), rows
        lengths = instance.distances(rows[:, None], np.arange(cities))
        distances[rows] = lengths
        is_forbidden = False if instance.forbidden is None else instance.forbidden[rows]
        nearest = nearest_in_rows(lengths, rows, settings.neighbors)
        closeness = _closeness(lengths + distance_offset, nearest[:, 0])
        closeness[own_city] = 0

        if heuristic is None:
            listed = nearest
            values = _boosted_powers(closeness, listed, settings.beta)
        else:
            given = heuristic[rows]
            given[is_forbidden] = 0
            given[own_city] = -1  # so that a city is not its own candidate
            listed = np.lexsort((lengths, -given))[:, : settings.neighbors]
            values = _given_powers(given, listed, settings.beta, closeness)
        values[own_city] = 0
        values[is_forbidden] = 0
        candidates[rows] = listed
        powers[rows, :cities] = values
    return candidates


def _closeness(distances: NDArray[np.number], nearest: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return the inverse distances in some rows, relative to that of each row's `nearest` city."""
    floored = np.maximum(distances, SHORTEST_DISTANCE)
    return np.asarray(np.take_along_axis(floored, nearest[:, None], axis=1) / floored)


def _given_powers(
    given: NDArray[np.float64],
    listed: NDArray[np.int64],
    beta: float,
    closeness: NDArray[np.float64],
) -> NDArray[np.float64]:
    """Return the weights without their trails, for some rows of a user's heuristic values."""
    is_positive = given > 0
    largest = given.max(axis=1, keepdims=True)
    relative = np.divide(given, largest, out=np.zeros_like(given), where=is_positive)
    values = np.maximum(_boosted_powers(relative, listed, beta), 2 * LAST_RESORT)
    return np.where(is_positive, values, LAST_RESORT * closeness)


def _boosted_powers(
    relative: NDArray[np.float64], listed: NDArray[np.int64], beta: float
) -> NDArray[np.float64]:
    """Return the weights without their trails, from heuristic values of at most 1."""
    values = np.full(relative.shape, _LARGEST_BEFORE_BOOST)
    if beta == int(beta):
        for _ in range(int(beta)):
            values *= relative
    else:
        values *= relative**beta
    values[np.arange(len(values))[:, None], listed] *= NEIGHBOR_BOOST + 1
    return values
