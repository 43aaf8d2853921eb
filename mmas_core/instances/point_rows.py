"""Which lines of a list of points are cities, and which a header, a count or a comment."""

import math
import re

from mmas_core.instances.delimited import (
    Row,
    Sheet,
    has_numbers,
    is_digits,
    is_number,
    with_whole_names,
)
from mmas_core.instances.document import Document
from mmas_core.instances.point_columns import is_numbering, named_axes, whole_number

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "mean", "average")
_SMALL_GRID = 100  # on a larger one, a first city at just (0, 1) is less likely than pandas' labels
_SAMPLED = 99


def header_and_cities(sheet: Sheet) -> tuple[list[str], list[Row]]:
    document, rows = sheet.document, _with_hashed_names(sheet)
    if (start := next((i for i, row in enumerate(rows) if has_numbers(row)), None)) is None:
        raise document.error(
            "no EDGE_WEIGHT_TYPE, and no lines of coordinates: is this an instance?"
        )
    above, first, rest = rows[:start], rows[start], rows[start + 1 :]
    is_counted = len(rest) > 1 and first.cells[0] == str(len(rest) - 1)
    if is_counted and not has_numbers(rest[0]) and named_axes(rest[0].cells):
        above, first, rest = [*above, rest[0]], rest[1], rest[2:]  # a count, then a header
    has_header = bool(above and named_axes(above[-1].cells))
    if len(rest) > 1 and not has_header and _is_pandas_header(document, first, rest):
        cities = with_whole_names(sheet, rest)
        header = [""] * (len(cities[0].cells) - len(first.cells)) + first.cells
    elif len(rest) > 2 and not has_header and _is_count_and_more(document, first, rest):
        header, cities = [], with_whole_names(sheet, rest)
    else:
        header, cities = _below(document, above, with_whole_names(sheet, [first, *rest]))
    if any(cell.lower().rstrip(":") in _TOTALS for cell in cities[-1].cells):
        raise document.error("this looks like a row of totals, not a city", cities[-1].line)
    return header or _commented_header(sheet, cities[0]), cities


def _below(document: Document, above: list[Row], rows: list[Row]) -> tuple[list[str], list[Row]]:
    if not above:
        return [], rows
    last, width = above[-1], len(rows[0].cells)
    filled = list(filter(None, last.cells))
    if len(filled) == 1 and is_number(filled[0]):
        if any(list(filter(None, row.cells)) == [str(len(rows))] for row in above[-2:]):
            return [], rows
        if is_digits(filled[0]):
            cause = f"this announces {filled[0]} cities, but {len(rows)} follow"
            raise document.error(cause, last.line)
    if any(map(is_number, filled)) and (len(last.cells) == width or len(filled) == 1):
        return [], [last, *rows]  # a damaged first city, which must not pass for a header
    if len(last.cells) == width - 1 and named_axes(last.cells) and _are_numbered(rows):
        return ["", *last.cells], rows  # as R writes its row names
    if len(above) > 1 and len(above[-2].cells) == width and named_axes(above[-2].cells):
        return (last if named_axes(last.cells) else above[-2]).cells, rows  # above a row of units
    is_title = len(last.cells) != width or len(filled) == 1
    return [] if is_title else last.cells, rows


def _is_pandas_header(document: Document, first: Row, rest: list[Row]) -> bool:
    """`0,1` could be a city too."""
    labels = first.cells[1:] if first.cells[0] == "" else first.cells
    if labels != [str(number) for number in range(len(labels))]:
        return False
    is_narrow = len(labels) < len(list(filter(None, rest[0].cells)))  # above an index
    if is_narrow or labels != first.cells or not all(map(is_number, rest[0].cells)):
        return True
    if all(_has_only_decimals(rest, column) for column in range(len(labels))[-2:]):
        return True
    if len(labels) > 2 and is_numbering([whole_number(row.cells[0]) for row in rest]):
        return bool(rest[0].cells[0] == "0")  # or city 0 is at (1, 2)
    if not all(is_digits(cell.lstrip("-")) for row in rest[:_SAMPLED] for cell in row.cells):
        return False
    remedy = "If it labels the columns, write x and y there. If not, add such a header above it"
    if _span(rest) > _SMALL_GRID:
        raise document.error(f"is this a city, or pandas' header? {remedy}", first.line)
    document.warn(f"this is read as a city. {remedy}.", first.line)
    return False


