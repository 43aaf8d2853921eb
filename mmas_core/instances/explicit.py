"""TSPLIB files that list their distances."""

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances.distances import Floats
from mmas_core.instances.document import Document, Line
from mmas_core.instances.instance import Instance, MatrixEntryError

_FULL = "FULL_MATRIX"
# Whether it is the upper triangle, row by row, and whether it has the diagonal.
# In a symmetric matrix, one triangle's columns are the other's rows.
_TRIANGLES = {
    "UPPER_ROW": (True, False), "LOWER_COL": (True, False),
    "LOWER_ROW": (False, False), "UPPER_COL": (False, False),
    "UPPER_DIAG_ROW": (True, True), "LOWER_DIAG_COL": (True, True),
    "LOWER_DIAG_ROW": (False, True), "UPPER_DIAG_COL": (False, True),
}  # fmt: skip


def read_explicit(document: Document, name: str, scale: float | None) -> Instance:
    form, dimension = document.word("EDGE_WEIGHT_FORMAT"), document.header.get("DIMENSION")
    if form not in (forms := [_FULL, *_TRIANGLES]):
        raise document.error(
            f"EDGE_WEIGHT_FORMAT is {form or 'missing'}, not one of {', '.join(forms)}",
            document.header.get("EDGE_WEIGHT_FORMAT"),
        )
    if dimension is None:
        raise document.error("DIMENSION is missing")
    if (cities := document.whole(dimension.text, dimension, "DIMENSION")) < 1:
        raise document.error("DIMENSION must be 1 or more", dimension)
    if (lines := document.sections.get("EDGE_WEIGHT_SECTION")) is None:
        raise document.error("EDGE_WEIGHT_SECTION is missing")
    parts = [_numbers(document, line) for line in lines]
    is_upper, has_diagonal = _TRIANGLES.get(form or "", (False, False))
    expected = cities**2 if form == _FULL else cities * (cities - 1 + 2 * has_diagonal) // 2
    if (found := sum(map(len, parts))) != expected:
        raise document.error(
            f"DIMENSION is {cities}, so {form} has {expected} distances, but {found} follow"
            + "; is the file cut off?" * (found < expected),
            dimension,
        )
    is_listed = np.ones((cities, cities), dtype=bool)
    if form != _FULL:
        lower = np.tril(is_listed, has_diagonal - 1)
        is_listed = lower.T if is_upper else lower
    matrix = np.zeros((cities, cities))
    matrix[is_listed] = np.concatenate([np.empty(0), *parts])
    try:
        return Instance.from_distances(
            np.where(is_listed, matrix, matrix.T), name=name, scale=scale
        )
    except MatrixEntryError as error:
        row, column = error.row, error.column
        cell = row * cities + column if is_listed[row, column] else column * cities + row
        position = is_listed.ravel()[:cell].sum()
        line = lines[np.searchsorted(np.cumsum([len(part) for part in parts]), position, "right")]
        raise document.error(str(error), line) from error
    except InputError as error:
        raise document.error(str(error)) from error


def _numbers(document: Document, line: Line) -> Floats:
    try:
        return np.array(line.text.split(), dtype=np.float64)
    except ValueError as error:
        raise document.error(f"expected distances, not {line.text[:60]!r}", line) from error
