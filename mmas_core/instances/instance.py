"""This module defines `Instance`, a travelling salesman problem."""

import hashlib
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.errors import InputError, check_choice
from mmas_core.instances import rounding
from mmas_core.instances.distances import RULES
from mmas_core.instances.optima import known_optimum
from mmas_core.instances.validation import MAX_CITIES, validated_matrix, validated_points

__all__ = [
    "EXPLICIT",
    "MAX_CITIES",
    "Instance",
    "first_forbidden_edge",
    "length_in_own_units",
    "matrix_as_given",
    "penalised_length",
]

EXPLICIT = "EXPLICIT"  # This is TSPLIB's name for distances that are given as a matrix.


class Instance:
    """A travelling salesman problem whose distances are whole numbers.

    An instance holds either points and a TSPLIB rule for the distances between them, or a matrix,
    which may be asymmetric. The constructor takes points, `Instance.from_distances` takes a matrix,
    and `load_instance` reads a file. Cities are numbered from 0.

    Parameters
    ----------
    points : array_like of shape (cities, 2) or (cities, 3)
        The coordinates, one row for each of at most 1,000,000 cities. They are copied.
    rule : str, default "EUC_2D"
        The distance rule, by its TSPLIB name: EUC_2D, EUC_3D, CEIL_2D, MAN_2D, MAN_3D, MAX_2D,
        MAX_3D, ATT, GEO or GEOM. The last two take the latitude first.
    name : str, default "unnamed"
        The name that messages and results give the instance.
    scale : float, optional
        A factor that multiplies the points, and so the distances before they are rounded. Without
        it, points are refused if rounding would change their short distances too much, unless all
        coordinates are whole numbers. A scale of 1 accepts the rounding. GEO and GEOM take no
        other scale than 1.

    Attributes
    ----------
    name : str
        The instance's name.
    rule : str
        The distance rule, or "EXPLICIT" for a matrix.
    cities : int
        The number of cities.
    points : numpy.ndarray or None
        The scaled coordinates, or None for a matrix.
    matrix : numpy.ndarray or None
        The rounded distances, or None for points.
    is_symmetric : bool
        Whether every distance is the same in both directions.
    forbidden : numpy.ndarray or None
        A mask of the edges that no tour may use, or None if there are none.
    content_hash : str
        A SHA-256 that identifies the instance by its rule and numbers.
    optimum : int or None
        The length of the shortest tour, if this is a known TSPLIB instance.
    unit : float
        The factor that turns points, distances and lengths back into the units of their file. It
        is 1, unless a study or a command chose a scale itself, as it does for the unit square.

    Raises
    ------
    InputError
        If the rule is unknown, the points have the wrong shape or are not finite, a distance
        could exceed 2**32 - 1, or the points need a scale.

    Examples
    --------
    >>> from mmas_core import Instance
    >>> box = Instance([[0, 0], [30, 0], [30, 40], [0, 40]], name="box")
    >>> box
    <Instance box: 4 cities, EUC_2D>
    >>> box.tour_length([0, 1, 2, 3])
    140

    Points in the unit square need a scale, and lengths grow by that factor.

    >>> Instance([[0, 0], [0.3, 0], [0.3, 0.4]], scale=1000).tour_length([0, 1, 2])
    1200
    """

    unit: float = 1

    def __init__(
        self,
        points: ArrayLike,
        *,
        rule: str = "EUC_2D",
        name: str = "unnamed",
        scale: float | None = None,
    ) -> None:
        check_choice("distance rule", rule, RULES)
        self.name = name
        self.rule = rule
        self._points = validated_points(points, rule, scale)
        self._matrix: NDArray[np.uint32] | None = None
        self._forbidden: NDArray[np.bool_] | None = None
        # A known TSPLIB instance is defined with its rounding, however coarse that is.
        if scale is None and self.optimum is None:
            rounding.check_points(self._points, rule)

    @classmethod
    def from_distances(
        cls, distances: ArrayLike, *, name: str = "unnamed", scale: float | None = None
    ) -> Self:
        """Return an instance with the distances of a matrix, which may be asymmetric.

        Parameters
        ----------
        distances : array_like of shape (cities, cities)
            The distance from each row's city to each column's, from 0 to 2**32 - 1, or infinity to
            forbid that edge. They are copied and rounded to whole numbers. The diagonal is ignored.
        name : str, default "unnamed"
            The name that messages and results give the instance.
        scale : float, optional
            A factor that multiplies the distances before they are rounded. Without it, a matrix
            is refused if rounding would change its short distances too much.

        Returns
        -------
        Instance
            An instance whose `rule` is "EXPLICIT" and whose `points` are None.

        Raises
        ------
        InputError
            If the matrix is not square, has a distance out of range, has only zeros on one side of
            its diagonal, forbids every edge from or to a city, or needs a scale.

        Examples
        --------
        >>> from mmas_core import Instance
        >>> Instance.from_distances([[0, 50, 70], [50, 0, 30], [70, 30, 0]], name="triangle")
        <Instance triangle: 3 cities, EXPLICIT>
        """
        instance = cls.__new__(cls)  # This skips `__init__`, which needs points.
        instance.name = name
        instance.rule = EXPLICIT
        instance._matrix, instance._forbidden = validated_matrix(distances, scale)
        return instance

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.cities} cities, {self.rule}>"

    @property
    def points(self) -> NDArray[np.float64] | None:
        """Return the cities' coordinates, multiplied by the scale.

        Returns
        -------
        numpy.ndarray of float64, or None
            A read-only array with one row for each city, or None if the instance is a matrix.

        Examples
        --------
        >>> from mmas_core import Instance
        >>> Instance([[0, 0], [3, 4]], scale=10).points.tolist()
        [[0.0, 0.0], [30.0, 40.0]]
        """
        return self._points if self._matrix is None else None

    @property
    def matrix(self) -> NDArray[np.uint32] | None:
        """Return the matrix of distances, if the instance was made from one.

        Returns
        -------
        numpy.ndarray of uint32, or None
            A read-only square array of the scaled and rounded distances, or None if the instance
            has points. The method `distances` works for both kinds of instance. In both, a
            forbidden edge has a penalty for its distance: more than any tour's length, if that fits
            into 32 bits.

        Examples
        --------
        >>> from mmas_core import Instance
        >>> Instance.from_distances([[9999, 50.2], [50.2, 9999]]).matrix.tolist()
        [[0, 50], [50, 0]]
        >>> Instance([[0, 0], [3, 4]]).matrix is None
        True
        """
        return self._matrix

    @property
    def cities(self) -> int:
        """Return the number of cities.

        Returns
        -------
        int
            The number of points, or of rows in the matrix.

        Examples
        --------
        >>> from mmas_core import Instance
        >>> Instance([[0, 0], [30, 0], [30, 40]]).cities
        3
        """
        if self._matrix is None:
            return len(self._points)
        return len(self._matrix)

    @cached_property
    def is_symmetric(self) -> bool:
        """Return whether every distance is the same in both directions.

        Returns
        -------
        bool
            True for points, and for a matrix that equals its transpose.

        Examples
        --------
        >>> from mmas_core import Instance
        >>> Instance([[0, 0], [30, 0], [30, 40]]).is_symmetric
        True
        """
        masks_and_distances = [part for part in (self._matrix, self._forbidden) if part is not None]
        return all((part == part.T).all() for part in masks_and_distances)

    @property
    def forbidden(self) -> NDArray[np.bool_] | None:
        """Return which edges no tour may use, because their distances were given as infinite.

        Returns
        -------
        numpy.ndarray of bool, or None
            A read-only square array that is true for each such edge, or None if there are none.

        Examples
        --------
        >>> from math import inf
        >>> from mmas_core import Instance
        >>> one_way = Instance.from_distances([[0, 50, inf], [50, 0, 30], [70, 30, 0]])
        >>> one_way.forbidden[0].tolist()
        [False, False, True]
        """
        return self._forbidden

    @cached_property
    def content_hash(self) -> str:
        """Return the SHA-256 of the rule and of the points or distances.

        Returns
        -------
        str
            64 hexadecimal digits. They are the same on every machine, however the instance's file
            was saved or named.

        Examples
        --------
        >>> from mmas_core import Instance
        >>> first = Instance([[0, 0], [30, 40]], name="first")
        >>> second = Instance([[0, 0], [3, 4]], name="second", scale=10)
        >>> first.content_hash == second.content_hash
        True
        """
        # The byte order is fixed as little-endian, so that it does not depend on the machine.
        if self._matrix is None:
            numbers = self._points.astype("<f8").tobytes()
        else:
            numbers = self._matrix.astype("<u4").tobytes()
        if self._forbidden is not None:
            numbers += self._forbidden.tobytes()
        return hashlib.sha256(self.rule.encode() + numbers).hexdigest()

    @property
    def optimum(self) -> int | None:
        """Return the published length of the shortest tour, if there is one.

        Returns
        -------
        int or None
            The optimum if the content is that of a TSPLIB instance which this package lists, and
            otherwise None. The instance's name plays no part.

        Examples
        --------
        >>> from mmas_core import Instance
        >>> Instance([[0, 0], [30, 0], [30, 40]], name="lin318").optimum is None
        True
        """
        return known_optimum(self.content_hash)

    def distances(self, origins: ArrayLike, destinations: ArrayLike) -> NDArray[np.int64]:
        """Return the distances between pairs of cities.

        Parameters
        ----------
        origins, destinations : int or array_like of int
            Cities, numbered from 0. The two arguments broadcast against each other.

        Returns
        -------
        numpy.ndarray of int64
            The distances, in the broadcast shape. The distance from a city to itself is 0.

        Raises
        ------
        IndexError
            If a number is too large to be a city's.

        Examples
        --------
        >>> from mmas_core import Instance
        >>> triangle = Instance([[0, 0], [30, 0], [30, 40]])
        >>> triangle.distances(0, [1, 2]).tolist()
        [30, 50]

        A column of origins and a row of destinations give the whole matrix.

        >>> triangle.distances([[0], [1], [2]], [0, 1, 2]).tolist()
        [[0, 30, 50], [30, 0, 40], [50, 40, 0]]
        """
        origins = np.asarray(origins)
        destinations = np.asarray(destinations)
        if self._matrix is not None:
            return np.asarray(self._matrix[origins, destinations], dtype=np.int64)
        measured = RULES[self.rule].measure(self._points[origins], self._points[destinations])
        # The rules on the globe add 1 to every distance, even to that from a city to itself.
        return np.where(origins == destinations, 0, measured).astype(np.int64)

    def tour_length(self, tour: ArrayLike) -> int:
        """Return the length of a tour, including the edge back to its first city.

        Parameters
        ----------
        tour : array_like of int, of shape (cities,)
            Every city once, numbered from 0, in the order of the visits.

        Returns
        -------
        int
            The sum of the distances along the tour.

        Raises
        ------
        InputError
            If the tour does not list each city exactly once, as an integer, or uses a forbidden
            edge.

        Examples
        --------
        >>> from mmas_core import Instance
        >>> box = Instance([[0, 0], [30, 0], [30, 40], [0, 40]])
        >>> box.tour_length([0, 1, 2, 3])
        140
        >>> box.tour_length([0, 2, 1, 3])
        180
        """
        order = np.asarray(tour)
        if order.shape != (self.cities,):
            raise InputError(
                f"the tour has {order.size} cities, but the instance {self.name} has {self.cities}"
            )
        has_integers = order.dtype.kind in "iu"  # The integers may be signed or unsigned.
        if not has_integers or not (np.sort(order) == np.arange(self.cities)).all():
            raise InputError(f"the tour must list each city from 0 to {self.cities - 1} once")
        edge = first_forbidden_edge(self, order)
        if edge:
            raise InputError(
                f"the tour goes from city {edge[0] + 1} to city {edge[1] + 1}, counting from 1, "
                "but that edge is forbidden: its distance is inf"
            )
        return penalised_length(self, order)


