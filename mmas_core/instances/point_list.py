"""This module reads a plain list of points, as spreadsheets and scripts save one.

    id;x;y
    1;565,5;575
    2;25;185,25
    3;345;750

Each city has one line with two or three coordinates, and the distances are Euclidean. The list is
read in four steps:

1. `point_rows` tells the cities' rows from a title, a count, a header and comments.
2. `point_columns` picks the columns of the coordinates and of the cities' ids. If no header names
   the coordinates, that is a guess, and `not_points` refuses a file that contradicts it.
3. The coordinates are parsed, with the decimal mark that `numerals` finds.
4. If the ids count from 0 or 1, the points are sorted by them.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances import rounding
from mmas_core.instances.delimited import Sheet, SheetRow
from mmas_core.instances.distances import Floats
from mmas_core.instances.input_file import InputFile, Line, quote_label, quote_line, quote_value
from mmas_core.instances.instance import Instance
from mmas_core.instances.not_points import check_axis_names, check_can_be_points
from mmas_core.instances.numbering import is_numbering
from mmas_core.instances.numerals import (
    check_thousands,
    find_decimal_mark,
    is_number,
    to_float,
    whole_number,
)
from mmas_core.instances.point_columns import PointColumns, find_columns, find_named_axes
from mmas_core.instances.point_rows import find_header_and_cities
from mmas_core.instances.request import Request

_DEGREES_ON_A_PLANE = (
    "Latitudes and longitudes are taken as points on a plane. For great-circle distances, use a "
    "TSPLIB file whose EDGE_WEIGHT_TYPE is GEOM."
)


def read_point_list(sheet: Sheet, request: Request) -> Instance:
    """Return the instance whose points the sheet lists, or raise InputError if it lists none."""
    file = sheet.file
    header, rows = find_header_and_cities(sheet)
    are_axes_guessed = find_named_axes(header) is None
    if are_axes_guessed:
        check_can_be_points(sheet, header, rows)
    columns = find_columns(file, header, rows)
    if are_axes_guessed:
        axis_names = [header[column] for column in columns.axes if column < len(header)]
        check_axis_names(file, axis_names, rows[0])

    points = _parse_points(sheet, rows, columns.axes)
    if columns.id_column is not None:
        points = _sort_by_ids(points, _read_ids(file, rows, columns.id_column))
    file.layout = _describe_layout(header, columns, rows[0].line)
    if columns.are_degrees and request.scale is not None:
        file.warn(_DEGREES_ON_A_PLANE)
    return instance_from_points(file, points, request, columns.are_degrees)


def instance_from_points(
    file: InputFile, points: Floats, request: Request, are_degrees: bool = False
) -> Instance:
    """Return a Euclidean instance of a file's points. Its errors and warnings name the file.

    `are_degrees` says that the points are longitudes and latitudes, which always need a scale.
    """
    rule = f"EUC_{points.shape[1]}D"
    try:
        if are_degrees and request.scale is None:
            # A scale of 1 turns the usual check of rounding off, in favour of the one for degrees.
            instance = Instance(points, rule=rule, name=request.name, scale=1)
            rounding.check_degrees(points, _DEGREES_ON_A_PLANE)
        else:
            instance = request.instance_of_points(points, rule)
    except InputError as error:
        raise file.error(str(error)) from error
    if request.scale is None and instance.unit == 1 and instance.optimum is None:
        warning = rounding.warning_for_points(points, rule)
        if warning:
            file.warn(warning)
    return instance


def _parse_points(sheet: Sheet, rows: list[SheetRow], axes: list[int]) -> Floats:
    """Return the coordinates in the columns `axes`, with one row for each city."""
    file = sheet.file
    _check_rows_line_up(file, rows, axes)
    mark = find_decimal_mark(file, _coordinate_cells(rows, axes), sheet.delimiter)
    check_thousands(file, _coordinate_cells(rows, axes))
    points = []
    for row in rows:
        try:
            point = [to_float(row.cells[column], mark) for column in axes]
        except ValueError as error:
            raise _bad_row_error(file, row, axes) from error
        if not all(map(math.isfinite, point)):
            raise _bad_row_error(file, row, axes)
        points.append(point)
    return np.array(points)


def _check_rows_line_up(file: InputFile, rows: list[SheetRow], axes: list[int]) -> None:
    """Refuse a row that lacks a coordinate, or has numbers beyond the usual last column.

    A stray delimiter, such as a decimal comma between commas, would shift a row's columns.
    """
    widths = Counter(len(row.cells) for row in rows)
    usual_width, _ = widths.most_common(1)[0]
    for row in rows:
        for column in axes:
            if not is_number(row.cell(column)):
                raise _bad_row_error(file, row, axes)
        if any(map(is_number, row.cells[usual_width:])):
            raise _bad_row_error(file, row, axes)


def _coordinate_cells(rows: list[SheetRow], axes: list[int]) -> Iterator[tuple[str, Line]]:
    for row in rows:
        for column in axes:
            yield row.cells[column], row.line


def _bad_row_error(file: InputFile, row: SheetRow, axes: list[int]) -> InputError:
    expected = f"expected {len(axes)} finite coordinates, laid out as in the other lines"
    return file.error(f"{expected}, not {quote_line(row.line)}", row.line)


def _read_ids(file: InputFile, rows: list[SheetRow], id_column: int) -> list[int | None]:
    """Return each row's id, or None where it is not whole. The ids must be distinct numbers."""
    line_of_id: dict[str, Line] = {}
    for row in rows:
        city_id = row.cell(id_column)
        if not is_number(city_id):
            raise file.error(f"expected a city's number, not {quote_value(city_id)}", row.line)
        if city_id in line_of_id:
            earlier = line_of_id[city_id]
            raise file.error(
                f"city {city_id} is listed twice, first on line {earlier.number}", row.line
            )
        line_of_id[city_id] = row.line
    return [whole_number(city_id) for city_id in line_of_id]


def _sort_by_ids(points: Floats, ids: list[int | None]) -> Floats:
    """Return the points sorted by ids that count from 0 or 1. Any other ids are mere labels."""
    if not is_numbering(ids):
        return points
    return points[np.argsort(np.array(ids))]


def _describe_layout(header: list[str], columns: PointColumns, first_line: Line) -> str:
    """Return a description such as "x in column 1 ('east'), y in column 2, from line 2"."""
    parts = []
    if columns.id_column is not None:
        parts.append(f"city numbers in {_describe_column(header, columns.id_column)}")
    for axis_name, column in zip("xyz", columns.axes, strict=False):
        parts.append(f"{axis_name} in {_describe_column(header, column)}")
    parts.append(f"starting at line {first_line.number}")
    return ", ".join(parts)


def _describe_column(header: list[str], column: int) -> str:
    if column < len(header) and header[column]:
        return f"column {column + 1} ({quote_label(header[column])})"
    return f"column {column + 1}"
