"""An instance as the kernels without a distance matrix see it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmas_core.instances import Instance
from mmas_core.instances.distances import radians
from mmas_core.kernels._engine import search_space


@dataclass(frozen=True)
class Geometry:
    """Both arrays have three axes."""

    rule: str
    points: NDArray[np.float64]  # what the rule measures
    space: NDArray[np.float64]  # within the unit cube; straight lines rank distances


def geometry_of(instance: Instance) -> Geometry:
    points = np.zeros((instance.cities, 3))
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


def search_neighbors(instance: Instance, geometry: Geometry, count: int) -> NDArray[np.uint32]:
    """For local search: a city and its distance, by city and rank."""
    nearest, _ = search_space(geometry.space, min(count, instance.cities - 1))
    cities = np.arange(instance.cities)
    distances = np.column_stack([instance.distances(cities, column) for column in nearest.T])
    pairs = np.stack([nearest, distances], axis=2).astype(np.uint32)
    order = np.argsort(distances, kind="stable")  # straight lines misrank MAN and MAX distances
    return np.ascontiguousarray(np.take_along_axis(pairs, order[..., None], axis=1))
