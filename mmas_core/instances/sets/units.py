"""This module makes a set's instances, with one scale for all of them.

Distances are rounded to whole numbers, so fractional ones are first multiplied by a power of ten.
The unit square gets 1,000,000. Other sets get the power that makes their longest distance about as
long as the unit square's, since other solvers add up distances in 32 bits. The power is raised only
if a tour's edges would then be too short to survive the rounding.
"""

import math
from typing import NamedTuple

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances import rounding
from mmas_core.instances.distances import Floats
from mmas_core.instances.input_file import InputFile
from mmas_core.instances.instance import Instance
from mmas_core.instances.sets.batch import Batch
from mmas_core.instances.validation import MAX_COORDINATE, MAX_DISTANCE

_UNIT_SQUARE_SCALE = 10**6
_MAX_SCALE = 10**15

# These are lengths after scaling.
_USUAL_LONGEST = 2e6
_MAX_LONGEST = 1e9
_WANTED_EDGE = 100
_MIN_EDGE = 5  # Rounding changes an edge of this length by up to 10%.


class _Lengths(NamedTuple):
    """An instance's longest distance, and an estimate of an edge in a good tour."""

    longest: float
    edge: float


def make_instances(
    file: InputFile,
    batch: Batch,
    names: list[str],
    scale: float | None,
    wants_fractions: bool,
) -> list[Instance]:
    """Return the batch's instances. Without a `scale`, each has the `unit` of a chosen scale.

    With `wants_fractions`, a scale is chosen even for whole coordinates.
    """
    unit = 1.0
    if scale is None and _needs_scale(batch, wants_fractions):
        scale = _choose_scale(file, batch)
        unit = 1 / scale

    instances = []
    for index, (member, name) in enumerate(zip(batch.members, names, strict=True)):
        try:
            instance = _make_instance(member, batch.holds_distances, name, scale or 1)
        except InputError as error:
            raise file.error(f"in instance {index}, counting from 0: {error}") from error
        if unit != 1:
            instance.unit = unit
        instances.append(instance)

    if scale is None and not batch.holds_distances and instances[0].optimum is None:
        warning = rounding.warning_for_points(batch.members[0], instances[0].rule)
        if warning:
            file.warn(warning)
    return instances


def has_fractions(references: list[float] | None) -> bool:
    """Return whether there are references that cannot be sums of rounded distances."""
    return references is not None and not all(length.is_integer() for length in references)


def _make_instance(member: Floats, holds_distances: bool, name: str, scale: float) -> Instance:
    if holds_distances:
        return Instance.from_distances(member, name=name, scale=scale)
    return Instance(member, rule=f"EUC_{member.shape[1]}D", name=name, scale=scale)


def _needs_scale(batch: Batch, wants_fractions: bool) -> bool:
    if batch.holds_distances:
        return any(_is_fractional(_usable_distances(matrix)) for matrix in batch.members)
    if wants_fractions or all(map(_is_in_unit_square, batch.members)):
        return True
    return any(map(_is_fractional, batch.members))


def _is_fractional(numbers: Floats) -> bool:
    return bool((np.floor(numbers) < numbers).any())


def _is_in_unit_square(points: Floats) -> bool:
    return bool(points.min() >= 0 and points.max() <= 1)


def _usable_distances(matrix: Floats) -> Floats:
    """Return the matrix with 0 for its diagonal, its forbidden edges and its invalid entries."""
    usable = np.where((matrix > 0) & (matrix <= MAX_DISTANCE), matrix, 0)
    np.fill_diagonal(usable, 0)
    return usable


def _choose_scale(file: InputFile, batch: Batch) -> int:
    """Return the power of ten by which to multiply all distances of the set."""
    if batch.holds_distances:
        lengths = [_measure_matrix(matrix) for matrix in batch.members]
        largest_coordinate = 0.0
    else:
        largest_coordinate = float(np.max([np.abs(points).max() for points in batch.members]))
        if not largest_coordinate <= MAX_COORDINATE:
            return 1  # The instance at fault is refused, with its number, when it is made.
        lengths = [_measure_points(points) for points in batch.members]
    longest = max(length.longest for length in lengths)
    edge = min((length.edge for length in lengths if length.edge > 0), default=math.inf)

    def can_grow(scale: int, limit: float) -> bool:
        larger = 10 * scale
        coordinates_fit = largest_coordinate * larger <= MAX_COORDINATE
        return larger <= _MAX_SCALE and longest * larger <= limit and coordinates_fit

    scale = 1
    if not batch.holds_distances and all(map(_is_in_unit_square, batch.members)):
        scale = _UNIT_SQUARE_SCALE
    else:
        while can_grow(scale, _USUAL_LONGEST):
            scale *= 10
    while edge * scale < _WANTED_EDGE and can_grow(scale, _MAX_LONGEST):
        scale *= 10
    if edge * scale < _MIN_EDGE:
        raise file.error(
            f"the distances range from about {edge:.3g} to {longest:.3g}, and no scale turns them "
            "all into whole numbers of 32 bits. Put instances of different sizes into separate "
            "sets, write inf for forbidden edges, or give a `scale` to accept the rounding"
        )
    return scale


def _measure_points(points: Floats) -> _Lengths:
    diagonal = math.hypot(*np.ptp(points, axis=0))
    # Points that are spread over a plane are about this far from their neighbours.
    return _Lengths(diagonal, diagonal / math.sqrt(2 * len(points)))


def _measure_matrix(matrix: Floats) -> _Lengths:
    usable = _usable_distances(matrix)
    longest = float(usable.max())
    # Nearest neighbours alone would mislead where cities come in pairs that almost coincide.
    usable[usable == 0] = np.inf
    nearest = np.sort(usable, axis=1)[:, :3]
    nearest = nearest[np.isfinite(nearest)]
    return _Lengths(longest, float(nearest.mean()) if len(nearest) else 0)
