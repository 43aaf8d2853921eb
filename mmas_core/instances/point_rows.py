"""This module decides which lines of a list of points are cities, and which is the header.

    Our depots          a title
    3                   a count of the cities
    name,x,y            a header
    Quay,565.5,575      the first city
    ...

The cities start at the first row with two numbers. The rows above it may be a title, a count, a
header and a row of units. Three cases need more care:

- The first row with two numbers may be no city, but pandas' column labels `0,1`, or the count and
  a tour length. The rows after it decide, and a guess gets a warning.
- A line that starts with # may be no comment, but a city with a name such as `#4`.
- The header may be a comment, as `numpy.savetxt` writes it.
"""

import math
import re
from typing import NamedTuple

from mmas_core.instances.chosen_columns import has_names
from mmas_core.instances.delimited import Sheet, SheetRow
from mmas_core.instances.input_file import InputFile
from mmas_core.instances.numbering import is_numbering
from mmas_core.instances.numerals import is_digits, is_number, whole_number
from mmas_core.instances.point_columns import SAMPLED_ROWS, find_named_axes
from mmas_core.instances.spaced_names import join_names

_WORDS_FOR_TOTALS = ("total", "totals", "grand total", "sum", "summe", "mean", "average")
# Among points that span more than this, a first city at just (0, 1) is less likely than pandas'
# labels.
_MAX_SMALL_SPAN = 100


class PointTable(NamedTuple):
    """The names of a list's columns, which are empty without a header, and its cities' rows."""

    header: list[str]
    cities: list[SheetRow]


def find_header_and_cities(sheet: Sheet, chosen: tuple[str, ...]) -> PointTable:
    """Return the sheet's header and its cities' rows, or raise InputError if it has no cities.

    `chosen` holds the user's `--columns`, which may be names in a comment.
    """
    if sheet.has_header is not None:
        return _known_header_and_cities(sheet)
    table = _split_off_header(sheet, _rows_with_commented_cities(sheet))
    last_row = table.cities[-1]
    if any(cell.lower().rstrip(":") in _WORDS_FOR_TOTALS for cell in last_row.cells):
        raise sheet.file.error(
            "this looks like a row of totals, not a city. Delete the row", last_row.line
        )
    if table.header:
        return table
    return PointTable(_header_in_comment(sheet, table.cities[0], chosen), table.cities)


def _known_header_and_cities(sheet: Sheet) -> PointTable:
    """Return the parts of a sheet that says whether it has a header, and has no other lines."""
    header = sheet.rows[0].cells if sheet.has_header else []
    cities = sheet.rows[1:] if sheet.has_header else sheet.rows
    if not any(row.has_two_numbers() for row in cities):
        raise sheet.file.error(
            f"no instance was found, because no {sheet.file.row_name} has two numbers"
        )
    return PointTable(header, cities)


def _split_off_header(sheet: Sheet, rows: list[SheetRow]) -> PointTable:
    """Divide the rows into the header and the cities. Titles and counts are dropped."""
    file = sheet.file
    start = _first_row_with_numbers(file, rows)
    above = rows[:start]
    if _is_count_above_header(rows[start], rows[start + 1 :]):
        above.append(rows[start + 1])
        start += 2
    first = rows[start]
    rest = rows[start + 1 :]

    # Under a header that names x and y, the first row is certainly a city.
    has_named_axes = bool(above) and _names_axes(above[-1])
    if not has_named_axes:
        if len(rest) > 1 and _is_pandas_header(sheet, first, rest):
            cities = join_names(sheet, rest)
            unlabelled_columns = len(cities[0].cells) - len(first.cells)  # These are its index.
            return PointTable([""] * unlabelled_columns + first.cells, cities)
        if len(rest) > 2 and _is_count_with_length(file, first, rest):
            return PointTable([], join_names(sheet, rest))
    return _interpret_rows_above(file, above, join_names(sheet, rows[start:]))


def _first_row_with_numbers(file: InputFile, rows: list[SheetRow]) -> int:
    """Return the index of the first row that has two numbers."""
    for index, row in enumerate(rows):
        if row.has_two_numbers():
            return index
    raise file.error(
        "no instance was found in this file. It has no lines of coordinates, no from/to table "
        "with two places and a number in each line, and no EDGE_WEIGHT_TYPE as a TSPLIB file would"
    )


def _is_count_above_header(first: SheetRow, rest: list[SheetRow]) -> bool:
    """Return whether `first` starts with the count of cities, and `rest` with a header."""
    cities = len(rest) - 1
    if cities < 1 or first.cells[0] != str(cities):
        return False
    return not rest[0].has_two_numbers() and _names_axes(rest[0])


