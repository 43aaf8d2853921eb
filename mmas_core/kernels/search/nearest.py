"""Finds nearest neighbours in a distance matrix, where there are no coordinates for a k-d tree."""

import numpy as np
from numpy.typing import NDArray

from mmas_core.kernels.common.arrays import row_batches


def nearest_neighbor_tour(distances: NDArray[np.uint32]) -> NDArray[np.int32]:
    """Return the tour that starts at city 0, and always goes on to the nearest unvisited city."""
    cities = len(distances)
    tour = np.zeros(cities, dtype=np.int32)
    penalties = np.zeros(cities)  # infinite for a visited city, which is then never the nearest
    for step in range(1, cities):
        current = tour[step - 1]
        penalties[current] = np.inf
        tour[step] = np.argmin(distances[current] + penalties)
    return tour


def nearest_in_matrix(distances: NDArray[np.uint32], count: int) -> NDArray[np.int32]:
    """Return each city's `count` nearest other cities, nearest first, in shape (cities, count)."""
    batches = []
    for rows in row_batches(len(distances)):
        batches.append(nearest_in_rows(distances[rows].astype(np.int64), rows, count))
    return np.concatenate(batches).astype(np.int32)


def nearest_in_rows(
    distances: NDArray[np.int64], rows: NDArray[np.int64], count: int
) -> NDArray[np.int64]:
    """Return the `count` nearest other cities of some cities, nearest first.

    `rows` holds those cities, and `distances`, of shape (len(rows), cities), holds their rows of
    the matrix. The result has the shape (len(rows), count). A tie goes to the lower city number.
    """
    cities = distances.shape[1]
    # numpy breaks ties differently from one CPU to the next. So each key holds both a distance and
    # its city, which makes the keys of a row unique.
    keys = distances * cities + np.arange(cities)
    keys[np.arange(len(rows)), rows] = np.iinfo(np.int64).max  # a city is not its own neighbour
    smallest_keys = np.partition(keys, count - 1)[:, :count]
    return np.asarray(np.sort(smallest_keys) % cities)
