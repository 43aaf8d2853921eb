"""The dense matrices of a colony."""

import contextlib
import math
import mmap
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mmas_core.instances import Instance
from mmas_core.kernels._engine import LANES, WEIGHT_CEILING

NEIGHBOR_BOOST = 1000  # the paper's A, equation 7
SHORTEST_DISTANCE = 0.1  # in the heuristic only, so that two cities at one point stay finite
_HUGE_PAGE = 2 << 20
_CELLS_AT_ONCE = 1 << 18

_Scalar = TypeVar("_Scalar", bound=np.generic)


@dataclass(frozen=True)
class Matrices:
    """The float rows are padded to whole blocks, and each starts on a 64-byte boundary."""

    distances: NDArray[np.uint32]
    candidates: NDArray[np.int32]  # nearest first
    heuristic: NDArray[np.float32]  # all of the weight that does not depend on the trail
    trails: NDArray[np.float32]
    weights: NDArray[np.float32]


def padded(cities: int) -> int:
    return math.ceil(cities / LANES) * LANES


def aligned_zeros(rows: int, columns: int, dtype: type[_Scalar]) -> NDArray[_Scalar]:
    """A page-aligned matrix, on huge pages where it is large enough to gain from them."""
    size = rows * columns * np.dtype(dtype).itemsize
    page = _HUGE_PAGE if size >= _HUGE_PAGE // 16 else mmap.PAGESIZE
    memory = mmap.mmap(-1, size + 2 * page, flags=mmap.MAP_PRIVATE)
    if page == _HUGE_PAGE:
        with contextlib.suppress(AttributeError, OSError):  # a system without huge pages
            memory.madvise(mmap.MADV_HUGEPAGE)
    raw = np.frombuffer(memory, dtype=np.uint8)
    start = -raw.ctypes.data % page
    return raw[start : start + size].view(dtype).reshape(rows, columns)


def row_batches(cities: int) -> list[NDArray[np.int64]]:
    return np.array_split(np.arange(cities), math.ceil(cities * cities / _CELLS_AT_ONCE))


def build_matrices(instance: Instance, neighbors: int, beta: float) -> Matrices:
    """Trails and weights are left at zero."""
    cities = instance.cities
    matrices = Matrices(
        distances=aligned_zeros(cities, cities, np.uint32),
        candidates=np.empty((cities, neighbors), dtype=np.int32),
        heuristic=aligned_zeros(cities, padded(cities), np.float32),
        trails=aligned_zeros(cities, padded(cities), np.float32),
        weights=aligned_zeros(cities, padded(cities), np.float32),
    )
    everyone = np.arange(cities)
    for rows in row_batches(cities):
        distances = instance.distances(rows[:, None], everyone)
        candidates = nearest_in_rows(distances, rows, neighbors)
        matrices.distances[rows] = distances
        matrices.candidates[rows] = candidates
        matrices.heuristic[rows, :cities] = _heuristic(distances, rows, candidates, beta)
    return matrices


def nearest_neighbor_tour(distances: NDArray[np.uint32]) -> NDArray[np.int32]:
    tour = np.zeros(len(distances), dtype=np.int32)
    penalty = np.zeros(len(distances))
    for step in range(1, len(tour)):
        penalty[tour[step - 1]] = np.inf
        tour[step] = np.argmin(distances[tour[step - 1]] + penalty)
    return tour


def nearest_in_rows(
    distances: NDArray[np.int64], rows: NDArray[np.int64], count: int
) -> NDArray[np.int64]:
    # Unique keys, since numpy breaks ties differently from one CPU to the next.
    cities = distances.shape[1]
    keys = distances * cities + np.arange(cities)
    keys[np.arange(len(rows)), rows] = np.iinfo(np.int64).max
    return np.asarray(np.sort(np.partition(keys, count - 1)[:, :count]) % cities)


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
