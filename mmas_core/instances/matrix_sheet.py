"""This module recognises and reads a matrix of distances in a text table.

    3
    ,A,B,C
    A,0,50,70
    B,50,0,30
    C,70,30,0

The count of cities, a title, the row of labels and the column of labels are all optional. One
triangle may be blank, and each line may end in a delimiter.

The matrix is sought from the bottom up. The last row's width gives the number of cities, n, so the
last n rows would be the matrix. This is tried without and with a column of labels. A try succeeds
if only a title, a count and labels stand above those rows, and their numbers look like distances.
That last test matters because a table of up to four columns could be a list of points too.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances.delimited import Sheet, SheetRow
from mmas_core.instances.distances import Floats
from mmas_core.instances.input_file import InputFile, Line, quote_line
from mmas_core.instances.instance import Instance
from mmas_core.instances.numbering import FIRST_CITY_NUMBERS, is_numbering
from mmas_core.instances.numerals import (
    check_thousands,
    find_decimal_mark,
    is_digits,
    is_number,
    to_float,
    whole_number,
)
from mmas_core.instances.point_columns import find_named_axes
from mmas_core.instances.request import Request
from mmas_core.instances.spaced_names import join_names
from mmas_core.instances.validation import MatrixEntryError

_MIN_CITIES = 3
_MAX_POINT_LIST_COLUMNS = 4  # These are a city's number and three coordinates.
_HINT_AT_POINTS_BELOW_CITIES = 20  # A faulty matrix this small may have been meant as points.
_BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "x", "X", "NA")
# Even a triangle fills half of its square. A table that fills less than a quarter is no matrix,
# once a margin has been allowed for titles.
_MAX_ENTRIES_PER_CELL = 4
_MARGIN_ENTRIES = 1000


class _MatrixBlock(NamedTuple):
    """The part of a table that may be a matrix.

    `rows` holds one row for each city, and `above` the rows before them. `label_columns` is 1 if
    each row starts with a label, and otherwise 0.
    """

    above: list[SheetRow]
    rows: list[SheetRow]
    label_columns: int

    @property
    def cities(self) -> int:
        return len(self.rows)

    @property
    def has_labels(self) -> bool:
        return self.label_columns > 0

    def distance_cells(self, row: SheetRow) -> list[str]:
        """Return the row's cells without its label, padded with blanks to one for each city."""
        cells = row.cells[self.label_columns : self.label_columns + self.cities]
        return cells + [""] * (self.cities - len(cells))


def read_matrix(sheet: Sheet, request: Request) -> Instance | None:
    """Return the instance whose matrix the sheet holds, or None if the sheet holds no matrix."""
    if not sheet.rows or _is_far_from_square(sheet.rows):
        return None
    for block in _possible_blocks(join_names(sheet, sheet.rows)):
        if not block.has_labels and _starts_with_heading(block.rows):
            continue
        if not _has_only_headings_above(block) and not _has_places_named_like_axes(sheet, block):
            continue
        matrix = _parse_block(sheet, block)
        if matrix is None:
            continue
        if looks_like_distances(matrix) or _is_faulty_matrix(matrix, block.label_columns):
            return _make_instance(sheet, block, matrix, request)
    return None


def read_known_matrix(sheet: Sheet, request: Request) -> Instance:
    """Return the instance of a sheet that is known to hold a matrix's rows and nothing else."""
    file = sheet.file
    block = _MatrixBlock([], sheet.rows, label_columns=0)
    width = max(len(row.cells) for row in sheet.rows)
    if width != block.cities or _is_far_from_square(sheet.rows):
        raise file.error(
            f"a matrix of distances must be square, but this has {block.cities} rows of up to "
            f"{width} entries. Give the distances from every city to every city"
        )
    matrix = _parse_block(sheet, block)
    if matrix is None:
        raise file.error("the matrix of distances has entries that are not numbers")
    file.layout = "a matrix of distances"
    return _instance_of_block(file, block, matrix, request, hint="")


def looks_like_distances(square: Floats) -> bool:
    """Return whether a square array is likelier to hold distances than points.

    The entries off the diagonal must not be negative, nor all zero. If the diagonal is zero or
    blank, they must be symmetric or all positive. Any other diagonal must be one number that is
    larger than all that are finite, and they must be symmetric.
    """
    diagonal = np.diag(square)
    off_diagonal = square[~np.eye(len(square), dtype=bool)]
    if not (off_diagonal >= 0).all() or not off_diagonal.any():
        return False
    is_diagonal_zero = not np.nan_to_num(diagonal).any()
    if is_diagonal_zero:
        return _is_symmetric(square) or bool(off_diagonal.all())
    is_diagonal_constant = diagonal.min() == diagonal.max()
    is_diagonal_largest = diagonal.max() > off_diagonal[np.isfinite(off_diagonal)].max(initial=0)
    return bool(is_diagonal_constant and is_diagonal_largest and _is_symmetric(square))


