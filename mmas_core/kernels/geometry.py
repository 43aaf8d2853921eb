"""An instance as the kernels without a distance matrix see it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmas_core.instances import Instance
from mmas_core.instances.distances import radians
from mmas_core.kernels._engine import search_space
from mmas_core.kernels.matrices import nearest_in_rows, nearest_neighbor_tour, row_batches


@dataclass(frozen=True)
class Geometry:
    """Both arrays have three axes."""

    rule: str
    points: NDArray[np.float64]  # what the rule measures
    space: NDArray[np.float64]  # within the unit cube; straight lines rank distances
    matrix: NDArray[np.uint32] | None = None  # where there is one, the two above are zeros


def geometry_of(instance: Instance) -> Geometry:
    points = np.zeros((instance.cities, 3))
    if instance.points is None:
        return Geometry(instance.rule, points, points, instance.matrix)
    points[:, : instance.points.shape[1]] = instance.points
    if instance.rule == "GEO":
        points = radians(points)
        latitude, longitude, _ = points.T
        across = np.cos(latitude)
        space = np.column_stack(
            [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
        )
    else:
        space = points - (points.min(axis=0) + points.max(axis=0)) / 2
        space /= 2.0 ** np.frexp(np.abs(space).max())[1]  # a power of two, so ties stay ties
    return Geometry(instance.rule, points, np.ascontiguousarray(space))


def neighbor_lists(geometry: Geometry, count: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Each city's nearest others, nearest first, and a nearest-neighbour tour."""
    if (matrix := geometry.matrix) is None:
        return search_space(geometry.space, count)
    nearest = [
        nearest_in_rows(matrix[rows].astype(np.int64), rows, count)
        for rows in row_batches(len(matrix))
    ]
    return np.concatenate(nearest).astype(np.int32), nearest_neighbor_tour(matrix)


def search_neighbors(instance: Instance, geometry: Geometry, count: int) -> NDArray[np.uint32]:
    """For local search: a city and its distance, by city and rank."""
    nearest, _ = neighbor_lists(geometry, min(count, instance.cities - 1))
    cities = np.arange(instance.cities)
    distances = np.column_stack([instance.distances(cities, column) for column in nearest.T])
    pairs = np.stack([nearest, distances], axis=2).astype(np.uint32)
    order = np.argsort(distances, kind="stable")  # straight lines misrank MAN and MAX distances
    return np.ascontiguousarray(np.take_along_axis(pairs, order[..., None], axis=1))
