"""This module reads a tour that is a table, with one edge or one city in each line.

    3 3             city,position
    0 2 700         0,0
    2 1 450         1,2
    1 0 300         2,1

The lines are edges, as `linkern -o` writes on the left, if most of them start at the city where
the line before ends. Otherwise one column holds the cities: the one that the header names so, or
else the second if the first is an index, or else the first. If the header names a column of
positions, as on the right, the rows are sorted by it.
"""

import csv
import re
from collections.abc import Iterable
from itertools import islice, pairwise

from mmas_core.instances.input_file import InputFile, Line, quote_label
from mmas_core.instances.numbering import CityNumber, renumber_from_zero
from mmas_core.instances.numerals import whole_number
from mmas_core.instances.tour_rows import END_OF_TOUR_WORD, TourRow, all_words, is_tour, parse_city

_MIN_ROWS = 3
_MAX_LINES_ABOVE_HEADER = 20
_DELIMITERS = ",;\t|"
_MAX_NAMED_COLUMNS = 20  # Names further right are not looked at.
_FILL_IN_POSITIONS = "Give every row its city and its position in the tour"
# This matches a name for the column of cities, such as "city", "node_id" or "index".
_CITY_COLUMN = re.compile(r"(?:city|node|vertex|tour|route|stop)?[ _]?(?:id|index)?", re.IGNORECASE)
# This matches a name for the column of positions in the tour, such as "step" or "visit_order".
_POSITION_COLUMN = re.compile(
    r"\w*(?:order|position|pos|step|rank|seq|sequence|visit)", re.IGNORECASE
)


def check_no_blank_cells(file: InputFile, text: str) -> None:
    """Refuse a table with a column of positions in which a city's position or number is blank.

    This needs the text, because a blank cell leaves no trace among a row's words.
    """
    lines = (Line(number, line) for number, line in enumerate(text.split("\n"), start=1))
    for line in islice(lines, _MAX_LINES_ABOVE_HEADER):
        for delimiter in _DELIMITERS:
            names = _cells(line, delimiter)[:_MAX_NAMED_COLUMNS]
            if len(names) > 1 and _find_position_column(names) is not None:
                _check_rows_below_header(file, names, lines, delimiter)
                return


def _check_rows_below_header(
    file: InputFile, names: list[str], lines: Iterable[Line], delimiter: str
) -> None:
    position_column = _find_position_column(names)
    assert position_column is not None
    named = [column for column, name in enumerate(names) if name and _CITY_COLUMN.fullmatch(name)]
    # Without a named column, the cities are in the first that does not hold the positions.
    city_column = named[-1] if named else int(position_column == 0)
    for line in lines:
        cells = _cells(line, delimiter)
        if len(cells) < len(names):
            continue  # This is a remark below the table, or its columns are parted otherwise.
        for blank, other in ((position_column, city_column), (city_column, position_column)):
            if not cells[blank] and whole_number(cells[other]) is not None:
                raise file.error(
                    f"the {quote_label(names[blank])} cell is blank. {_FILL_IN_POSITIONS}", line
                )


