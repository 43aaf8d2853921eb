"""A plain list of points, as spreadsheets and scripts save one."""

import math
import re
from collections import Counter
from pathlib import Path

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances import rounding
from mmas_core.instances.delimited import Row, decimal_mark, is_number, split_rows, to_float
from mmas_core.instances.distances import Floats
from mmas_core.instances.document import Document, Line
from mmas_core.instances.instance import MAX_CITIES, Instance

_AXES = [("x",), ("y",), ("z",)]
_DEGREES = [("lon", "lng", "long", "longitude"), ("lat", "latitude")]
_IDS = ("", "id", "index", "idx", "i", "n", "no", "nr", "number", "city", "node", "name")
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "mean", "average")
_PANDAS_HEADER = ["", "0", "1"]
_LINES_BESIDE_CITIES = 100


def read_point_list(path: Path, text: str, name: str, scale: float | None) -> Instance:
    document = Document(path)
    lines = [
        Line(number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip() not in ("", "EOF", "\x1a") and not line.lstrip().startswith("#")
    ]
    if len(lines) > MAX_CITIES + _LINES_BESIDE_CITIES:
        raise document.error(f"{len(lines)} lines, and the limit is {MAX_CITIES} cities")
    everything, delimiter = split_rows(document, lines)
    header, rows = _header_and_rows(document, everything)
    if any(cell.lower().rstrip(":") in _TOTALS for cell in rows[-1].cells):
        raise document.error("this looks like a row of totals, not a city", rows[-1].line)
    id_column, columns, are_degrees = _columns(document, header, rows)
    points = _points(document, rows, columns, delimiter)
    if id_column is not None:
        points = points[_order(document, rows, id_column)]
    try:
        instance = Instance(points, rule=f"EUC_{len(columns)}D", name=name, scale=scale)
        if are_degrees and scale is None:
            rounding.check_points(points, instance.rule, are_degrees=True)
    except InputError as error:
        raise document.error(str(error)) from error
    return instance


def _header_and_rows(document: Document, rows: list[Row]) -> tuple[list[str], list[Row]]:
    def is_data(row: Row) -> bool:
        return sum(map(is_number, row.cells)) > 1 and row.cells[:3] != _PANDAS_HEADER

    if (start := next((i for i, row in enumerate(rows) if is_data(row)), None)) is None:
        raise document.error(
            "no EDGE_WEIGHT_TYPE, and no lines of coordinates: is this an instance?"
        )
    if start == 0:
        return [], rows
    above, width = rows[start - 1], len(rows[start].cells)
    filled = list(filter(None, above.cells))
    if len(filled) == 1 and re.fullmatch("[0-9]{1,18}", filled[0]):
        if int(filled[0]) != len(rows) - start:
            cause = f"this announces {filled[0]} cities, but {len(rows) - start} follow"
            raise document.error(cause, above.line)
        return [], rows[start:]
    has_number = any(map(is_number, filled)) and above.cells[:3] != _PANDAS_HEADER
    if has_number and (len(above.cells) == width or len(filled) == 1):
        return [], rows[start - 1 :]  # a damaged first city, which must not pass for a header
    if len(above.cells) != width or len(filled) == 1:  # a title
        return [], rows[start:]
    return [cell.lower() for cell in above.cells], rows[start:]


def _columns(
    document: Document, header: list[str], rows: list[Row]
) -> tuple[int | None, list[int], bool]:
    """The column of the cities' numbers, those of their coordinates, and whether in degrees."""
    width = max(len(row.cells) for row in rows)
    numeric = [
        column
        for column in range(min(width, 100))
        if 2 * sum(is_number(r.cells[column]) for r in rows[:99] if column < len(r.cells))
        >= len(rows[:99])
    ]
    words = [re.findall("[a-z]+", name) or [""] for name in header]
    named_id = next(
        (c for c in numeric if c < len(words) and words[c][-1] in _IDS and not header[c].isdigit()),
        None,
    )
    for axes in (_AXES, _DEGREES):
        found = [[c for c, each in enumerate(words) if set(each) & set(names)] for names in axes]
        if len(found[0]) == len(found[1]) == 1:
            columns = [each[0] for each in found if each]
            return None if named_id in columns else named_id, columns, axes is _DEGREES
    if named_id is not None and len(numeric) in (3, 4):
        return named_id, [column for column in numeric if column != named_id], False
    if len(numeric) == 2:
        if named_id is not None and header[named_id] not in ("", "n"):
            cause = f"the header has {header[named_id]!r}, which leaves one coordinate"
            raise document.error(cause, rows[0].line)
        return None, numeric, False
    if len(numeric) not in (3, 4):
        cause = f"{len(numeric)} columns of numbers: name the coordinates x and y in a header"
        raise document.error(cause, rows[0].line)
    first = [row.cells[numeric[0]] if numeric[0] < len(row.cells) else "" for row in rows]
    if not all(re.fullmatch("[0-9]{1,18}", cell) for cell in first if is_number(cell)):
        if len(numeric) == 4:
            raise document.error("4 columns of coordinates: name x and y in a header", rows[0].line)
        return None, numeric, False
    ids = [int(cell) for cell in first if is_number(cell)]
    if len(numeric) == 3 and max(ids) - min(ids) >= len(rows):
        cause = "is the first column a city's number or its x? Add a header: id,x,y or x,y,z"
        raise document.error(cause, rows[0].line)
    return numeric[0], numeric[1:], False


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
    mark = decimal_mark(document, [(r.cells[c], r.line) for r in rows for c in columns], delimiter)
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
        label = row.cells[column] if column < len(row.cells) else ""
        if not is_number(label):
            raise document.error(f"expected a city's number, not {label[:40]!r}", row.line)
        if seen.setdefault(label, row.line) != row.line:
            raise document.error(
                f"city {label} is repeated from line {seen[label].number}", row.line
            )
    numbers = [int(label) if re.fullmatch("[0-9]{1,18}", label) else -2 for label in seen]
    order = sorted(range(len(rows)), key=numbers.__getitem__)
    counted = [numbers[index] - rank for rank, index in enumerate(order)]
    return order if set(counted) in ({0}, {1}) else list(range(len(rows)))
