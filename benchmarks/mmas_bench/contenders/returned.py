"""What a user's function may hand over: a tour or its edges, alone or with the length."""

import math
from collections import defaultdict
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mmas_bench.records.run import RunFailedError
from mmas_core import Instance

# How far a sum of distances may be from the true length, as a share of it.
_DOUBLE_PRECISION, _SINGLE_PRECISION = 1e-12, 1e-5
_HEADER_BYTES = 16
_STRAIGHT_LINES = ("EUC_2D", "EUC_3D", "CEIL_2D")


class Returned(NamedTuple):
    """One answer of a function, which its process passes to the harness as bytes."""

    cities: NDArray[np.int64]
    claimed_length: float = math.nan
    precision: float = 0

    def to_bytes(self) -> bytes:
        return np.array([self.claimed_length, self.precision]).tobytes() + self.cities.tobytes()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        claimed_length, precision = np.frombuffer(content[:_HEADER_BYTES]).tolist()
        return cls(np.frombuffer(content[_HEADER_BYTES:], np.int64), claimed_length, precision)

    def check_claim(self, instance: Instance, length: int) -> None:
        """Raise RunFailedError if it claims a length that its tour has by no usual measure.

        `length` is the tour's by the instance's rule. A function that measures straight lines
        itself may leave them unrounded.
        """
        if math.isnan(self.claimed_length) or self._claims(length):
            return
        if instance.points is not None and instance.rule in _STRAIGHT_LINES:
            stops = instance.points[self.cities]
            unrounded = np.linalg.norm(stops - np.roll(stops, 1, axis=0), axis=1).sum()
            if self._claims(float(unrounded)):
                return
        raise RunFailedError(f"it claims length {self.claimed_length:.12g} for a tour of {length}")

    def _claims(self, length: float) -> bool:
        return math.isclose(self.claimed_length, length, rel_tol=self.precision)


def understand(answer: object) -> Returned:
    """Return a function's answer as a list of cities. Raises RunFailedError if it is no tour."""
    if not (isinstance(answer, tuple | list) and len(answer) == 2):
        return Returned(_cities(answer))
    first, second = map(_as_array, answer)
    if _is_number(first) == _is_number(second):
        return Returned(_cities(answer))
    tour, length = (answer[0], second) if _is_number(second) else (answer[1], first)
    if not np.isfinite(length):
        raise RunFailedError(f"it claims length {length} for its tour")
    is_single = length.dtype.kind == "f" and length.dtype.itemsize < 8
    precision = _SINGLE_PRECISION if is_single else _DOUBLE_PRECISION
    return Returned(_cities(tour), float(length), precision)


def _as_array(value: object) -> NDArray[Any]:
    try:
        return np.asarray(value)
    except (TypeError, ValueError):
        return np.asarray(None)


def _is_number(array: NDArray[Any]) -> bool:
    return array.ndim == 0 and array.dtype.kind in "iuf"


def _cities(tour: object) -> NDArray[np.int64]:
    array = _as_array(tour)
    is_whole = array.dtype.kind in "iu" or array.size == 0
    if is_whole and array.ndim == 2 and array.shape[1] == 2:
        return _along_edges(array.astype(np.int64))
    if not is_whole or array.ndim != 1:
        raise RunFailedError(
            "invalid tour: expected a list of whole numbers or of edges, alone or paired with "
            f"its length, not {tour!r:.60}"
        )
    is_closed = len(array) > 1 and array[0] == array[-1]
    return (array[:-1] if is_closed else array).astype(np.int64)


def _along_edges(edges: NDArray[np.int64]) -> NDArray[np.int64]:
    """The edges may come in any order, and either way round."""
    if (edges[:, 1] == np.roll(edges[:, 0], -1)).all():
        return edges[:, 0]
    neighbors = defaultdict(list)
    for one, other in edges.tolist():
        neighbors[one].append(other)
        neighbors[other].append(one)
    for city, around in neighbors.items():
        if len(around) != 2:
            raise RunFailedError(f"invalid tour: city {city} is on {len(around)} edges, not on 2")
    cities = edges[0].tolist()
    while cities[-1] != cities[0]:
        one, other = neighbors[cities[-1]]
        cities.append(other if one == cities[-2] else one)
    if len(cities) - 1 < len(edges):
        raise RunFailedError("invalid tour: its edges make several loops")
    return np.array(cities[:-1], dtype=np.int64)
