"""Cities that lie at one point, merged into one city for the search.

The copies of a point fill each other's neighbour lists. Local search then sees no edge that leads
away from the point, and leaves tours that can be several times too long. A shortest tour can visit
the copies one after another, so a kernel solves the distinct points, and the copies are put back
into its tour afterwards.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.instances import Instance
from mmas_core.kernels.kernel import Kernel
from mmas_core.kernels.search import SEARCH_NEIGHBORS
from mmas_core.settings import MIN_CITIES

_ROUNDING = 1  # by which a detour can be shorter than the straight line


@dataclass(frozen=True)
class MergedCities:
    """An instance with one city for each distinct point of another, the original instance."""

    instance: Instance
    merged_into: NDArray[np.int64]  # for each original city, its city in `instance`
    extra_length: int  # GEO and GEOM put a distance of 1 between two cities at one point

    def original_tour(self, tour: ArrayLike) -> NDArray[np.int64]:
        """Return the tour over the original cities, with each point's copies side by side."""
        place_in_tour = np.argsort(tour)
        return np.argsort(place_in_tour[self.merged_into], kind="stable")

    def merged_tour(self, original_tour: ArrayLike) -> NDArray[np.int64]:
        """Return the tour that visits each point where a tour of the original first does."""
        with_repeats = self.merged_into[np.asarray(original_tour)]
        _, first_visits = np.unique(with_repeats, return_index=True)
        return np.asarray(with_repeats[np.sort(first_visits)])

    def original_matrix(self, matrix: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return a matrix over the original cities, in which a point's copies share values."""
        return matrix[np.ix_(self.merged_into, self.merged_into)]

    def merged_matrix(self, original: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return, for each pair of points, the largest value of any edge between their copies."""
        by_point = np.argsort(self.merged_into)
        _, starts = np.unique(self.merged_into[by_point], return_index=True)
        merged_rows = np.maximum.reduceat(original[by_point], starts, axis=0)
        return np.maximum.reduceat(merged_rows[:, by_point], starts, axis=1)


def merge_repeats(instance: Instance, kernel: Kernel, local_search: bool) -> MergedCities | None:
    """Return the instance with its repeated points merged, or None if it is solved as it is."""
    if not local_search or instance.cities <= SEARCH_NEIGHBORS + 1:
        return None
    if not instance.is_symmetric or instance.forbidden is not None:
        return None  # equal rows then do not make two cities alike
    if instance.points is not None:
        first_copies = _first_copies_of_points(instance.points)
    else:
        assert instance.matrix is not None
        first_copies = _first_copies_in_matrix(instance.matrix)

    cities_at_each_point = np.bincount(first_copies)
    if cities_at_each_point.max() <= kernel.most_cities_at_a_point:
        return None
    if np.count_nonzero(cities_at_each_point) < MIN_CITIES:
        first_copies[:MIN_CITIES] = np.arange(MIN_CITIES)

    kept, merged_into = np.unique(first_copies, return_inverse=True)
    extra_length = int(instance.distances(np.arange(instance.cities), first_copies).sum())
    return MergedCities(_with_only(instance, kept), merged_into, extra_length)


def _first_copies_of_points(points: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return, for each city, the first city at its point."""
    # Sorting rows is slow, and most cities are not repeated. Equal points project equally, so only
    # the cities that share a projection are sorted.
    projected = points[:, 0] + np.pi * points[:, 1]
    in_order = np.sort(projected)
    shared_projections = in_order[1:][in_order[1:] == in_order[:-1]]
    suspects = np.flatnonzero(np.isin(projected, shared_projections))
    _, first_suspects, point_numbers = np.unique(
        points[suspects], axis=0, return_index=True, return_inverse=True
    )
    first_copies = np.arange(len(points))
    first_copies[suspects] = suspects[first_suspects[point_numbers.ravel()]]
    return first_copies


def _first_copies_in_matrix(matrix: NDArray[np.uint32]) -> NDArray[np.int64]:
    """Return, for each city, the first with the same row, unless a tour gains by parting them."""
    first_copies = np.arange(len(matrix))
    has_twin = np.count_nonzero(matrix, axis=1) < len(matrix) - 1
    first_with_row: dict[bytes, int] = {}
    for city in np.flatnonzero(has_twin).tolist():
        first_copies[city] = first_with_row.setdefault(matrix[city].tobytes(), city)

    distinct = np.unique(first_copies)
    for city in np.flatnonzero(np.bincount(first_copies) > 1).tolist():
        if _is_short_cut(matrix, city, distinct):
            copies = np.flatnonzero(first_copies == city)
            first_copies[copies] = copies
    return first_copies


def _is_short_cut(matrix: NDArray[np.uint32], city: int, distinct: NDArray[np.int64]) -> bool:
    """Return whether the way from one of the city's neighbours to anywhere is shorter through it.

    A matrix need not obey the triangle inequality. A tour then gains by passing such a point
    several times, once for each of its copies.
    """
    from_city = matrix[city].astype(np.int64)
    nearest = distinct[np.argsort(from_city[distinct], kind="stable")[: SEARCH_NEIGHBORS + 1]]
    through_city = from_city[nearest, None] + from_city
    return bool((through_city + _ROUNDING < matrix[nearest]).any())


def _with_only(instance: Instance, cities: NDArray[np.int64]) -> Instance:
    if instance.points is not None:
        return Instance(instance.points[cities], rule=instance.rule, name=instance.name, scale=1)
    distances = instance.distances(cities[:, None], cities)
    return Instance.from_distances(distances, name=instance.name, scale=1)
