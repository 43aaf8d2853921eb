"""This module reads a plain list of points, as spreadsheets and scripts save one.

    id;x;y
    1;565,5;575
    2;25;185,25
    3;345;750

Each city has one line with two or three coordinates. The distances are Euclidean, except that
latitudes and longitudes get great-circle distances unless a scale is given. The list is read in
four steps:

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
from mmas_core.instances.chosen_columns import describe_column
from mmas_core.instances.delimited import Sheet, SheetRow
from mmas_core.instances.distances import Floats
from mmas_core.instances.input_file import InputFile, Line, quote_line, quote_value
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
from mmas_core.instances.point_columns import (
    PointColumns,
    find_chosen_columns,
    find_columns,
    find_named_axes,
)
from mmas_core.instances.point_rows import find_header_and_cities
from mmas_core.instances.request import Request

_DEGREES_ON_A_PLANE = (
    "with a scale, latitudes and longitudes are taken as points on a plane. For great-circle "
    "distances in metres, leave out the scale."
)
_MAX_LONGITUDE = 360  # Some data counts longitudes eastwards all the way round.


def read_point_list(sheet: Sheet, request: Request) -> Instance:
    """Return the instance whose points the sheet lists, or raise InputError if it lists none."""
    file = sheet.file
    header, rows = find_header_and_cities(sheet, request.columns)
    columns = _find_point_columns(sheet, header, rows, request.columns)
    is_on_globe = columns.are_degrees and request.scale is None

    points = _parse_points(sheet, rows, columns.axes)
    if is_on_globe:
        _check_degrees(file, points, rows)
    if columns.id_column is not None:
        points = _sort_by_ids(points, _read_ids(file, rows, columns.id_column))
    file.layout = _describe_layout(file, header, columns, rows[0].line)
    if is_on_globe:
        latitudes_first = points[:, ::-1]
        return _make_instance(file, latitudes_first, "GEOM", request)
    if columns.are_degrees:
        file.warn(_DEGREES_ON_A_PLANE)
    return instance_from_points(file, points, request)


def instance_from_points(file: InputFile, points: Floats, request: Request) -> Instance:
    """Return a Euclidean instance of a file's points. Its errors and warnings name the file."""
    rule = f"EUC_{points.shape[1]}D"
    instance = _make_instance(file, points, rule, request)
    is_unscaled = request.scale is None and instance.unit == 1
    if is_unscaled and instance.optimum is None:
        warning = rounding.warning_for_points(points, rule)
        if warning:
            file.warn(warning)
    return instance


def _make_instance(file: InputFile, points: Floats, rule: str, request: Request) -> Instance:
    try:
        return request.instance_of_points(points, rule)
    except InputError as error:
        raise file.error(str(error)) from error


def _find_point_columns(
    sheet: Sheet, header: list[str], rows: list[SheetRow], chosen: tuple[str, ...]
) -> PointColumns:
    """Return the columns to read. If they are a guess, refuse a file that contradicts it."""
    file = sheet.file
    if chosen:
        return find_chosen_columns(file, header, rows, chosen)
    if find_named_axes(header) is not None:
        return find_columns(file, header, rows)
    check_can_be_points(sheet, header, rows)
    columns = find_columns(file, header, rows)
    axis_names = [header[column] for column in columns.axes if column < len(header)]
    check_axis_names(file, axis_names, rows[0])
    return columns


def _check_degrees(file: InputFile, points: Floats, rows: list[SheetRow]) -> None:
    """Refuse the first longitude or latitude that is out of range."""
    for axis, name, limit in (
        (1, "latitude", rounding.MAX_LATITUDE),
        (0, "longitude", _MAX_LONGITUDE),
    ):
        outside = np.flatnonzero(np.abs(points[:, axis]) > limit)
        if len(outside):
            cause = (
                f"the {name} {points[outside[0], axis]:.10g} is outside -{limit} to {limit}. Check "
                "whether latitudes and longitudes are swapped. If these are not degrees, give "
                "--scale 1 to read them as points on a plane"
            )
            raise file.error(cause, rows[outside[0]].line)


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
    expected = f"expected {len(axes)} finite coordinates, laid out as in the other {file.row_name}s"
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
                f"city {city_id} is listed twice, first on {file.row_name} {earlier.number}",
                row.line,
            )
        line_of_id[city_id] = row.line
    return [whole_number(city_id) for city_id in line_of_id]


def _sort_by_ids(points: Floats, ids: list[int | None]) -> Floats:
    """Return the points sorted by ids that count from 0 or 1. Any other ids are mere labels."""
    if not is_numbering(ids):
        return points
    return points[np.argsort(np.array(ids))]


def _describe_layout(
    file: InputFile, header: list[str], columns: PointColumns, first_line: Line
) -> str:
    """Return a description such as "x in column 1 ('east'), y in column 2, starting at line 2"."""
    parts = []
    if columns.id_column is not None:
        parts.append(f"city numbers in {describe_column(header, columns.id_column)}")
    axis_names = ("longitude", "latitude") if columns.are_degrees else ("x", "y", "z")
    for axis_name, column in zip(axis_names, columns.axes, strict=False):
        parts.append(f"{axis_name} in {describe_column(header, column)}")
    parts.append(f"starting at {file.row_name} {first_line.number}")
    return ", ".join(parts)
