"""A symmetric travelling salesman instance."""

import hashlib
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.errors import InputError, check_choice
from mmas_core.instances import rounding
from mmas_core.instances.distances import ON_THE_GLOBE, RULES, Floats
from mmas_core.instances.optima import known_optimum

EXPLICIT = "EXPLICIT"
MAX_CITIES = 1_000_000
MAX_DISTANCE = 2**32 - 1
MAX_COORDINATE = 1e15  # whole numbers are exact in a double up to here


class MatrixEntryError(InputError):
    """Says where, so that a file's reader can name the line."""

    def __init__(self, cause: str, row: int = 0, column: int = 0) -> None:
        super().__init__(cause)
        self.row, self.column = row, column


class Instance:
    """Points, one row a city, and the TSPLIB rule that gives whole distances between them.

    `scale` multiplies the points. Without it, points that rounding would wreck are refused.
    """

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
        self._points = _checked_points(points, rule, scale)
        self._matrix: NDArray[np.uint32] | None = None
        if scale is None and self.optimum is None:
            rounding.check_points(self._points, rule)

    @classmethod
    def from_distances(
        cls, distances: ArrayLike, *, name: str = "unnamed", scale: float | None = None
    ) -> Self:
        """From a symmetric matrix, whose diagonal is ignored."""
        instance = cls.__new__(cls)
        instance.name, instance.rule = name, EXPLICIT
        instance._matrix = _checked_matrix(distances, scale)
        return instance

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.cities} cities, {self.rule}>"

    @property
    def points(self) -> NDArray[np.float64] | None:
        """None for a matrix."""
        return self._points if self._matrix is None else None

    @property
    def matrix(self) -> NDArray[np.uint32] | None:
        """None for points."""
        return self._matrix

    @property
    def cities(self) -> int:
        return len(self._points if self._matrix is None else self._matrix)

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of the rule and the numbers, so the same however the file was saved or named."""
        numbers = self._points.astype("<f8") if self._matrix is None else self._matrix.astype("<u4")
        return hashlib.sha256(self.rule.encode() + numbers.tobytes()).hexdigest()

    @property
    def optimum(self) -> int | None:
        """The published optimum, where the content is that of a TSPLIB instance known here."""
        return known_optimum(self.content_hash)

    def distances(self, origins: ArrayLike, destinations: ArrayLike) -> NDArray[np.int64]:
        """Distances between cities numbered from 0. The two arguments broadcast."""
        origins, destinations = np.asarray(origins), np.asarray(destinations)
        if self._matrix is not None:
            return np.asarray(self._matrix[origins, destinations], dtype=np.int64)
        measured = RULES[self.rule].measure(self._points[origins], self._points[destinations])
        return np.where(origins == destinations, 0, measured).astype(np.int64)

    def tour_length(self, tour: ArrayLike) -> int:
        """The length of a closed tour that lists every city, numbered from 0, once."""
        order = np.asarray(tour)
        if order.shape != (self.cities,):
            raise InputError(f"the tour has {order.size} cities, and {self.name} has {self.cities}")
        if order.dtype.kind not in "iu" or not (np.sort(order) == np.arange(self.cities)).all():
            raise InputError(f"the tour must list each city from 0 to {self.cities - 1} once")
        return int(self.distances(order, np.roll(order, -1)).sum())


def as_floats(numbers: ArrayLike, scale: float | None = None) -> Floats:
    """A scaled copy."""
    if scale is not None:
        rounding.check_scale(scale)
    try:
        with np.errstate(over="ignore"):
            return np.asarray(numbers, dtype=np.float64) * (scale or 1) + 0.0  # -0.0 hashes as 0.0
    except (TypeError, ValueError) as error:
        raise InputError(f"expected rows of numbers: {error}") from error


def _checked_points(points: ArrayLike, rule: str, scale: float | None) -> Floats:
    axes, measure = RULES[rule]
    if rule in ON_THE_GLOBE and scale not in (None, 1):
        raise InputError(f"{rule} coordinates are degrees, and take no scale")
    checked = as_floats(points, scale)
    if checked.ndim != 2 or checked.shape[1] != axes or len(checked) == 0:
        raise InputError(f"{rule} needs {axes} coordinates a city, not shape {checked.shape}")
    if len(checked) > MAX_CITIES:
        raise InputError(f"{len(checked)} cities, and the limit is {MAX_CITIES}")
    if not (np.abs(checked) <= MAX_COORDINATE).all():
        raise InputError(f"coordinates must be finite numbers within ±{MAX_COORDINATE:g}")
    if rule == "GEOM" and np.abs(checked[:, 0]).max() > 90:
        raise InputError("GEOM has the latitude first, from -90 to 90, and then the longitude")
    span = measure(checked.min(axis=0), checked.max(axis=0))
    if span > MAX_DISTANCE:
        raise InputError(
            f"the points span {span:.3g}, and distances may be {MAX_DISTANCE} at most: "
            "give a smaller scale"
        )
    checked.setflags(write=False)
    return checked


def _checked_matrix(distances: ArrayLike, scale: float | None) -> NDArray[np.uint32]:
    matrix = as_floats(distances, scale)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) == 0:
        raise InputError(f"distances must be a square matrix, not shape {matrix.shape}")
    np.fill_diagonal(matrix, 0)  # files often have a large number there
    if not (is_valid := (matrix >= 0) & (matrix <= MAX_DISTANCE)).all():
        row, column = divmod(int(is_valid.argmin()), len(matrix))
        cause = f"{_entry(matrix, row, column)}, and must be from 0 to {MAX_DISTANCE}"
        raise MatrixEntryError(cause, row, column)
    # Computed distances may differ in their last bits from one direction to the other.
    if (is_lopsided := np.tril(np.abs(matrix - matrix.T) > 1e-10 * matrix)).any():
        row, column = divmod(int(is_lopsided.argmax()), len(matrix))
        cause = f"not symmetric: {_entry(matrix, row, column)}, but back {matrix[column, row]:.12g}"
        raise MatrixEntryError(cause, row, column)
    if scale is None:
        rounding.check_matrix(matrix)
    whole = np.floor(np.minimum(matrix, matrix.T) + 0.5).astype(np.uint32, order="C")
    whole.setflags(write=False)
    return whole


def _entry(matrix: Floats, row: int, column: int) -> str:
    return f"the distance from city {row + 1} to {column + 1} is {matrix[row, column]:.12g}"
