"""TSPLIB rounds every distance to a whole number, which wrecks an instance on a small scale."""

import math

import numpy as np

from mmas_core.errors import InputError, check_number
from mmas_core.instances.distances import RULES, Floats

_PROBES = 32
_NEAREST = 3
_WRECKED_ABOVE = 0.1
_WRECKED_DEGREES_ABOVE = 0.02
_WANTED_EDGE = 1000
_FINE = 1e9  # at this magnification, a rule's own rounding vanishes


def check_scale(scale: float) -> None:
    check_number("scale", scale, 1e-15, 1e15)


def check_points(points: Floats, rule: str, *, are_degrees: bool = False) -> None:
    """Whole coordinates are taken to mean TSPLIB's rounding."""
    if rule == "GEO" or not (are_degrees or (points % 1).any()):
        return
    measure, fine = RULES[rule].measure, points * _FINE
    rows = [measure(fine[city], fine) / _FINE for city in _probes(len(points))]
    reach = np.sort(np.abs(points).max(axis=0))
    may_be_degrees = rule == "EUC_2D" and reach[0] <= 90 and reach[1] <= 180
    limit = -1 if are_degrees else _WRECKED_DEGREES_ABOVE if may_be_degrees else _WRECKED_ABOVE
    _check(rows, limit, " Latitudes and longitudes are taken as points on a plane." * are_degrees)


def check_matrix(matrix: Floats) -> None:
    _check([matrix[city] for city in _probes(len(matrix))], _WRECKED_ABOVE)


def _probes(cities: int) -> range:
    return range(0, cities, math.ceil(cities / _PROBES))


def _check(rows: list[Floats], limit: float, remark: str = "") -> None:
    """Good tours are made of the edges to each city's nearest few."""
    apart = [row[row > 0] for row in rows]
    edges = np.concatenate(
        [np.partition(r, _NEAREST)[:_NEAREST] if len(r) > _NEAREST else r for r in apart]
    )
    if not len(edges):
        return
    error = float(np.median(np.abs(np.floor(edges + 0.5) - edges) / edges))
    if error > limit:
        # No further than keeps the longest distance within 32 bits.
        longest = max(row.max() for row in rows)
        wanted = min(
            math.ceil(math.log10(_WANTED_EDGE / np.median(edges))),
            math.floor(math.log10(1e9 / longest)),
        )
        raise InputError(
            f"distances are rounded to whole numbers, which would change those between near cities "
            f"by {error:.0%}. Give --scale {10 ** max(1, wanted)}, or that scale in a study or in "
            f"Python, and lengths grow by that factor. A scale of 1 rounds as it is.{remark}"
        )
