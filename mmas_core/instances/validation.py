"""This module checks the points or distances of a new instance, and makes read-only copies."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.errors import InputError
from mmas_core.instances import rounding
from mmas_core.instances.distances import ON_THE_GLOBE, RULES, Floats

MAX_CITIES = 1_000_000
MAX_DISTANCE = 2**32 - 1
MAX_COORDINATE = 1e15  # Whole numbers are exact in a double up to here.

# Computed distances may differ in their last bits from one direction to the other.
_RELATIVE_ASYMMETRY_ALLOWED = 1e-10


class MatrixEntryError(InputError):
    """One entry of a distance matrix is wrong.

    `row` and `column` count from 0. They let a file's reader name the line of the entry.
    """

    # The defaults let pickle rebuild the error from its message alone.
    def __init__(self, cause: str, row: int = 0, column: int = 0) -> None:
        super().__init__(cause)
        self.row = row
        self.column = column


def as_floats(numbers: ArrayLike, scale: float | None = None) -> Floats:
    """Return a new array of the numbers as floats, multiplied by `scale` if it is given."""
    if scale is None:
        scale = 1
    else:
        rounding.check_scale(scale)
    try:
        with np.errstate(over="ignore"):  # An overflow gives infinity, which is refused later.
            # Adding 0.0 turns -0.0 into 0.0, so that both give the same content hash.
            return np.asarray(numbers, dtype=np.float64) * scale + 0.0
    except (TypeError, ValueError) as error:
        raise InputError(f"expected rows of numbers: {error}") from error


def validated_points(points: ArrayLike, rule: str, scale: float | None) -> Floats:
    """Return the points, scaled and read-only. Raise InputError if they do not suit the rule."""
    axes, measure = RULES[rule]
    if rule in ON_THE_GLOBE and scale not in (None, 1):
        raise InputError(
            f"{rule} coordinates are degrees, which cannot be scaled. Leave out the scale"
        )
    scaled = as_floats(points, scale)
    if scaled.ndim != 2 or scaled.shape[1] != axes or len(scaled) == 0:
        raise InputError(
            f"{rule} needs {axes} coordinates for each city, but the array of points has shape "
            f"{scaled.shape}"
        )
    if len(scaled) > MAX_CITIES:
        raise InputError(f"the instance has {len(scaled)} cities, but the limit is {MAX_CITIES}")
    if not (np.abs(scaled) <= MAX_COORDINATE).all():  # NaN fails this comparison too.
        raise InputError(f"coordinates must be finite numbers within ±{MAX_COORDINATE:g}")
    if rule == "GEOM" and np.abs(scaled[:, 0]).max() > rounding.MAX_LATITUDE:
        raise InputError(
            "a latitude is outside -90 to 90. With GEOM, give the latitude first, and then the "
            "longitude"
        )
    span = measure(scaled.min(axis=0), scaled.max(axis=0))  # This is the bounding box's diagonal.
    if span > MAX_DISTANCE:
        raise InputError(
            f"the points span a distance of {span:.3g}, but the largest distance allowed is "
            f"{MAX_DISTANCE}. Give a smaller scale"
        )
    scaled.setflags(write=False)
    return scaled


def validated_matrix(distances: ArrayLike, scale: float | None) -> NDArray[np.uint32]:
    """Return the distances scaled, rounded and read-only, with zeros on the diagonal.

    Raise InputError unless they form a symmetric matrix whose entries fit into 32 bits.
    """
    matrix = as_floats(distances, scale)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) == 0:
        raise InputError(f"distances must be a square matrix, not shape {matrix.shape}")
    np.fill_diagonal(matrix, 0)  # Files often have a large number there.
    _check_range(matrix)
    _check_symmetry(matrix)
    if scale is None:
        rounding.check_matrix(matrix)
    # The smaller of the two directions is taken, so that both round to the same number. Written
    # out like this, the rounding needs one temporary matrix less than `nearest_integer` would.
    rounded = np.floor(np.minimum(matrix, matrix.T) + 0.5).astype(np.uint32, order="C")
    rounded.setflags(write=False)
    return rounded


def _check_range(matrix: Floats) -> None:
    is_in_range = (matrix >= 0) & (matrix <= MAX_DISTANCE)
    if not is_in_range.all():
        row, column = _first_true_entry(~is_in_range)
        cause = f"{_describe_entry(matrix, row, column)}, and must be from 0 to {MAX_DISTANCE}"
        raise MatrixEntryError(cause, row, column)


def _check_symmetry(matrix: Floats) -> None:
    is_asymmetric = np.tril(np.abs(matrix - matrix.T) > _RELATIVE_ASYMMETRY_ALLOWED * matrix)
    if is_asymmetric.any():
        row, column = _first_true_entry(is_asymmetric)
        entry = _describe_entry(matrix, row, column)
        cause = (
            f"the matrix is not symmetric: {entry}, but the distance back is "
            f"{matrix[column, row]:.12g}"
        )
        raise MatrixEntryError(cause, row, column)


def _first_true_entry(mask: NDArray[np.bool_]) -> tuple[int, int]:
    """Return the row and column of the first True in a square mask, going row by row."""
    return divmod(int(mask.argmax()), len(mask))


def _describe_entry(matrix: Floats, row: int, column: int) -> str:
    return f"the distance from city {row + 1} to {column + 1} is {matrix[row, column]:.12g}"
