"""This module reads the TSPLIB files that list their distances.

    DIMENSION : 3
    EDGE_WEIGHT_TYPE : EXPLICIT
    EDGE_WEIGHT_FORMAT : UPPER_ROW
    EDGE_WEIGHT_SECTION
    50 70
    30

EDGE_WEIGHT_FORMAT says which entries of the matrix are listed: all of them, or one triangle with or
without the diagonal. The numbers fill those entries in order, wherever the lines break. Any other
entry takes the value of its mirror image.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmas_core.errors import InputError
from mmas_core.instances.distances import Floats
from mmas_core.instances.input_file import CUT_OFF_HINT, InputFile, Line, quote_line
from mmas_core.instances.instance import Instance
from mmas_core.instances.tsplib_document import TsplibDocument
from mmas_core.instances.validation import MatrixEntryError, check_symmetry


class _Triangle(NamedTuple):
    """This names the triangle of a matrix that a file's numbers fill, row by row."""

    is_upper: bool
    has_diagonal: bool


_FULL_MATRIX = "FULL_MATRIX"
# In a symmetric matrix, one triangle's columns are the other triangle's rows.
_TRIANGLES = {
    "UPPER_ROW": _Triangle(is_upper=True, has_diagonal=False),
    "LOWER_COL": _Triangle(is_upper=True, has_diagonal=False),
    "LOWER_ROW": _Triangle(is_upper=False, has_diagonal=False),
    "UPPER_COL": _Triangle(is_upper=False, has_diagonal=False),
    "UPPER_DIAG_ROW": _Triangle(is_upper=True, has_diagonal=True),
    "LOWER_DIAG_COL": _Triangle(is_upper=True, has_diagonal=True),
    "LOWER_DIAG_ROW": _Triangle(is_upper=False, has_diagonal=True),
    "UPPER_DIAG_COL": _Triangle(is_upper=False, has_diagonal=True),
}
_MATRIX_FORMATS = (_FULL_MATRIX, *_TRIANGLES)


def read_tsplib_matrix(document: TsplibDocument, name: str, scale: float | None) -> Instance:
    """Return the instance in a TSPLIB file whose EDGE_WEIGHT_TYPE is EXPLICIT."""
    matrix_format = _matrix_format(document)
    cities = _count_cities(document)
    lines = document.sections.get("EDGE_WEIGHT_SECTION")
    if lines is None:
        raise document.error("EDGE_WEIGHT_SECTION is missing")
    numbers_by_line = [_parse_distances(document, line) for line in lines]
    counts_by_line = [len(numbers) for numbers in numbers_by_line]
    # The count is checked first, so that a wrong DIMENSION cannot allocate a huge matrix.
    _check_count(document, matrix_format, cities, sum(counts_by_line))

    is_listed = _listed_entries(matrix_format, cities)
    matrix = np.zeros((cities, cities))
    if numbers_by_line:  # The triangle of a single city may be empty.
        matrix[is_listed] = np.concatenate(numbers_by_line)
    matrix = np.where(is_listed, matrix, matrix.T)
    try:
        instance = Instance.from_distances(matrix, name=name, scale=scale)
        if document.first_word("TYPE") != "ATSP":
            _check_is_symmetric(instance)
    except MatrixEntryError as error:
        position = _position_in_section(is_listed, error.row, error.column)
        line_index = np.searchsorted(np.cumsum(counts_by_line), position, side="right")
        raise document.error(str(error), lines[line_index]) from error
    except InputError as error:
        raise document.error(str(error)) from error
    return instance


def _check_is_symmetric(instance: Instance) -> None:
    """Raise MatrixEntryError for an asymmetric matrix, in a file whose TYPE is not ATSP."""
    assert instance.matrix is not None
    try:
        check_symmetry(instance.matrix)
    except MatrixEntryError as error:
        cause = f"{error}. If that is meant, give the file the line `TYPE: ATSP`"
        raise MatrixEntryError(cause, error.row, error.column) from error


def _matrix_format(document: TsplibDocument) -> str:
    """Return the value of EDGE_WEIGHT_FORMAT, which must name a form of matrix."""
    matrix_format = document.first_word("EDGE_WEIGHT_FORMAT") or "missing"
    if matrix_format not in _MATRIX_FORMATS:
        cause = f"EDGE_WEIGHT_FORMAT is {matrix_format}, not one of {', '.join(_MATRIX_FORMATS)}"
        raise document.error(cause, document.header.get("EDGE_WEIGHT_FORMAT"))
    return matrix_format


def _count_cities(document: TsplibDocument) -> int:
    """Return the value of DIMENSION, which a matrix cannot do without."""
    cities = document.dimension()
    if cities is None:
        raise document.error("DIMENSION is missing")
    if cities < 1:
        raise document.error("DIMENSION must be 1 or more", document.header["DIMENSION"])
    return cities


def _parse_distances(file: InputFile, line: Line) -> Floats:
    try:
        return np.array(line.text.split(), dtype=np.float64)
    except ValueError as error:
        raise file.error(f"expected distances, not {quote_line(line)}", line) from error


def _check_count(document: TsplibDocument, matrix_format: str, cities: int, count: int) -> None:
    """Raise InputError unless `count` is the number of distances that the format has."""
    if matrix_format == _FULL_MATRIX:
        expected = cities**2
    elif _TRIANGLES[matrix_format].has_diagonal:
        expected = cities * (cities + 1) // 2
    else:
        expected = cities * (cities - 1) // 2
    if count == expected:
        return
    cause = (
        f"DIMENSION is {cities}, so {matrix_format} has {expected} distances, but {count} follow"
    )
    if count < expected:
        cause += CUT_OFF_HINT
    raise document.error(cause, document.header["DIMENSION"])


def _listed_entries(matrix_format: str, cities: int) -> NDArray[np.bool_]:
    """Return a square mask of the entries that a file of this format lists."""
    if matrix_format == _FULL_MATRIX:
        return np.ones((cities, cities), dtype=bool)
    triangle = _TRIANGLES[matrix_format]
    last_diagonal = 0 if triangle.has_diagonal else -1
    lower = np.tri(cities, k=last_diagonal, dtype=bool)
    return lower.T if triangle.is_upper else lower


def _position_in_section(is_listed: NDArray[np.bool_], row: int, column: int) -> int:
    """Return how many numbers the file lists before the one that gave this entry its value."""
    if not is_listed[row, column]:
        row, column = column, row
    return int(is_listed[:row].sum() + is_listed[row, :column].sum())