def _interpret_rows_above(
    file: InputFile, above: list[SheetRow], cities: list[SheetRow]
) -> PointTable:
    """Return the cities with the header that the rows above them hold, if they hold one."""
    if not above:
        return PointTable([], cities)
    last = above[-1]
    filled = last.filled_cells()
    width = len(cities[0].cells)
    has_one_cell = len(filled) == 1
    has_full_width = len(last.cells) == width

    if has_one_cell and is_number(filled[0]):
        # The count may have a line of its own, and a tour length may have the next.
        if any(row.filled_cells() == [str(len(cities))] for row in above[-2:]):
            return PointTable([], cities)
        if is_digits(filled[0]):
            cause = f"this line announces {filled[0]} cities, but {len(cities)} follow"
            raise file.error(cause, last.line)
    if any(map(is_number, filled)) and (has_full_width or has_one_cell):
        # This is a damaged first city. It must be refused as one, and not pass for a header.
        return PointTable([], [last, *cities])
    if len(last.cells) == width - 1 and _names_axes(last) and _are_numbered(cities):
        return PointTable(["", *last.cells], cities)  # R gives its column of row names no name.
    if len(above) > 1 and len(above[-2].cells) == width and _names_axes(above[-2]):
        # The last row holds the units, unless it names the axes too.
        header_row = last if _names_axes(last) else above[-2]
        return PointTable(header_row.cells, cities)
    if has_one_cell or not has_full_width:
        return PointTable([], cities)  # The last row is a title.
    return PointTable(last.cells, cities)


def _is_pandas_header(sheet: Sheet, first: SheetRow, rest: list[SheetRow]) -> bool:
    """Return whether the first row is pandas' default column labels, `0,1` or `0,1,2`.

    Such a row could be a city too. It is a header if it differs in kind from the other rows. If
    they are all whole numbers as well, nothing tells: the file is then refused, unless its points
    lie so close together that a city at (0, 1) is likely.
    """
    file = sheet.file
    has_empty_corner = first.cells[0] == ""
    labels = first.cells[1:] if has_empty_corner else first.cells
    if labels != [str(number) for number in range(len(labels))]:
        return False

    second = rest[0]
    has_index_column = has_empty_corner or len(labels) < len(second.filled_cells())
    has_text_column = not all(map(is_number, second.cells))
    if has_index_column or has_text_column:
        return True
    last_two_columns = (len(labels) - 2, len(labels) - 1)
    if all(_has_only_decimals(rest, column) for column in last_two_columns):
        return True
    if sheet.is_of_values and all(
        _has_mostly_decimals(rest, column) for column in last_two_columns
    ):
        return True  # A workbook cannot tell 729.0 from 729.
    if len(labels) > 2 and _are_numbered(rest):
        # If the other rows count from 1, then `0,1,2` is city 0 at (1, 2).
        return second.cells[0] == "0"
    if not _has_only_integers(rest) and not sheet.is_of_values:
        return False

    remedy = (
        "If it is a header, name the columns x and y in it. If it is a city, add a header with x "
        "and y above it"
    )
    if _span(rest) > _MAX_SMALL_SPAN:
        raise file.error(
            "this line could be a city, or the column numbers that pandas writes as a header. "
            f"{remedy}",
            first.line,
        )
    file.warn(f"this line is read as a city, but could be a header. {remedy}.", first.line)
    return False


def _is_count_with_length(file: InputFile, first: SheetRow, rest: list[SheetRow]) -> bool:
    """Return whether the first row is the count of cities and more, such as the best length.

    Such a row could be a city too. It is not if it starts with the right count, and is also
    narrower than the other rows, or the only row that starts with a whole number. A right count
    with a plausible length is taken as well, but with a warning.
    """
    cells = first.filled_cells()
    if not is_digits(cells[0]) or not all(map(is_number, cells)):
        return False
    count = int(cells[0])
    is_right_count = count == len(rest)
    if len(cells) < len(rest[0].filled_cells()):
        return is_right_count
    if _are_numbered([first, *rest]):
        return False
    others_start_with_decimals = _has_only_decimals(rest, 0)
    if is_right_count and others_start_with_decimals:
        return True

    # A tour crosses the span of the points and comes back, so it is at least twice as long.
    is_plausible_length = _value_or_nan(cells[1]) >= 2 * _span(rest)
    remedy = "If it is a city, add a header that names x and y. If not, delete it."
    if is_right_count and is_plausible_length:
        file.warn(
            f"this line is read as the number of cities and a tour length, not as a city. {remedy}",
            first.line,
        )
        return True
    could_be_wrong_count = others_start_with_decimals and is_plausible_length and count > 2
    if is_right_count or could_be_wrong_count:
        file.warn(
            f"this line is read as a city, but could be the number of cities. {remedy}", first.line
        )
    return False