def _is_symmetric(square: Floats) -> bool:
    return np.allclose(square, square.T, equal_nan=True)


def _is_faulty_matrix(square: Floats, label_columns: int) -> bool:
    """Return whether the array was meant as a matrix, although it does not look like distances.

    It was if it is too wide for a list of points, and has a constant diagonal or a symmetry that
    points would not have. Reading it as a matrix gives an error that names the faulty entry.
    """
    is_column_blank = np.isnan(square).all(axis=0)
    filled_columns = np.count_nonzero(~is_column_blank)
    if label_columns + filled_columns <= _MAX_POINT_LIST_COLUMNS:
        return False
    is_diagonal_constant = len(set(np.nan_to_num(np.diag(square)))) == 1
    return is_diagonal_constant or _is_symmetric(square)


def _is_far_from_square(rows: list[SheetRow]) -> bool:
    """Return whether the rows have far too few cells for a matrix. This spares long point lists."""
    cells = sum(len(row.cells) for row in rows)
    return len(rows) ** 2 > _MAX_ENTRIES_PER_CELL * cells + _MARGIN_ENTRIES


def _possible_blocks(rows: list[SheetRow]) -> Iterator[_MatrixBlock]:
    """Yield each way in which the last rows could form a square."""
    last_width = len(rows[-1].cells)
    if any(row.cell(last_width - 1) for row in rows):
        widths = [last_width]
    else:
        widths = [last_width - 1, last_width]  # Each line may end in a delimiter.
    for width in widths:
        for label_columns in (0, 1):
            cities = width - label_columns
            if not _MIN_CITIES <= cities <= len(rows):
                continue
            matrix_rows = rows[-cities:]
            has_longer_row = any(any(row.cells[width:]) for row in matrix_rows)
            if not has_longer_row:
                yield _MatrixBlock(rows[:-cities], matrix_rows, label_columns)


def _is_count(row: SheetRow) -> bool:
    """Return whether the row holds one whole number and nothing else."""
    return is_digits(row.cells[0]) and not any(row.cells[1:])


def _starts_with_heading(rows: list[SheetRow]) -> bool:
    """Return whether the first row is the count or the columns' labels, and not distances."""
    first, second = rows[:2]
    # A lower triangle starts with a single number too, but its second row has no third cell.
    if _is_count(first) and second.cell(2):
        return True
    corner = first.cells[0]
    if not is_number(corner) and corner not in _BLANKS:
        return True

    # The labels may be numbers. They then leave the corner above the rows' labels empty.
    labels = first.filled_cells()
    if not labels or len(labels) >= len(rows):
        return False
    is_corner_left_out = len(first.cells) < len(second.cells) and len(second.cells) > 2
    if corner and not is_corner_left_out:
        return False
    # An upper triangle may have an empty corner too, but its second diagonal cell is also blank.
    if is_number(second.cell(1)):
        return True
    return len(labels) > 2 and is_numbering([whole_number(label) for label in labels])


def _has_only_headings_above(block: _MatrixBlock) -> bool:
    """Return whether nothing but a title, a count and the columns' labels is above the block."""
    if not block.above:
        return True
    header = block.above[-1].filled_cells()
    if _are_column_labels(header[-block.cities :], block):
        return not any(row.has_two_numbers() for row in block.above[:-1])
    if find_named_axes(header) is not None:
        return False
    return not any(row.has_two_numbers() for row in block.above)


def _has_places_named_like_axes(sheet: Sheet, block: _MatrixBlock) -> bool:
    """Return whether a header such as W,X,Y,Z or one with North and East labels a matrix.

    It does if it has a name for each of four or more columns, whose numbers look like distances.
    """
    if not block.above or block.has_labels or block.cities < _MAX_POINT_LIST_COLUMNS:
        return False
    if any(row.has_two_numbers() for row in block.above):
        return False
    if len(block.above[-1].filled_cells()) != block.cities:
        return False
    matrix = _parse_block(sheet, block)
    return matrix is not None and looks_like_distances(matrix)


def _are_column_labels(labels: list[str], block: _MatrixBlock) -> bool:
    """Return whether the labels repeat those of the block's rows, or count its cities."""
    if block.has_labels and labels == [row.cells[0] for row in block.rows]:
        return True
    for first in FIRST_CITY_NUMBERS:
        if labels == [str(number) for number in range(first, first + block.cities)]:
            return True
    return False


def _parse_block(sheet: Sheet, block: _MatrixBlock) -> Floats | None:
    """Return the block's numbers as a square array, or None if the block has text in it."""
    cells_by_row = [block.distance_cells(row) for row in block.rows]
    with contextlib.suppress(ValueError):
        return np.array(cells_by_row, dtype=np.float64)  # This is fast, and reads most files.
    return _parse_cell_by_cell(sheet, block, cells_by_row)


