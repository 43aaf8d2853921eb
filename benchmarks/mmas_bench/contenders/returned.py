"""This module reads an answer that a user's function returns or yields.

An answer is a tour, given as its cities or as its edges, and either alone or paired with a length.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mmas_bench.records.run import RunFailedError
from mmas_core import Instance
from mmas_core.instances.instance import length_in_own_units

# How far a sum of distances may be from the true length, as a share of that length.
_DOUBLE_PRECISION_TOLERANCE = 1e-12
_SINGLE_PRECISION_TOLERANCE = 1e-5

_BYTES_PER_DOUBLE = 8
_HEADER_BYTES = 2 * _BYTES_PER_DOUBLE  # the claimed length and its tolerance
_STRAIGHT_LINE_RULES = ("EUC_2D", "EUC_3D", "CEIL_2D")

# These are values of numpy's `dtype.kind`: signed integer, unsigned integer and floating point.
_INTEGER_KINDS = ("i", "u")
_FLOAT_KIND = "f"
_NUMBER_KINDS = (*_INTEGER_KINDS, _FLOAT_KIND)


class ReturnedTour(NamedTuple):
    """One answer of a function, which its process passes to the harness as bytes."""

    cities: NDArray[np.int64]
    claimed_length: float = math.nan  # NaN if the function gave no length
    tolerance: float = 0  # the relative error that the claimed length may have

    def to_bytes(self) -> bytes:
        """Return the claimed length and the tolerance as doubles, followed by the cities."""
        header = np.array([self.claimed_length, self.tolerance])
        return header.tobytes() + self.cities.tobytes()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        """Return the tour that `to_bytes` wrote."""
        claimed_length, tolerance = np.frombuffer(content[:_HEADER_BYTES]).tolist()
        cities = np.frombuffer(content[_HEADER_BYTES:], np.int64)
        return cls(cities, claimed_length, tolerance)

    def check_claim(self, instance: Instance, length: int) -> None:
        """Raise RunFailedError if the function claimed a length that is not the tour's.

        `length` is the tour's length by the instance's rule, which rounds each distance. A function
        that measures straight lines itself may claim their unrounded sum instead. Where the harness
        chose a scale, the claim may also be in the units of the instance's file.
        """
        if math.isnan(self.claimed_length) or self._claims(length):
            return
        if instance.unit != 1:
            # Each edge is rounded to a unit, and a set's points often have single precision.
            own_length = length_in_own_units(instance, length)
            allowed = instance.cities * instance.unit + _SINGLE_PRECISION_TOLERANCE * own_length
            if abs(self.claimed_length - own_length) <= allowed:
                return
        if instance.points is not None and instance.rule in _STRAIGHT_LINE_RULES:
            points = instance.points[self.cities]
            unrounded_length = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).sum()
            if self._claims(float(unrounded_length)):
                return
        raise RunFailedError(
            f"the reported length is {self.claimed_length:.12g}, but the tour's verified length "
            f"is {length_in_own_units(instance, length)}"
        )

    def _claims(self, length: float) -> bool:
        """Return whether the claimed length is this one, within the tolerance."""
        return math.isclose(self.claimed_length, length, rel_tol=self.tolerance)


def parse_answer(answer: object) -> ReturnedTour:
    """Return the tour in a function's answer. Raise RunFailedError if it has no form of a tour.

    A pair in which exactly one item is a number is a tour and its length, in either order.
    """
    if isinstance(answer, tuple | list) and len(answer) == 2:
        first = _as_array(answer[0])
        second = _as_array(answer[1])
        if _is_number(second) and not _is_number(first):
            return _tour_with_length(answer[0], length=second)
        if _is_number(first) and not _is_number(second):
            return _tour_with_length(answer[1], length=first)
    return ReturnedTour(_cities(answer))


def _tour_with_length(tour: object, length: NDArray[Any]) -> ReturnedTour:
    """Return a tour with its claimed length, whose tolerance depends on the length's type."""
    if not np.isfinite(length):
        raise RunFailedError(f"the reported length is {length}, which is not a finite number")
    tolerance = _DOUBLE_PRECISION_TOLERANCE
    if length.dtype.kind == _FLOAT_KIND and length.dtype.itemsize < _BYTES_PER_DOUBLE:
        tolerance = _SINGLE_PRECISION_TOLERANCE
    return ReturnedTour(_cities(tour), float(length), tolerance)


def _as_array(value: object) -> NDArray[Any]:
    """Return the value as an array. If numpy refuses it, return one that is no number or tour."""
    try:
        return np.asarray(value)
    except (TypeError, ValueError):
        return np.asarray(None)


def _is_number(array: NDArray[Any]) -> bool:
    return array.ndim == 0 and array.dtype.kind in _NUMBER_KINDS


def _cities(tour: object) -> NDArray[np.int64]:
    """Return the cities in a list of cities or of edges, without a repeat of the first city."""
    array = _as_array(tour)
    # numpy gives an empty list the type float.
    holds_integers = array.dtype.kind in _INTEGER_KINDS or array.size == 0
    if holds_integers and array.ndim == 2 and array.shape[1] == 2:
        return _cities_along_edges(array.astype(np.int64))
    if not holds_integers or array.ndim != 1:
        raise RunFailedError(
            "invalid tour: the function must return a list of city numbers or of edges, with or "
            f"without the tour's length, but it returned {tour!r:.60}"
        )
    if len(array) > 1 and array[0] == array[-1]:
        array = array[:-1]
    return array.astype(np.int64)


def _cities_along_edges(edges: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the cities of the loop that the edges form. Raise RunFailedError if there is none.

    The edges may come in any order, and either way round.
    """
    starts = edges[:, 0]
    ends = edges[:, 1]
    is_in_order = (ends == np.roll(starts, -1)).all()  # each edge ends where the next starts
    if is_in_order:
        return starts

    neighbors_by_city = defaultdict(list)
    for start, end in edges.tolist():
        neighbors_by_city[start].append(end)
        neighbors_by_city[end].append(start)
    for city, neighbors in neighbors_by_city.items():
        if len(neighbors) != 2:
            raise RunFailedError(
                f"invalid tour: city {city} is on {len(neighbors)} edges, but a tour has 2 at "
                "each city"
            )

    # Walk on from the first edge, never turning back, until the walk returns to its first city.
    walk = edges[0].tolist()
    while walk[-1] != walk[0]:
        previous_city = walk[-2]
        first_neighbor, second_neighbor = neighbors_by_city[walk[-1]]
        walk.append(second_neighbor if first_neighbor == previous_city else first_neighbor)
    cities = walk[:-1]
    if len(cities) < len(edges):
        raise RunFailedError("invalid tour: the edges form several separate loops")
    return np.array(cities, dtype=np.int64)