def penalised_length(instance: Instance, tour: NDArray[np.integer]) -> int:
    """Return the length of a tour that is not checked, with a penalty for each forbidden edge."""
    return int(instance.distances(tour, np.roll(tour, -1)).sum())


def length_in_own_units(instance: Instance, length: float) -> float:
    """Return a length in the units of the instance's file. It is unchanged if `unit` is 1."""
    if instance.unit == 1:
        return length
    # The scale is a power of ten, and dividing by it gives 8.729152 rather than 8.729151999999999.
    return length / round(1 / instance.unit)


def first_forbidden_edge(instance: Instance, tour: NDArray[np.integer]) -> tuple[int, int] | None:
    """Return the two cities of the tour's first forbidden edge, or None if it has none."""
    if instance.forbidden is None:
        return None
    next_cities = np.roll(tour, -1)
    places = np.flatnonzero(instance.forbidden[tour, next_cities])
    if len(places) == 0:
        return None
    return int(tour[places[0]]), int(next_cities[places[0]])


def matrix_as_given(instance: Instance) -> NDArray[np.float64]:
    """Return a matrix instance's distances, with infinity for each forbidden edge."""
    assert instance.matrix is not None
    matrix = instance.matrix.astype(np.float64)
    if instance.forbidden is not None:
        matrix[instance.forbidden] = np.inf
    return matrix
