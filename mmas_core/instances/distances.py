"""TSPLIB's distance rules for coordinates. Each maps two arrays of points to whole numbers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_GEO_PI = 3.141592  # TSPLIB's value; the published optima depend on it
_EARTH_RADIUS = 6378.388
_EARTH_METRES = 6378388
_HALF_RADIAN = np.pi / 360
ON_THE_GLOBE = ("GEO", "GEOM")


class Rule(NamedTuple):
    axes: int
    measure: Callable[[Floats, Floats], Floats]


def _nearest_integer(values: Floats) -> Floats:
    return np.floor(values + 0.5)  # halves go up, unlike with np.round


def _gaps(a: Floats, b: Floats) -> list[Floats]:
    return [np.abs(a[..., axis] - b[..., axis]) for axis in range(a.shape[-1])]


def _squared(a: Floats, b: Floats) -> Floats:
    return np.asarray(sum(gap * gap for gap in _gaps(a, b)))


def _euclidean(a: Floats, b: Floats) -> Floats:
    return _nearest_integer(np.sqrt(_squared(a, b)))


def _ceiling(a: Floats, b: Floats) -> Floats:
    return np.ceil(np.sqrt(_squared(a, b)))


def _manhattan(a: Floats, b: Floats) -> Floats:
    return _nearest_integer(np.asarray(sum(_gaps(a, b))))


def _maximum(a: Floats, b: Floats) -> Floats:
    return _nearest_integer(np.maximum.reduce(_gaps(a, b)))


def _pseudo_euclidean(a: Floats, b: Floats) -> Floats:
    return np.ceil(np.sqrt(_squared(a, b) / 10))


def radians(degrees_and_minutes: Floats) -> Floats:
    degrees = np.trunc(degrees_and_minutes)
    return _GEO_PI * (degrees + 5 * (degrees_and_minutes - degrees) / 3) / 180


def _geographical(a: Floats, b: Floats) -> Floats:
    a, b = radians(a), radians(b)
    along = np.cos(a[..., 1] - b[..., 1])
    across, mirrored = np.cos(a[..., 0] - b[..., 0]), np.cos(a[..., 0] + b[..., 0])
    cosine = np.clip(0.5 * ((1 + along) * across - (1 - along) * mirrored), -1, 1)
    return np.asarray(np.floor(_EARTH_RADIUS * np.arccos(cosine) + 1))


def _great_circle(a: Floats, b: Floats) -> Floats:
    """In metres, from decimal degrees. This form stays exact for near and for opposite points."""
    a, b = a * _HALF_RADIAN, b * _HALF_RADIAN
    (across, along), middle = _gaps(a, b), a[..., 0] + b[..., 0]
    cosine, sine = np.cos(along), np.sin(along)
    near = np.hypot(np.sin(across) * cosine, np.cos(middle) * sine)
    far = np.hypot(np.cos(across) * cosine, np.sin(middle) * sine)
    return np.asarray(np.floor(2 * _EARTH_METRES * np.arctan2(near, far) + 1))


RULES = {
    "EUC_2D": Rule(2, _euclidean),
    "EUC_3D": Rule(3, _euclidean),
    "CEIL_2D": Rule(2, _ceiling),
    "MAN_2D": Rule(2, _manhattan),
    "MAN_3D": Rule(3, _manhattan),
    "MAX_2D": Rule(2, _maximum),
    "MAX_3D": Rule(3, _maximum),
    "ATT": Rule(2, _pseudo_euclidean),
    "GEO": Rule(2, _geographical),
    "GEOM": Rule(2, _great_circle),
}
