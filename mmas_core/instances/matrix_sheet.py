"""A matrix of distances in a table: bare, after a count, or with labels."""

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances.delimited import (
    Row,
    Sheet,
    check_thousands,
    decimal_mark,
    has_numbers,
    is_digits,
    is_number,
    to_float,
    with_whole_names,
)
from mmas_core.instances.distances import Floats
from mmas_core.instances.instance import Instance, MatrixEntryError
from mmas_core.instances.point_columns import is_numbering, named_axes, whole_number

_WIDEST_LIST = 4  # a city's number and three coordinates
_BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "x", "X", "NA")


def read_matrix(sheet: Sheet, name: str, scale: float | None) -> Instance | None:
    """None unless it is one."""
    rows, document = sheet.rows, sheet.document
    if len(rows) > 1 and len(rows) ** 2 > 4 * sum(len(row.cells) for row in rows) + 1000:
        return None
    rows = with_whole_names(sheet, rows)
    if not rows:
        return None
    width = len(rows[-1].cells)
    # Perhaps with a delimiter at each line's end, and perhaps with a column of labels.
    widths = [width - 1] * (not any(row.cell(width - 1) for row in rows)) + [width]
    for cities, labels in ((each - labels, labels) for each in widths for labels in (0, 1)):
        above, body = rows[:-cities], rows[-cities:]
        if not 3 <= cities <= len(rows) or any(any(row.cells[cities + labels :]) for row in body):
            continue
        if not labels and _starts_too_early(body):
            continue
        if not _is_preface(above, body, labels) or (matrix := _body(sheet, body, labels)) is None:
            continue
        if not (looks_like_distances(matrix) or _is_faulty_matrix(matrix, labels)):
            continue
        for count in (row for row in above[-2:] if _is_count(row)):
            if int(count.cells[0]) != cities:
                cause = f"this announces {count.cells[0]} cities, but the matrix has {cities}"
                raise document.error(cause, count.line)
        if not above and cities > _WIDEST_LIST and (matrix[0] == np.arange(cities)).all():
            cause = "this is read as distances. If it is labels, leave its first cell empty."
            document.warn(cause, body[0].line)
        if any(_has_mark(row.cells[labels:]) for row in body):  # spares a large whole matrix
            cells = ((cell, row.line) for row in body for cell in row.cells[labels:])
            check_thousands(document, cells)
        document.layout = "a matrix of distances" + " with labels" * labels
        try:
            return Instance.from_distances(matrix, name=name, scale=scale)
        except MatrixEntryError as error:
            hint = ". If these are points, name x and y in a header" * (cities < 20)
            raise document.error(f"{error}{hint}", body[error.row].line) from error
        except InputError as error:
            raise document.error(str(error)) from error
    return None


def looks_like_distances(square: Floats) -> bool:
    diagonal, apart = np.diag(square), square[~np.eye(len(square), dtype=bool)]
    if not ((apart >= 0).all() and apart.any()):
        return False
    is_symmetric = np.allclose(square, square.T, equal_nan=True)
    if not np.nan_to_num(diagonal).any():
        return bool(is_symmetric or apart.all())
    return bool(is_symmetric and diagonal.min() == diagonal.max() > apart.max())


def _is_faulty_matrix(square: Floats, labels: int) -> bool:
    """Too wide for points, and with a diagonal or a symmetry that they would not have."""
    is_wide = (~np.isnan(square).all(axis=0)).sum() + labels > _WIDEST_LIST
    has_diagonal = len(set(np.nan_to_num(np.diag(square)))) == 1
    return bool(is_wide and (has_diagonal or np.allclose(square, square.T, equal_nan=True)))


def _has_mark(cells: list[str]) -> bool:
    text = "".join(cells)
    return "." in text or "," in text


def _is_count(row: Row) -> bool:
    return is_digits(row.cells[0]) and not any(row.cells[1:])


def _starts_too_early(rows: list[Row]) -> bool:
    """With the count, or with labels beside their corner, in place of a row of distances."""
    if _is_count(rows[0]) and rows[1].cell(2):
        return True
    if not (is_number(rows[0].cells[0]) or rows[0].cells[0] in _BLANKS):
        return True
    names = list(filter(None, rows[0].cells))
    if len(names) >= len(rows) or not names:
        return False
    is_corner_empty = not rows[0].cells[0] or len(rows[0].cells) < len(rows[1].cells) > 2
    is_numbered = len(names) > 2 and is_numbering(list(map(whole_number, names)))
    return is_corner_empty and (is_number(rows[1].cell(1)) or is_numbered)


def _is_preface(above: list[Row], body: list[Row], labels: int) -> bool:
    """Whether nothing but a title, a count and the columns' labels stands above the matrix."""
    if not above:
        return True
    header, cities = list(filter(None, above[-1].cells)), len(body)
    own = [row.cells[0] for row in body] * labels
    counts = ([str(n + first) for n in range(cities)] for first in (0, 1))
    if header[-cities:] in (own, *counts):
        return not any(map(has_numbers, above[:-1]))
    return not (named_axes(header) or any(map(has_numbers, above)))


def _body(sheet: Sheet, rows: list[Row], labels: int) -> Floats | None:
    """A blank takes its mirror image, so one triangle is enough. None if there is text in it."""
    cities = len(rows)
    cells = [(row.cells[labels:] + [""] * cities)[:cities] for row in rows]
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError:
        numbers = [
            (c, row.line) for row, own in zip(rows, cells, strict=True) for c in own if is_number(c)
        ]
    if 2 * len(numbers) < cities * (cities - 1):
        return None
    mark = decimal_mark(sheet.document, numbers, sheet.delimiter)
    matrix = np.full((cities, cities), np.nan)
    for city, own in enumerate(cells):
        try:
            matrix[city] = [np.nan if cell in _BLANKS else to_float(cell, mark) for cell in own]
        except ValueError as error:
            if cities + labels <= _WIDEST_LIST or len(numbers) <= cities * (cities - 1):
                return None
            cause = f"expected distances, not {rows[city].line.text.strip()[:60]!r}"
            raise sheet.document.error(cause, rows[city].line) from error
    return np.where(np.isnan(matrix), matrix.T, matrix)
