"""This module detects instances that rounding their distances would wreck.

TSPLIB rounds every distance to a whole number. For points in the unit square, that turns nearly
every distance into 0 or 1. Such an instance needs a scale, which multiplies the distances first.

Good tours are made of the edges from each city to its nearest few, so only those edges matter. They
are measured exactly for a sample of cities, and compared with their rounded lengths. If they change
too much, the message suggests a power of ten as the scale.
"""

import math

import numpy as np

from mmas_core.errors import InputError, check_number
from mmas_core.instances.distances import ON_THE_GLOBE, RULES, Floats, nearest_integer

MAX_LATITUDE = 90
MAX_LONGITUDE = 180
_MIN_SCALE = 1e-15
_MAX_SCALE = 1e15

_SAMPLED_CITIES = 32
_EDGES_PER_CITY = 3
_MAGNIFICATION = 1e9  # On points that are magnified this much, a rule's own rounding vanishes.

# These are relative changes in the lengths of short edges.
_TOLERANCE = 0.1
_TOLERANCE_FOR_DEGREES = 0.02
_DECISIVE_SHARE_OF_TOUR = 0.03  # One edge that changes by this share of a tour can decide the tour.

_TARGET_SHORT_EDGE = 1000  # The suggested scale makes a typical short edge this long.
_MAX_SCALED_EDGE = 1e9  # It makes no edge longer than this, which keeps them all within 32 bits.


def check_scale(scale: float) -> None:
    """Raise InputError unless `scale` is a number in the allowed range."""
    check_number("scale", scale, _MIN_SCALE, _MAX_SCALE)


def check_points(points: Floats, rule: str) -> None:
    """Raise InputError if rounding would wreck the distances between these points.

    Whole coordinates always pass, because they are taken to mean TSPLIB's rounding.
    """
    if rule in ON_THE_GLOBE or not (points % 1).any():
        return
    tolerance = _TOLERANCE_FOR_DEGREES if _could_be_degrees(points, rule) else _TOLERANCE
    problem = _describe_problem(_sample_exact_distances(points, rule), tolerance)
    if problem and tolerance == _TOLERANCE_FOR_DEGREES and np.abs(points).max() > 1:
        problem += (
            " If these are degrees, name a file's columns lat and lon for great-circle distances."
        )
    if problem:
        raise InputError(problem)


def warning_for_points(points: Floats, rule: str) -> str | None:
    """Return a warning if rounding changes the distances too much, and otherwise None.

    This is for whole coordinates, which `check_points` accepts, in a file that is not TSPLIB's and
    so may not mean that rounding.
    """
    return _describe_problem(_sample_exact_distances(points, rule), _TOLERANCE)


def check_matrix(matrix: Floats) -> None:
    """Raise InputError if rounding would wreck the distances in this matrix."""
    rows = [matrix[city] for city in _sample_cities(len(matrix))]
    problem = _describe_problem(rows, _TOLERANCE)
    if problem:
        raise InputError(problem)


def _could_be_degrees(points: Floats, rule: str) -> bool:
    """Return whether the points could be latitudes and longitudes, in either order."""
    if rule != "EUC_2D":
        return False
    smaller_extent, larger_extent = np.sort(np.abs(points).max(axis=0))
    return bool(smaller_extent <= MAX_LATITUDE and larger_extent <= MAX_LONGITUDE)


def _sample_cities(cities: int) -> range:
    return range(0, cities, math.ceil(cities / _SAMPLED_CITIES))


def _sample_exact_distances(points: Floats, rule: str) -> list[Floats]:
    """Return a row for each sampled city, with its unrounded distances to all cities."""
    measure = RULES[rule].measure
    magnified = points * _MAGNIFICATION
    return [
        measure(magnified[city], magnified) / _MAGNIFICATION for city in _sample_cities(len(points))
    ]


def _describe_problem(rows: list[Floats], tolerance: float) -> str | None:
    """Return a message if rounding changes the rows' short edges by more than `tolerance`."""
    edges = np.concatenate([_shortest_edges(row) for row in rows])
    if len(edges) == 0:
        return None
    change = _relative_change(edges, cities=len(rows[0]))
    if change <= tolerance:
        return None
    scale = _suggest_scale(edges, longest_edge=max(row.max() for row in rows))
    amount = f"{change:.0%}" if change >= 0.01 else "less than 1%"
    return (
        "distances are rounded to whole numbers, which would change the distances between nearby "
        f"cities by {amount}. Give --scale {scale} (`scale` in a study or in Python) to "
        "multiply all distances, and so all tour lengths, by that factor. To accept the rounding, "
        "give a scale of 1."
    )


def _shortest_edges(distances: Floats) -> Floats:
    """Return the few shortest of one city's distances, leaving out zeros."""
    positive = distances[distances > 0]
    if len(positive) <= _EDGES_PER_CITY:
        return positive
    return np.partition(positive, _EDGES_PER_CITY)[:_EDGES_PER_CITY]


def _relative_change(edges: Floats, cities: int) -> float:
    """Return how much rounding changes the edges, as a fraction of their lengths.

    This is normally the median over the edges. The median can hide large changes, so the change
    of all edges together, or of one decisive edge, counts instead if it is larger and too large.
    """
    changes = np.abs(nearest_integer(edges) - edges)
    median_change = float(np.median(changes / edges))
    overall_change = float(changes.sum() / edges.sum())
    # In a small instance, one edge can decide the tour. A tour has about `cities` short edges.
    if changes.max() > _DECISIVE_SHARE_OF_TOUR * cities * edges.mean():
        worst = changes.argmax()
        overall_change = max(overall_change, float(changes[worst] / edges[worst]))
    if overall_change > _TOLERANCE:
        return max(median_change, overall_change)
    return median_change


def _suggest_scale(short_edges: Floats, longest_edge: float) -> int:
    """Return a power of ten, at least 10, that makes the rounding harmless."""
    wanted_exponent = math.ceil(math.log10(_TARGET_SHORT_EDGE / np.median(short_edges)))
    max_exponent = math.floor(math.log10(_MAX_SCALED_EDGE / longest_edge))
    exponent = max(1, min(wanted_exponent, max_exponent))
    return int(10**exponent)
