"""A plain list of points, as spreadsheets and scripts save one."""

import math
from collections import Counter

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances import rounding
from mmas_core.instances.delimited import (
    Row,
    Sheet,
    check_thousands,
    decimal_mark,
    is_number,
    to_float,
)
from mmas_core.instances.distances import Floats
from mmas_core.instances.document import Document, Line
from mmas_core.instances.instance import Instance
from mmas_core.instances.not_points import check_axis_names, check_can_be_points
from mmas_core.instances.point_columns import find_columns, is_numbering, named_axes, whole_number
from mmas_core.instances.point_rows import header_and_cities

_ON_A_PLANE = (
    "Latitudes and longitudes are taken as points on a plane: for great circles, use a TSPLIB "
    "file with GEOM."
)


def read_point_list(sheet: Sheet, name: str, scale: float | None) -> Instance:
    document = sheet.document
    header, rows = header_and_cities(sheet)
    is_guess = named_axes(header) is None
    if is_guess:
        check_can_be_points(sheet, header, rows)
    ids, axes, are_degrees = find_columns(document, header, rows)
    if is_guess:
        check_axis_names(document, [header[c] for c in axes if c < len(header)], rows[0])
    points = _points(document, rows, axes, sheet.delimiter)
    if ids is not None:
        points = points[_order(document, rows, ids)]
    roles = {**({} if ids is None else {"numbers": ids}), **dict(zip("xyz", axes, strict=False))}
    places = [f"{role} in column {c + 1}{_titled(header, c)}" for role, c in roles.items()]
    document.layout = f"{', '.join(places)}, from line {rows[0].line.number}"
    if are_degrees and scale is not None:
        document.warn(_ON_A_PLANE)
    return instance_of_points(document, points, name, scale, are_degrees)


def instance_of_points(
    document: Document, points: Floats, name: str, scale: float | None, are_degrees: bool = False
) -> Instance:
    rule, taken = f"EUC_{points.shape[1]}D", 1 if are_degrees and scale is None else scale
    try:
        instance = Instance(points, rule=rule, name=name, scale=taken)
        if are_degrees and scale is None:
            rounding.check_degrees(points, _ON_A_PLANE)
    except InputError as error:
        raise document.error(str(error)) from error
    if scale is None and not instance.optimum and (remark := rounding.remark_on(points, rule)):
        document.warn(remark)
    return instance


def _titled(header: list[str], column: int) -> str:
    return f" ({header[column][:30]!r})" if column < len(header) and header[column] else ""


def _points(document: Document, rows: list[Row], columns: list[int], delimiter: str) -> Floats:
    def fault(row: Row) -> InputError:
        expected = f"expected {len(columns)} finite coordinates, laid out as in the other lines"
        return document.error(f"{expected}, not {row.line.text.strip()[:60]!r}", row.line)

    # A stray delimiter, such as a decimal comma between commas, would shift the columns.
    widths = Counter(len(row.cells) for row in rows)
    usual = widths.most_common(1)[0][0]
    for row in rows:
        is_whole = all(c < len(row.cells) and is_number(row.cells[c]) for c in columns)
        if not is_whole or any(map(is_number, row.cells[usual:])):
            raise fault(row)
    numbers = [(row.cells[column], row.line) for row in rows for column in columns]
    mark = decimal_mark(document, numbers, delimiter)
    check_thousands(document, numbers)
    points = []
    for row in rows:
        try:
            points.append([to_float(row.cells[column], mark) for column in columns])
        except ValueError as error:
            raise fault(row) from error
        if not all(map(math.isfinite, points[-1])):
            raise fault(row)
    return np.array(points)


def _order(document: Document, rows: list[Row], column: int) -> list[int]:
    """By the cities' numbers where they count from 0 or 1. Other ids are mere labels."""
    seen: dict[str, Line] = {}
    for row in rows:
        if not is_number(label := row.cell(column)):
            raise document.error(f"expected a city's number, not {label[:40]!r}", row.line)
        if seen.setdefault(label, row.line) != row.line:
            raise document.error(
                f"city {label} is repeated from line {seen[label].number}", row.line
            )
    numbers = list(map(whole_number, seen))
    return np.argsort(np.array(numbers)).tolist() if is_numbering(numbers) else [*range(len(rows))]