def _is_count_and_more(document: Document, first: Row, rest: list[Row]) -> bool:
    """Such as the count and the best length, which could be a city too."""
    cells = list(filter(None, first.cells))
    if not (is_digits(cells[0]) and all(map(is_number, cells))):
        return False
    is_narrow = len(cells) < len(list(filter(None, rest[0].cells)))
    is_count = int(cells[0]) == len(rest)
    if is_count and is_narrow:
        return True
    if is_narrow or _are_numbered([first, *rest]):
        return False
    is_set_apart, is_long = _has_only_decimals(rest, 0), _value(cells[1]) >= 2 * _span(rest)
    if is_count and is_set_apart:
        return True
    remedy = "If it is a city, add a header that names x and y. If not, delete it."
    if is_count and is_long:
        document.warn(f"this is read as the count and a length. {remedy}", first.line)
    elif is_count or (is_set_apart and is_long and int(cells[0]) > 2):
        document.warn(f"this is read as a city, but could be a count. {remedy}", first.line)
    return is_count and is_long


def _with_hashed_names(sheet: Sheet) -> list[Row]:
    """A comment is a city if it has every column, and the other cities start with a name."""
    cities = [row for row in sheet.rows[-_SAMPLED:] if has_numbers(row)]
    hashed = [row for row in sheet.comments if has_numbers(row)]
    if not hashed:
        return sheet.rows
    if cities and all(is_number(row.cells[0]) for row in cities):
        for row in hashed:
            if len(row.cells) == len(cities[-1].cells) and is_digits(row.cells[0][1:]):
                cause = "this is read as a comment. If it is a city, delete the #."
                sheet.document.warn(cause, row.line, kind="comment")
        return sheet.rows
    quiet = sheet._replace(document=Document(sheet.document.path))
    shaped = with_whole_names(quiet, [*cities, *hashed])
    shapes = [list(map(is_number, row.cells)) for row in shaped]
    usual, taken = max(shapes[: len(cities) or _SAMPLED], key=shapes[:_SAMPLED].count), []
    for row, shape in zip(hashed, shapes[len(cities) :], strict=True):
        if shape != usual:
            continue
        if re.match(r"#\s", row.line.text.lstrip()):
            cause = "this is read as a comment. If it is a city, put its name in quotes."
            sheet.document.warn(cause, row.line, kind="comment")
        else:
            cause = "this starts with # but has every column, so it is read as a city."
            sheet.document.warn(cause, row.line, kind="hashed")
            taken.append(row)
    return sorted([*sheet.rows, *taken])


def _commented_header(sheet: Sheet, first: Row) -> list[str]:
    """As `numpy.savetxt` writes one."""
    above = [row.cells for row in sheet.comments if row.line.number < first.line.number]
    if not above:
        return []
    names = [above[-1][0].lstrip("# "), *above[-1][1:]]
    names = names[1:] if len(names) > len(first.cells) and not names[0] else names
    axes = named_axes(names)
    fits = axes and all(is_number(first.cell(column)) for column in axes.axes)
    return names if fits and len(names) == len(first.cells) else []


def _are_numbered(rows: list[Row]) -> bool:
    return is_numbering([whole_number(row.cells[0]) for row in rows])


def _has_only_decimals(rows: list[Row], column: int) -> bool:
    return all(re.search("[.,eE]", row.cell(column)) for row in rows[:_SAMPLED])


def _span(rows: list[Row]) -> float:
    values = [_value(cell) for row in rows[:_SAMPLED] for cell in row.cells[-2:]]
    return max(values) - min(values)


def _value(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
