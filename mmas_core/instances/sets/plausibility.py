"""This module refuses references that cannot be tour lengths of their instances.

A tour leaves each city once. So it is no shorter than the sum of the cities' distances to their
nearest neighbours, and no longer than the sum to their farthest. Those sums take quadratic time, so
for points they are computed only for a sample of the small instances. For the others it is enough
that a tour goes from the first city to the city farthest from it, and back.

The bounds have a margin, because references may have been computed with another rounding.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mmas_core.errors import InputError
from mmas_core.instances.instance import Instance

_MARGIN = 0.1
_MAX_COMPARED_PAIRS = 2_000_000  # This keeps the quadratic part below a tenth of a second.


def check_positive(references: list[float], names: list[str]) -> None:
    """Raise InputError unless all references are positive and finite."""
    for reference, name in zip(references, names, strict=True):
        if not 0 < reference < math.inf:
            hint = ". If the references are rewards, negate them" if reference < 0 else ""
            raise InputError(
                f"the reference of {name} is {reference:g}, but a tour's length must be positive "
                f"and finite{hint}"
            )


def check_are_lengths(references: list[float], instances: list[Instance], scale: float) -> None:
    """Raise InputError if a reference is far from every tour's length.

    The references are in the units of the instances' files, and `scale` is the one the user gave.
    """
    pairs = sum(instance.cities**2 for instance in instances)
    stride = math.ceil(pairs / _MAX_COMPARED_PAIRS)
    pairs_left = _MAX_COMPARED_PAIRS
    for index, (reference, instance) in enumerate(zip(references, instances, strict=True)):
        is_sampled = index % stride == 0 and instance.cities**2 <= pairs_left
        if is_sampled:
            pairs_left -= instance.cities**2
        shortest, longest = _bounds(instance, is_sampled)
        to_file_units = instance.unit / scale
        rounding = 2 * instance.cities  # Each edge is off by up to 1, in a bound and in a tour.
        if reference < (1 - _MARGIN) * (shortest - rounding) * to_file_units:
            cause = f"no tour of that instance is shorter than {shortest * to_file_units:.6g}"
        elif reference > (1 + _MARGIN) * (longest + rounding) * to_file_units:
            cause = f"no tour of that instance is longer than {longest * to_file_units:.6g}"
        else:
            continue
        raise InputError(
            f"the reference of {instance.name} is {reference:.10g}, but {cause}. Give the "
            "references in the order and in the units of the instances' file, before any `scale`"
        )


def _bounds(instance: Instance, compares_all_pairs: bool) -> tuple[int, int]:
    """Return a lower and an upper bound on the length of every tour."""
    cities = np.arange(instance.cities)
    if instance.matrix is not None:
        return _bounds_from_matrix(instance.matrix.astype(np.int64))
    farthest = int(instance.distances(0, cities).max())
    if not compares_all_pairs:
        return 2 * farthest, 2 * farthest * instance.cities
    shortest, longest = _bounds_from_matrix(instance.distances(cities[:, np.newaxis], cities))
    return max(shortest, 2 * farthest), longest


def _bounds_from_matrix(matrix: NDArray[np.int64]) -> tuple[int, int]:
    """Return the sums of the rows' smallest and largest distances. This overwrites the diagonal."""
    farthest = matrix.max(axis=1)
    np.fill_diagonal(matrix, farthest)
    return int(matrix.min(axis=1).sum()), int(farthest.sum())
