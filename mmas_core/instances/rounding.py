"""TSPLIB rounds every distance to a whole number, which wrecks an instance on a small scale."""

import math

import numpy as np

from mmas_core.errors import InputError, check_number
from mmas_core.instances.distances import ON_THE_GLOBE, RULES, Floats

_PROBES = 32
_NEAREST = 3
_WRECKED_ABOVE = 0.1
_WRECKED_DEGREES_ABOVE = 0.02
_ONE_EDGE_ABOVE = 0.03  # of a whole tour
_WANTED_EDGE = 1000
_FINE = 1e9  # at this magnification, a rule's own rounding vanishes


def check_scale(scale: float) -> None:
    check_number("scale", scale, 1e-15, 1e15)


def check_points(points: Floats, rule: str) -> None:
    """Whole coordinates are taken to mean TSPLIB's rounding."""
    if rule in ON_THE_GLOBE or not (points % 1).any():
        return
    reach = np.sort(np.abs(points).max(axis=0))
    may_be_degrees = rule == "EUC_2D" and reach[0] <= 90 and reach[1] <= 180
    limit = _WRECKED_DEGREES_ABOVE if may_be_degrees else _WRECKED_ABOVE
    if harm := _harm(_exact_rows(points, rule), limit):
        raise InputError(harm)


def check_degrees(points: Floats, remark: str) -> None:
    if harm := _harm(_exact_rows(points, "EUC_2D"), limit=-1):
        raise InputError(f"{harm} {remark}")


def remark_on(points: Floats, rule: str) -> str | None:
    """For whole coordinates, which are accepted, in a file that may not mean that rounding."""
    return _harm(_exact_rows(points, rule), _WRECKED_ABOVE)


def check_matrix(matrix: Floats) -> None:
    if harm := _harm([matrix[city] for city in _probes(len(matrix))], _WRECKED_ABOVE):
        raise InputError(harm)


def _exact_rows(points: Floats, rule: str) -> list[Floats]:
    fine = points * _FINE
    return [RULES[rule].measure(fine[city], fine) / _FINE for city in _probes(len(points))]


def _probes(cities: int) -> range:
    return range(0, cities, math.ceil(cities / _PROBES))


def _harm(rows: list[Floats], limit: float) -> str | None:
    """Good tours are made of the edges to each city's nearest few."""
    apart = [row[row > 0] for row in rows]
    edges = np.concatenate(
        [np.partition(r, _NEAREST)[:_NEAREST] if len(r) > _NEAREST else r for r in apart]
    )
    if not len(edges):
        return None
    changes = np.abs(np.floor(edges + 0.5) - edges)
    error, overall = float(np.median(changes / edges)), changes.sum() / edges.sum()
    # In a small instance, one edge can decide the tour.
    if changes.max() > _ONE_EDGE_ABOVE * len(rows[0]) * edges.mean():
        overall = max(overall, changes.max() / edges[changes.argmax()])
    if overall > _WRECKED_ABOVE:
        error = max(error, overall)
    if error <= limit:
        return None
    # No further than keeps the longest distance within 32 bits.
    longest = max(row.max() for row in rows)
    wanted = min(
        math.ceil(math.log10(_WANTED_EDGE / np.median(edges))),
        math.floor(math.log10(1e9 / longest)),
    )
    return (
        f"distances are rounded to whole numbers, which would change those between near cities "
        f"by {error:.0%}. Give --scale {10 ** max(1, wanted)}, or that scale in a study or in "
        f"Python, and lengths grow by that factor. A scale of 1 rounds as it is."
    )