def _rows_with_commented_cities(sheet: Sheet) -> list[SheetRow]:
    """Return the sheet's rows, together with those of its comments that are cities.

    A comment is a city if the other cities start with a name, it has the same columns as they
    have, and no space follows its #. Any comment that could be a city gets a warning.
    """
    comments = [row for row in sheet.comments if row.has_two_numbers()]
    if not comments:
        return sheet.rows
    sample = [row for row in sheet.rows[-SAMPLED_ROWS:] if row.has_two_numbers()]
    if sample and all(is_number(row.cells[0]) for row in sample):
        _warn_of_numbered_comments(sheet.file, comments, width=len(sample[-1].cells))
        return sheet.rows

    commented_cities = []
    for row in _comments_shaped_like_cities(sheet, comments, sample):
        if re.match(r"#\s", row.line.text.lstrip()):
            guess = "this line is read as a comment. If it is a city, put its name in quotes."
            sheet.file.warn(guess, row.line, kind="comment")
        else:
            guess = "this line starts with # but has every column, so it is read as a city."
            sheet.file.warn(guess, row.line, kind="commented city")
            commented_cities.append(row)
    return sorted(sheet.rows + commented_cities, key=lambda row: row.line.number)


def _warn_of_numbered_comments(file: InputFile, comments: list[SheetRow], width: int) -> None:
    """Warn of a comment such as `#9 1.5 2.5`, which may have been meant as city 9."""
    for row in comments:
        if len(row.cells) == width and is_digits(row.cells[0][1:]):
            guess = "this line is read as a comment. If it is a city, delete the #."
            file.warn(guess, row.line, kind="comment")


def _comments_shaped_like_cities(
    sheet: Sheet, comments: list[SheetRow], cities: list[SheetRow]
) -> list[SheetRow]:
    """Return the comments that have numbers and text in the same columns as most cities have."""
    # The names are joined only for this comparison, so a scratch file takes the warnings.
    scratch_sheet = sheet._replace(file=InputFile(sheet.file.path))
    shapes = [_shape_of(row) for row in join_names(scratch_sheet, cities + comments)]
    city_shapes = shapes[: len(cities)]
    comment_shapes = shapes[len(cities) :]

    sampled_shapes = shapes[:SAMPLED_ROWS]
    # If every name starts with #, there are only comments to take the usual shape from.
    possible_shapes = city_shapes if cities else sampled_shapes
    usual_shape = max(possible_shapes, key=sampled_shapes.count)
    return [
        row for row, shape in zip(comments, comment_shapes, strict=True) if shape == usual_shape
    ]


def _shape_of(row: SheetRow) -> list[bool]:
    """Return for each cell whether it is a number."""
    return [is_number(cell) for cell in row.cells]


def _header_in_comment(sheet: Sheet, first_city: SheetRow, chosen: tuple[str, ...]) -> list[str]:
    """Return the names in the last comment above the cities, if they are a fitting header."""
    above = [row for row in sheet.comments if row.line.number < first_city.line.number]
    if not above:
        return []
    names = list(above[-1].cells)
    names[0] = names[0].lstrip("# ")
    if not names[0] and len(names) > len(first_city.cells):
        del names[0]  # The # was a cell of its own.
    if has_names(names, chosen) and len(names) == len(first_city.cells):
        return names
    named = find_named_axes(names)
    if named is None or len(names) != len(first_city.cells):
        return []
    if not all(is_number(first_city.cell(column)) for column in named.axes):
        return []
    return names


def _names_axes(row: SheetRow) -> bool:
    return find_named_axes(row.cells) is not None


def _are_numbered(rows: list[SheetRow]) -> bool:
    """Return whether the first column counts the rows from 0 or 1, in any order."""
    return is_numbering([whole_number(row.cells[0]) for row in rows])


def _has_only_decimals(rows: list[SheetRow], column: int) -> bool:
    """Return whether each of the first rows has a decimal mark or an exponent in this column."""
    return all(re.search("[.,eE]", row.cell(column)) for row in rows[:SAMPLED_ROWS])


def _has_mostly_decimals(rows: list[SheetRow], column: int) -> bool:
    sample = rows[:SAMPLED_ROWS]
    return sum(1 for row in sample if "." in row.cell(column)) > len(sample) / 2


def _has_only_integers(rows: list[SheetRow]) -> bool:
    """Return whether every cell of the first rows is an integer."""
    for row in rows[:SAMPLED_ROWS]:
        if not all(is_digits(cell.lstrip("-")) for cell in row.cells):
            return False
    return True


def _span(rows: list[SheetRow]) -> float:
    """Return the range of the first rows' coordinates, which are taken as their last two cells."""
    values = []
    for row in rows[:SAMPLED_ROWS]:
        values += [_value_or_nan(cell) for cell in row.cells[-2:]]
    return max(values) - min(values)


def _value_or_nan(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
