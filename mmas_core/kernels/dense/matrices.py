"""The matrices that do not change while a colony runs."""

import numpy as np
from numpy.typing import NDArray

from mmas_core.instances import Instance
from mmas_core.kernels.common.arrays import aligned_zeros, row_batches
from mmas_core.kernels.common.engine import WEIGHT_CEILING
from mmas_core.kernels.search.nearest import nearest_in_rows

NEIGHBOR_BOOST = 1000  # the paper's A, equation 7
SHORTEST_DISTANCE = 0.1  # in the heuristic only, so that two cities at one point stay finite


def build_matrices(
    instance: Instance, neighbors: int, beta: float, heuristic: NDArray[np.float32]
) -> tuple[NDArray[np.uint32], NDArray[np.int32]]:
    """Distances and candidates, nearest first. `heuristic` gets each weight without its trail."""
    cities = instance.cities
    distances = aligned_zeros(cities, cities, np.uint32)
    candidates = np.empty((cities, neighbors), dtype=np.int32)
    for rows in row_batches(cities):
        distances[rows] = lengths = instance.distances(rows[:, None], np.arange(cities))
        candidates[rows] = nearest = nearest_in_rows(lengths, rows, neighbors)
        heuristic[rows, :cities] = _heuristic(lengths, rows, nearest, beta)
    return distances, candidates


def _heuristic(
    distances: NDArray[np.int64],
    rows: NDArray[np.int64],
    candidates: NDArray[np.int64],
    beta: float,
) -> NDArray[np.float64]:
    """Only ratios within a row matter, so each row is scaled to the top of the weights' range."""
    index = np.arange(len(rows))
    floored = np.maximum(distances, SHORTEST_DISTANCE)
    closeness = floored[index, candidates[:, 0], None] / floored
    heuristic = np.full(distances.shape, WEIGHT_CEILING / (NEIGHBOR_BOOST + 1))
    if beta == int(beta):
        for _ in range(int(beta)):
            heuristic *= closeness
    else:
        heuristic *= closeness**beta
    heuristic[index[:, None], candidates] *= NEIGHBOR_BOOST + 1
    heuristic[index, rows] = 0
    return heuristic