def _parse_cell_by_cell(
    sheet: Sheet, block: _MatrixBlock, cells_by_row: list[list[str]]
) -> Floats | None:
    """Parse a block that has blanks, decimal commas or text, as `_parse_block` does.

    A blank takes the value of its mirror image, so one triangle is enough. In a matrix that is
    otherwise asymmetric, that would be a guess, so the blank stays and is refused.
    """
    numbers: list[tuple[str, Line]] = []
    for row, cells in zip(block.rows, cells_by_row, strict=True):
        numbers += [(cell, row.line) for cell in cells if is_number(cell)]
    off_diagonal_entries = block.cities * (block.cities - 1)
    if len(numbers) < off_diagonal_entries // 2:
        return None

    mark = find_decimal_mark(sheet.file, numbers, sheet.delimiter)
    matrix = np.full((block.cities, block.cities), np.nan)
    for city, cells in enumerate(cells_by_row):
        try:
            matrix[city] = [np.nan if cell in _BLANKS else to_float(cell, mark) for cell in cells]
        except ValueError as error:
            # A wide block that is nearly all numbers is a matrix with a damaged cell.
            is_wide = block.label_columns + block.cities > _MAX_POINT_LIST_COLUMNS
            if is_wide and len(numbers) > off_diagonal_entries:
                line = block.rows[city].line
                cause = f"expected distances, not {quote_line(line)}"
                raise sheet.file.error(cause, line) from error
            return None
    mirrored = np.where(np.isnan(matrix), matrix.T, matrix)
    return mirrored if _is_symmetric(mirrored) else matrix


def _make_instance(sheet: Sheet, block: _MatrixBlock, matrix: Floats, request: Request) -> Instance:
    """Check a block that has been recognised as a matrix, and return its instance."""
    file = sheet.file
    _check_announced_count(file, block)
    could_start_with_labels = not block.above and (matrix[0] == np.arange(block.cities)).all()
    if (
        could_start_with_labels
        and sheet.has_header is None
        and block.cities > _MAX_POINT_LIST_COLUMNS
    ):
        guess = (
            "this line is read as distances. If it holds the columns' labels, leave its first "
            "cell empty."
        )
        file.warn(guess, block.rows[0].line)
    _check_is_no_point_list(file, block, matrix)
    if _has_point_or_comma(block):  # This spares a large matrix of whole numbers the slow check.
        check_thousands(file, _cells_with_lines(block))

    file.layout = "a matrix of distances"
    if block.has_labels:
        file.layout += " with labels"
    hint = ""
    if block.cities < _HINT_AT_POINTS_BELOW_CITIES:
        hint = ". If these are points, name x and y in a header, or choose them with --columns"
    return _instance_of_block(file, block, matrix, request, hint)


def _instance_of_block(
    file: InputFile, block: _MatrixBlock, matrix: Floats, request: Request, hint: str
) -> Instance:
    """Return the matrix's instance. An error for one entry names its row, and ends with `hint`."""
    try:
        return Instance.from_distances(matrix, name=request.name, scale=request.scale)
    except MatrixEntryError as error:
        raise file.error(f"{error}{hint}", block.rows[error.row].line) from error
    except InputError as error:
        raise file.error(str(error)) from error


def _check_is_no_point_list(file: InputFile, block: _MatrixBlock, matrix: Floats) -> None:
    """Refuse a small asymmetric square whose first column could number the cities."""
    could_be_points = not block.has_labels and block.cities <= _MAX_POINT_LIST_COLUMNS
    if could_be_points and not _is_symmetric(matrix) and is_numbering(matrix[:, 0].tolist()):
        raise file.error(
            "this could be an asymmetric matrix of distances, or a numbered list of points. Label "
            "the matrix's rows and columns, or name x and y in a header"
        )


def _check_announced_count(file: InputFile, block: _MatrixBlock) -> None:
    """Refuse a wrong count of cities, which stands above the matrix or above its labels."""
    for row in block.above[-2:]:
        if _is_count(row) and int(row.cells[0]) != block.cities:
            cause = f"this line announces {row.cells[0]} cities, but the matrix has {block.cities}"
            raise file.error(cause, row.line)


def _has_point_or_comma(block: _MatrixBlock) -> bool:
    for row in block.rows:
        text = "".join(row.cells[block.label_columns :])
        if "." in text or "," in text:
            return True
    return False


def _cells_with_lines(block: _MatrixBlock) -> Iterator[tuple[str, Line]]:
    for row in block.rows:
        for cell in row.cells[block.label_columns :]:
            yield cell, row.line
