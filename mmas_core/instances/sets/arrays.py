"""This module reads a set's instances, or their references, from an array in the `.npy` format.

The shape says what an array of instances holds:

- (N, n, 2) and (N, n, 3) hold points. As in a single instance, a further first column may number
  the cities.
- (N, n, n) holds distances. With 3 cities, the values must also look like distances.
- Without the first axis, the array is a set of one.

The header is checked before any number is read.
"""

import math

import numpy as np

from mmas_core.instances.distances import Floats
from mmas_core.instances.input_file import InputFile
from mmas_core.instances.matrix_sheet import looks_like_distances
from mmas_core.instances.npy import read_header, read_npy
from mmas_core.instances.numbering import is_numbering
from mmas_core.instances.sets.batch import Batch
from mmas_core.instances.sets.refusals import check_city_count, check_instance_count, pickle_error


def could_hold_instances(shape: tuple[int, ...]) -> bool:
    """Return whether an array of this shape could hold one or many instances."""
    if len(shape) not in (2, 3):
        return False
    cities, columns = shape[-2:]
    return columns in (2, 3) or (columns == cities and cities > 1)


def read_batch(file: InputFile, data: bytes) -> Batch:
    """Return the instances in `data`, the content of a `.npy` file."""
    shape = _plain_shape(file, data)
    could_be_numbered_points = len(shape) in (2, 3) and shape[-1] == 4
    if not could_hold_instances(shape) and not could_be_numbered_points:
        raise file.error(_explain_shape(shape))
    check_instance_count(file, math.prod(shape[:-2]))
    cities, columns = shape[-2:]
    check_city_count(file, cities)
    array = _read_numbers(file, data).reshape(-1, cities, columns)

    if cities == columns and cities > 3:
        # A single square array could also be a flattened batch, with an instance in each row.
        if len(shape) == 2 and not looks_like_distances(array[0]):
            raise file.error(_explain_shape(shape))
        return Batch(list(array), holds_distances=True)
    if cities == columns == 3 and all(map(looks_like_distances, array)):
        return Batch(list(array), holds_distances=True)

    members = list(array)
    if columns > 2 and cities > 2 and all(is_numbering(rows[:, 0].tolist()) for rows in members):
        members = [rows[rows[:, 0].argsort(), 1:] for rows in members]
    axes = members[0].shape[1]
    if axes > 3:
        raise file.error(_explain_shape(shape))
    if axes == 3:
        file.warn(
            "the last column is read as z, a third coordinate. If it holds something else, such "
            "as demands, remove it."
        )
    return Batch(members)


def read_lengths(file: InputFile, data: bytes, count: int) -> list[float]:
    """Return the `count` numbers in `data`, the content of a `.npy` file with one row or column."""
    shape = _plain_shape(file, data)
    if len(shape) > 3 or math.prod(shape) != count or max(shape, default=1) != count:
        raise file.error(
            f"the references have shape {shape}, but the set has {count} instances. Give one "
            "length for each instance"
        )
    return [float(length) for length in _read_numbers(file, data).ravel()]


def _plain_shape(file: InputFile, data: bytes) -> tuple[int, ...]:
    """Return the array's shape, or raise InputError if the array is pickled."""
    header = read_header(file.path, data)
    if header.dtype.hasobject:
        raise pickle_error(file)
    return header.shape


def _read_numbers(file: InputFile, data: bytes) -> Floats:
    with np.errstate(all="ignore"):  # What does not fit into a double is refused later.
        numbers = read_npy(file.path, data)
        numbers += 0.0  # This quiets a signalling NaN, of which numpy would warn later.
    return numbers


def _explain_shape(shape: tuple[int, ...]) -> str:
    message = (
        f"an array of shape {shape} cannot be read as a set. For N instances of n cities, save "
        "points in the shape (N, n, 2) or (N, n, 3), or distances in the shape (N, n, n)"
    )
    if len(shape) == 3 and shape[1] in (2, 3):
        return f"{message}. If the coordinates come first, save `array.transpose(0, 2, 1)`"
    if len(shape) == 2 and shape[1] % 2 == 0:
        return f"{message}. If each row is x y x y ..., save `array.reshape({shape[0]}, -1, 2)`"
    return message
