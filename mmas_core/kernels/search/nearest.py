"""Nearest neighbours from a distance matrix."""

import numpy as np
from numpy.typing import NDArray

from mmas_core.kernels.common.arrays import row_batches


def nearest_neighbor_tour(distances: NDArray[np.uint32]) -> NDArray[np.int32]:
    tour = np.zeros(len(distances), dtype=np.int32)
    penalty = np.zeros(len(distances))
    for step in range(1, len(tour)):
        penalty[tour[step - 1]] = np.inf
        tour[step] = np.argmin(distances[tour[step - 1]] + penalty)
    return tour


def nearest_in_matrix(distances: NDArray[np.uint32], count: int) -> NDArray[np.int32]:
    nearest = [
        nearest_in_rows(distances[rows].astype(np.int64), rows, count)
        for rows in row_batches(len(distances))
    ]
    return np.concatenate(nearest).astype(np.int32)


def nearest_in_rows(
    distances: NDArray[np.int64], rows: NDArray[np.int64], count: int
) -> NDArray[np.int64]:
    # Unique keys, since numpy breaks ties differently from one CPU to the next.
    cities = distances.shape[1]
    keys = distances * cities + np.arange(cities)
    keys[np.arange(len(rows)), rows] = np.iinfo(np.int64).max
    return np.asarray(np.sort(np.partition(keys, count - 1)[:, :count]) % cities)
