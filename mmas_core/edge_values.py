"""Checks the matrices in which a user gives a value for every edge: a heuristic, or trails."""

import numpy as np
from numpy.typing import NDArray

from mmas_core.errors import InputError

_STRONGEST_TRAIL = 1e30  # a trail is a 32-bit float, and needs room for deposits
_REAL_KINDS = "biuf"  # numpy's codes for booleans, integers and floats


def checked_heuristic(given: object, cities: int) -> NDArray[np.float64]:
    """Return a user's heuristic as an array, or raise InputError.

    The diagonal may be infinite, as it is in 1 / distances, since no ant uses it.
    """
    matrix = _non_negative_matrix("heuristic", given, cities)
    is_infinite = np.isinf(matrix)
    np.fill_diagonal(is_infinite, False)
    _refuse_any(
        is_infinite,
        "heuristic",
        "is infinite, but must be finite. If two cities lie at one point, add a small number to "
        "the distances before you invert them",
    )
    return matrix


def checked_trails(given: object, cities: int) -> NDArray[np.float64]:
    """Return a user's trails as an array, or raise InputError."""
    matrix = _non_negative_matrix("trails", given, cities)
    _refuse_any(
        matrix > _STRONGEST_TRAIL,
        "trails",
        f"is too large: a trail must be finite, and at most {_STRONGEST_TRAIL:g}",
    )
    return matrix


def _non_negative_matrix(name: str, given: object, cities: int) -> NDArray[np.float64]:
    """Return the values as a square array without NaN or negative numbers, or raise InputError."""
    if hasattr(given, "toarray"):  # a sparse matrix of scipy's
        given = given.toarray()
    try:
        values = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name} must be a matrix of numbers: {error}") from error
    if values.dtype.kind not in _REAL_KINDS:
        found = values.dtype.name if isinstance(given, np.ndarray) else type(given).__name__
        raise InputError(f"{name} must be a matrix of real numbers, but got {found}")
    if values.shape != (cities, cities):
        raise InputError(
            f"{name} must have the shape ({cities}, {cities}), with a row and a column for each "
            f"city, but has the shape {values.shape}"
        )
    matrix = values.astype(np.float64, copy=False)
    _refuse_any(np.isnan(matrix), name, "is NaN, but must be a number of at least 0")
    _refuse_any(matrix < 0, name, "is negative, but must be at least 0")
    return matrix


def _refuse_any(is_wrong: NDArray[np.bool_], name: str, fault: str) -> None:
    """Raise InputError, which names the first wrong entry, if there is one."""
    if is_wrong.any():
        row, column = np.unravel_index(is_wrong.argmax(), is_wrong.shape)
        raise InputError(f"{name}[{row}, {column}] {fault}")
