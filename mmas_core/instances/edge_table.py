"""This module reads a from/to table, which has one distance in each row.

    from,to,km,minutes
    Alder,Birch,120,95
    Alder,Cedar,340,260
    Birch,Cedar,250,180

`edge_columns` recognises such a table, and picks its columns.

Places that are numbered from 0 or 1 keep their numbers. Any others become cities in the order of
their first appearance. One direction of each pair is enough, unless the table is asymmetric.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances.chosen_columns import describe_column
from mmas_core.instances.delimited import Sheet, SheetRow
from mmas_core.instances.distances import Floats
from mmas_core.instances.edge_columns import (
    MIN_PLACES,
    EdgeColumns,
    ends_of,
    find_chosen_edge_columns,
    find_edge_columns,
    split_off_header,
)
from mmas_core.instances.input_file import InputFile, quote_label, quote_line
from mmas_core.instances.instance import Instance
from mmas_core.instances.numbering import is_numbering
from mmas_core.instances.numerals import (
    check_thousands,
    could_all_be_thousands,
    find_decimal_mark,
    is_number,
    to_float,
    whole_number,
)
from mmas_core.instances.request import Request
from mmas_core.instances.validation import MAX_DISTANCE


class _Edge(NamedTuple):
    """The distance from one place to another, and the row that gives it."""

    distance: float
    row: SheetRow


_Edges = dict[tuple[str, str], _Edge]


def read_edge_table(sheet: Sheet, request: Request) -> Instance | None:
    """Return the instance whose distances the sheet lists, or None if it is no from/to table."""
    header, rows = split_off_header(sheet, request.columns)
    if not rows:
        return None
    file = sheet.file
    if request.columns:
        columns = find_chosen_edge_columns(file, header, rows, request.columns)
    else:
        columns = find_edge_columns(file, header, rows)
    if columns is None:
        return None

    has_units_row = not any(ends_of(rows[0], columns)) and not is_number(
        rows[0].cell(columns.distance)
    )
    if has_units_row and len(rows) > 1:
        rows = rows[1:]
    rows = _with_commented_edges(sheet, rows, columns)
    edges = _read_edges(sheet, header, rows, columns)
    places = _ordered_places(rows, columns)
    if len(places) < MIN_PLACES:
        raise file.error(f"a from/to table needs at least {MIN_PLACES} places", rows[0].line)
    matrix = _as_matrix(file, edges, places)
    file.layout = (
        f"distances in {describe_column(header, columns.distance)}, from the place in "
        f"{describe_column(header, columns.origin)} to the place in "
        f"{describe_column(header, columns.destination)}, with {quote_label(places[0])} as city 1"
    )
    try:
        return Instance.from_distances(matrix, name=request.name, scale=request.scale)
    except InputError as error:
        raise file.error(str(error)) from error


def _with_commented_edges(
    sheet: Sheet, rows: list[SheetRow], columns: EdgeColumns
) -> list[SheetRow]:
    """Return the rows, and the comments that are rows too: those from a place such as `#4`."""
    commented = []
    for row in sheet.comments:
        starts_with_name = row.cells[0][1:2].strip() and not is_number(rows[0].cells[0])
        is_like_a_row = len(row.cells) == len(rows[0].cells) and is_number(
            row.cell(columns.distance)
        )
        if starts_with_name and is_like_a_row:
            guess = "this line starts with # but has every column, so it is read as a distance."
            sheet.file.warn(guess, row.line, kind="commented edge")
            commented.append(row)
    return sorted(rows + commented, key=lambda row: row.line.number) if commented else rows


def _read_edges(
    sheet: Sheet, header: list[str], rows: list[SheetRow], columns: EdgeColumns
) -> _Edges:
    """Return the distance for each pair of two different places."""
    file = sheet.file
    width = max(len(header), len(rows[0].cells))
    between_two = []
    for row in rows:
        origin, destination = ends_of(row, columns)
        if origin and origin == destination:
            continue
        has_shifted = any(row.cells[width:])
        if (
            has_shifted
            or not origin
            or not destination
            or not is_number(row.cell(columns.distance))
        ):
            expected = "expected two places and a distance, or inf to forbid the edge"
            raise file.error(f"{expected}, not {quote_line(row.line)}", row.line)
        between_two.append(row)
    numbers = [(row.cells[columns.distance], row.line) for row in between_two]
    mark = find_decimal_mark(file, numbers, sheet.delimiter)
    check_thousands(file, numbers)
    if numbers and could_all_be_thousands(numbers):
        cell, line = numbers[0]
        file.warn(
            f"{cell} is read as a number with three decimals, and so are all other distances. If "
            "the mark groups thousands, save the file without it.",
            line,
        )

    edges: _Edges = {}
    for row in between_two:
        edge = _Edge(_parse_distance(file, row, columns.distance, mark), row)
        origin, destination = ends_of(row, columns)
        earlier = edges.setdefault((origin, destination), edge)
        if earlier.distance != edge.distance:
            raise file.error(
                f"{_describe_pair(origin, destination)} is given twice, and differs from that in "
                f"{file.row_name} {earlier.row.line.number}",
                row.line,
            )
    return edges


def _parse_distance(file: InputFile, row: SheetRow, column: int, mark: str) -> float:
    expected = f"expected a distance from 0 to {MAX_DISTANCE}, or inf to forbid the edge"
    fault = f"{expected}, not {quote_label(row.cells[column])}"
    try:
        distance = to_float(row.cells[column], mark)
    except ValueError as error:
        raise file.error(fault, row.line) from error
    if not distance >= 0:  # NaN fails this comparison too.
        raise file.error(fault, row.line)
    return distance


def _ordered_places(rows: list[SheetRow], columns: EdgeColumns) -> list[str]:
    places = list(dict.fromkeys(place for row in rows for place in ends_of(row, columns)))
    numbers = [whole_number(place) for place in places]
    if is_numbering(numbers):
        return [place for _, place in sorted(zip(numbers, places, strict=True))]
    return places


def _as_matrix(file: InputFile, edges: _Edges, places: list[str]) -> Floats:
    """Return the matrix of the distances, or raise InputError for the first that is missing."""
    # This comes before the matrix is made, which could otherwise be far larger than the file.
    for origin, destination in combinations(places, 2):
        if (origin, destination) not in edges and (destination, origin) not in edges:
            raise file.error(
                f"{_describe_pair(origin, destination)} is missing. A from/to table needs every "
                "pair of places. To forbid an edge, give inf as its distance"
            )
    city_of = {place: city for city, place in enumerate(places)}
    matrix = np.full((len(places), len(places)), np.nan)
    np.fill_diagonal(matrix, 0)
    for (origin, destination), edge in edges.items():
        matrix[city_of[origin], city_of[destination]] = edge.distance

    is_missing = np.isnan(matrix)
    mirrored = np.where(is_missing, matrix.T, matrix)
    if is_missing.any() and not np.array_equal(mirrored, mirrored.T):
        row, column = np.argwhere(is_missing)[0]
        raise file.error(
            f"{_describe_pair(places[row], places[column])} is missing. Other pairs differ between "
            "their two directions, so every pair needs both. To forbid an edge, give inf as its "
            "distance"
        )
    return mirrored


def _describe_pair(origin: str, destination: str) -> str:
    return f"the distance from {quote_label(origin)} to {quote_label(destination)}"
