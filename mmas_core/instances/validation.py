"""This module checks the points or distances of a new instance, and makes read-only copies."""

from typing import NamedTuple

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
_FEWEST_CITIES_IN_A_TRIANGLE = 3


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


class ValidatedMatrix(NamedTuple):
    """An instance's distances, and a mask of its forbidden edges if it has any."""

    distances: NDArray[np.uint32]
    forbidden: NDArray[np.bool_] | None


def validated_matrix(distances: ArrayLike, scale: float | None) -> ValidatedMatrix:
    """Return the distances scaled, rounded and read-only, with zeros on the diagonal.

    An infinite distance forbids its edge, and is replaced by a penalty. Raise InputError unless the
    distances form a square matrix whose other entries fit into 32 bits.
    """
    matrix = as_floats(distances, scale)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) == 0:
        raise InputError(f"distances must be a square matrix, not shape {matrix.shape}")
    np.fill_diagonal(matrix, 0)  # Files often have a large number there.
    forbidden = np.isposinf(matrix)
    if forbidden.any():
        forbidden &= np.isposinf(as_floats(distances))  # The scale may have caused an overflow.
        _check_no_city_is_cut_off(forbidden)
        matrix[forbidden] = 0
    _check_range(matrix)
    if scale is None:
        rounding.check_matrix(matrix)

    if not _asymmetric_entries(matrix).any():
        matrix = np.minimum(matrix, matrix.T)  # so that both directions round to the same number
    elif not forbidden.any():
        _check_is_no_triangle(matrix)
    # In place, the rounding needs fewer temporary matrices than `nearest_integer` would.
    matrix += 0.5
    rounded = np.floor(matrix, out=matrix).astype(np.uint32, order="C")

    if forbidden.any():
        longer_than_any_tour = int(rounded.max(axis=1).sum(dtype=np.int64)) + 1
        rounded[forbidden] = min(longer_than_any_tour, MAX_DISTANCE)
    rounded.setflags(write=False)
    forbidden.setflags(write=False)
    return ValidatedMatrix(rounded, forbidden if forbidden.any() else None)


def check_symmetry(matrix: NDArray[np.uint32]) -> None:
    """Raise MatrixEntryError for the first distance that differs from the distance back."""
    is_asymmetric = np.tril(matrix != matrix.T)
    if is_asymmetric.any():
        row, column = _first_true_entry(is_asymmetric)
        cause = (
            f"the matrix is not symmetric: the distance from city {row + 1} to {column + 1} is "
            f"{matrix[row, column]}, but the distance back is {matrix[column, row]}"
        )
        raise MatrixEntryError(cause, row, column)


def _check_range(matrix: Floats) -> None:
    is_in_range = (matrix >= 0) & (matrix <= MAX_DISTANCE)
    if not is_in_range.all():
        row, column = _first_true_entry(~is_in_range)
        cause = (
            f"{_describe_entry(matrix, row, column)}, and must be from 0 to {MAX_DISTANCE}, or "
            "inf to forbid the edge"
        )
        raise MatrixEntryError(cause, row, column)


def _check_no_city_is_cut_off(forbidden: NDArray[np.bool_]) -> None:
    for axis, direction in ((1, "from"), (0, "to")):
        is_cut_off = forbidden.sum(axis=axis) == len(forbidden) - 1
        if is_cut_off.any():
            city = int(is_cut_off.argmax())
            cause = f"every distance {direction} city {city + 1} is inf, so there is no tour"
            raise MatrixEntryError(cause, city, city)


def _check_is_no_triangle(matrix: Floats) -> None:
    """Refuse an asymmetric matrix that is probably one half of a symmetric one."""
    if len(matrix) < _FEWEST_CITIES_IN_A_TRIANGLE:
        return
    for side, half in (("below", np.tril(matrix)), ("above", np.triu(matrix))):
        if not half.any():
            raise InputError(
                f"every distance {side} the diagonal is 0, so the matrix is not symmetric. If it "
                "is meant to be, fill in that half, or leave its cells blank in a file"
            )


def _asymmetric_entries(matrix: Floats) -> NDArray[np.bool_]:
    return np.abs(matrix - matrix.T) > _RELATIVE_ASYMMETRY_ALLOWED * matrix


def _first_true_entry(mask: NDArray[np.bool_]) -> tuple[int, int]:
    """Return the row and column of the first True in a square mask, going row by row."""
    return divmod(int(mask.argmax()), len(mask))


def _describe_entry(matrix: Floats, row: int, column: int) -> str:
    return f"the distance from city {row + 1} to {column + 1} is {matrix[row, column]:.12g}"