def _cells(line: Line, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []  # A cell is too long for this to be a table.
    return [cell.strip() for cell in cells]


def _check_no_short_row(file: InputFile, header: list[str], rows: list[TourRow]) -> None:
    """Refuse a row that lacks a cell, in a table of positions that does not show which."""
    position_column = _find_position_column(header[:_MAX_NAMED_COLUMNS])
    if position_column is None:
        return
    full_rows = sum(1 for row in rows if len(row.words) == len(header))
    if full_rows <= len(rows) / 2 or is_tour(all_words(rows)):
        return
    for row in rows:
        if len(row.words) < len(header) and row.words != [END_OF_TOUR_WORD]:
            name = quote_label(header[position_column])
            cause = f"the {name} cell or another cell is blank. {_FILL_IN_POSITIONS}"
            raise file.error(cause, row.line)


def read_tour_table(
    file: InputFile, header: list[str], rows: list[TourRow], cities: int | None
) -> list[CityNumber] | None:
    """Return the tour in a table, or None unless each line is one edge, or one city and more.

    `cities` is the instance's number of cities, if that is known.
    """
    if len(rows) < _MIN_ROWS:
        return None
    _check_no_short_row(file, header, rows)
    has_counts = _starts_with_counts(rows)
    body = rows[1:] if has_counts else rows
    width = len(body[0].words)
    if width < 2 or any(len(row.words) != width for row in body):
        return None
    if is_tour(all_words(rows)):
        return None  # This is a plain tour with several cities in each line.

    starts_with_positions = bool(header) and _POSITION_COLUMN.fullmatch(header[0]) is not None
    if _are_mostly_linked(body) and not starts_with_positions:
        return _tour_from_edges(file, body)
    if has_counts:
        return None

    names = _column_names(header, width)
    position_column = _find_position_column(names)
    city_column = _find_city_column(file, body, names, position_column, cities)
    if city_column is None:
        return None
    if position_column is not None:
        body = _sort_by_position(file, body, position_column)
    return [parse_city(file, row.words[city_column], row.line) for row in body]


def _starts_with_counts(rows: list[TourRow]) -> bool:
    """Return whether the first row stands apart, as linkern's counts of cities and edges do."""
    first_words = rows[0].words
    other_rows = str(len(rows) - 1)
    return len(first_words) != len(rows[1].words) or first_words == [other_rows, other_rows]


def _continues(previous: TourRow, row: TourRow) -> bool:
    """Return whether `row`, read as an edge, starts where the previous edge ends."""
    return previous.words[1] == row.words[0]


def _are_mostly_linked(rows: list[TourRow]) -> bool:
    links = sum(1 for previous, row in pairwise(rows) if _continues(previous, row))
    return links > len(rows) / 2


def _tour_from_edges(file: InputFile, edges: list[TourRow]) -> list[CityNumber]:
    """Return the city at which each edge starts, and then the one at which the last edge ends."""
    for previous, edge in pairwise(edges):
        if not _continues(previous, edge):
            cause = (
                f"this edge starts at {edge.words[0]}, "
                f"but the one before it ends at {previous.words[1]}"
            )
            raise file.error(cause, edge.line)
    tour = [parse_city(file, edge.words[0], edge.line) for edge in edges]
    last_edge = edges[-1]
    tour.append(parse_city(file, last_edge.words[1], last_edge.line))
    return tour


def _column_names(header: list[str], width: int) -> list[str]:
    """Return a name, or "", for each column.

    The header is aligned with the last column, because pandas gives its index no name.
    """
    names = header[-width:]
    unnamed_columns = width - len(names)
    names = [""] * unnamed_columns + names
    return names[:_MAX_NAMED_COLUMNS]


def _find_position_column(names: list[str]) -> int | None:
    for column, name in enumerate(names):
        if _POSITION_COLUMN.fullmatch(name):
            return column
    return None


def _find_city_column(
    file: InputFile,
    rows: list[TourRow],
    names: list[str],
    position_column: int | None,
    cities: int | None,
) -> int | None:
    """Return the column that holds the tour's cities, or None if no column seems to."""
    first_column = [row.words[0] for row in rows]
    is_first_a_tour = is_tour(first_column)
    is_first_an_index = is_first_a_tour and first_column == sorted(first_column, key=float)

    named = [column for column, name in enumerate(names) if name and _CITY_COLUMN.fullmatch(name)]
    if named:
        # A first column such as "id" that merely counts the rows gives way to another named one.
        only_counts_rows = named[0] == 0 and is_first_an_index and position_column is None
        if only_counts_rows and len(named) > 1:
            return named[1]
        return named[0]
    if is_first_an_index and len(rows[0].words) > 2:
        raise file.error(
            "several columns could hold the tour. Add a header that names the right column `city`",
            rows[0].line,
        )
    if is_first_an_index or position_column == 0:
        return 1
    if is_first_a_tour or len(rows) == cities:
        return 0
    return None


def _sort_by_position(file: InputFile, rows: list[TourRow], column: int) -> list[TourRow]:
    """Return the rows in the order of their positions, which must count them from 0 or 1."""
    written = [parse_city(file, row.words[column], row.line) for row in rows]
    row_at_position = dict(zip(renumber_from_zero(file, written), rows, strict=True))
    return [row_at_position[position] for position in range(len(rows))]
