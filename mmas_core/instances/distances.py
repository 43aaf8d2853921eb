"""This module implements TSPLIB's rules for the distance between two points.

Each rule takes two arrays of points that broadcast, with the coordinates along the last axis. It
returns the distances as floats that hold whole numbers. The kernels' `common/map.h` follows these
rules operation for operation, so the order of the arithmetic matters.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

ON_THE_GLOBE = ("GEO", "GEOM")  # These rules take a latitude and a longitude, in that order.

_GEO_PI = 3.141592  # This is TSPLIB's value, and the published optima depend on it.
_EARTH_RADIUS_KILOMETRES = 6378.388
_EARTH_RADIUS_METRES = 6378388
_RADIANS_PER_HALF_DEGREE = np.pi / 360
_LATITUDE = 0
_LONGITUDE = 1


class DistanceRule(NamedTuple):
    """A distance rule has `axes` coordinates per city, and `measure` computes its distances."""

    axes: int
    measure: Callable[[Floats, Floats], Floats]


def nearest_integer(values: Floats) -> Floats:
    """Return the values rounded as in TSPLIB, where halves go up, unlike with `np.round`."""
    return np.floor(values + 0.5)


def radians(degrees_and_minutes: Floats) -> Floats:
    """Return GEO's coordinates in radians. They are written DDD.MM, so 52.30 means 52°30'."""
    degrees = np.trunc(degrees_and_minutes)
    # The fraction is in hundredths and a degree has 60 minutes, hence the factor 5/3.
    return _GEO_PI * (degrees + 5 * (degrees_and_minutes - degrees) / 3) / 180


def _axis_gaps(a: Floats, b: Floats) -> list[Floats]:
    """Return the absolute differences of the coordinates, as one array for each axis."""
    return [np.abs(a[..., axis] - b[..., axis]) for axis in range(a.shape[-1])]


def _squared_distance(a: Floats, b: Floats) -> Floats:
    return np.asarray(sum(gap * gap for gap in _axis_gaps(a, b)))


def _euclidean(a: Floats, b: Floats) -> Floats:
    return nearest_integer(np.sqrt(_squared_distance(a, b)))


def _euclidean_rounded_up(a: Floats, b: Floats) -> Floats:
    return np.ceil(np.sqrt(_squared_distance(a, b)))


def _manhattan(a: Floats, b: Floats) -> Floats:
    return nearest_integer(np.asarray(sum(_axis_gaps(a, b))))


def _maximum(a: Floats, b: Floats) -> Floats:
    return nearest_integer(np.maximum.reduce(_axis_gaps(a, b)))


def _pseudo_euclidean(a: Floats, b: Floats) -> Floats:
    """Return the Euclidean distance divided by the square root of 10, and rounded up."""
    return np.ceil(np.sqrt(_squared_distance(a, b) / 10))


def _geographical(a: Floats, b: Floats) -> Floats:
    """Return great-circle distances in kilometres, from degrees and minutes, as TSPLIB does."""
    a = radians(a)
    b = radians(b)
    cos_longitude_gap = np.cos(a[..., _LONGITUDE] - b[..., _LONGITUDE])
    cos_latitude_gap = np.cos(a[..., _LATITUDE] - b[..., _LATITUDE])
    cos_latitude_sum = np.cos(a[..., _LATITUDE] + b[..., _LATITUDE])
    cos_angle = 0.5 * (
        (1 + cos_longitude_gap) * cos_latitude_gap - (1 - cos_longitude_gap) * cos_latitude_sum
    )
    cos_angle = np.clip(cos_angle, -1, 1)
    return np.asarray(np.floor(_EARTH_RADIUS_KILOMETRES * np.arccos(cos_angle) + 1))


def _great_circle(a: Floats, b: Floats) -> Floats:
    """Return great-circle distances in metres, from decimal degrees.

    The angle between two points is found from the sine and the cosine of its half. Unlike an
    arccosine, this form stays accurate both for near points and for opposite points.
    """
    half_a = a * _RADIANS_PER_HALF_DEGREE
    half_b = b * _RADIANS_PER_HALF_DEGREE
    half_latitude_gap, half_longitude_gap = _axis_gaps(half_a, half_b)
    mean_latitude = half_a[..., _LATITUDE] + half_b[..., _LATITUDE]
    cosine = np.cos(half_longitude_gap)
    sine = np.sin(half_longitude_gap)
    sin_half_angle = np.hypot(np.sin(half_latitude_gap) * cosine, np.cos(mean_latitude) * sine)
    cos_half_angle = np.hypot(np.cos(half_latitude_gap) * cosine, np.sin(mean_latitude) * sine)
    half_angle = np.arctan2(sin_half_angle, cos_half_angle)
    return np.asarray(np.floor(2 * _EARTH_RADIUS_METRES * half_angle + 1))


# The keys are TSPLIB's values of EDGE_WEIGHT_TYPE.
RULES = {
    "EUC_2D": DistanceRule(2, _euclidean),
    "EUC_3D": DistanceRule(3, _euclidean),
    "CEIL_2D": DistanceRule(2, _euclidean_rounded_up),
    "MAN_2D": DistanceRule(2, _manhattan),
    "MAN_3D": DistanceRule(3, _manhattan),
    "MAX_2D": DistanceRule(2, _maximum),
    "MAX_3D": DistanceRule(3, _maximum),
    "ATT": DistanceRule(2, _pseudo_euclidean),
    "GEO": DistanceRule(2, _geographical),
    "GEOM": DistanceRule(2, _great_circle),
}
