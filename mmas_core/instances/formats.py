"""Telling an instance file's form from its content."""

import re
from pathlib import Path

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances.delimited import Sheet, check_thousands, is_number, read_sheet
from mmas_core.instances.distances import Floats
from mmas_core.instances.document import Document
from mmas_core.instances.instance import MAX_CITIES, Instance
from mmas_core.instances.matrix_sheet import looks_like_distances, read_matrix
from mmas_core.instances.not_points import check_is_not_json
from mmas_core.instances.npy import is_npy, read_npy
from mmas_core.instances.point_columns import is_numbering
from mmas_core.instances.point_list import instance_of_points, read_point_list
from mmas_core.instances.size import check_first_line, check_line_count
from mmas_core.instances.tsplib import LONGEST_HEADER, read_instance
from mmas_core.text import decoded, read_bytes

_TSPLIB_MARK = re.compile(
    r"^[ \t]*(?:[a-z_]+_section\b|edge_weight_type\b|(?:dimension|type)[ \t]*:)", re.I | re.M
)
_BEFORE_TOUR = "output"  # in the line form of neural solvers' data sets
_FEWEST_IN_A_LINE = 6


def read_file(path: Path, name: str, scale: float | None) -> tuple[Instance, str]:
    """With how the file was read, in words."""
    data, document = read_bytes(path), Document(path)
    if is_npy(data):
        instance = _from_array(document, read_npy(path, data), name, scale)
    elif _is_tsplib(text := decoded(path, data)):
        return read_instance(path, text, name, scale), "TSPLIB"
    else:
        instance = _from_table(document, text, name, scale)
    document.issue_warnings()
    return instance, document.layout


def _is_tsplib(text: str) -> bool:
    return _TSPLIB_MARK.search(text, 0, LONGEST_HEADER) is not None


def _from_table(document: Document, text: str, name: str, scale: float | None) -> Instance:
    check_is_not_json(document, text)
    check_line_count(document, text)
    check_first_line(document, text)
    sheet = read_sheet(document, text)
    points = _points_in_a_line(sheet)
    if points is not None:
        return instance_of_points(document, points, name, scale)
    return read_matrix(sheet, name, scale) or read_point_list(sheet, name, scale)


def _points_in_a_line(sheet: Sheet) -> Floats | None:
    if not sheet.rows:
        return None
    (line, cells), document = sheet.rows[0], sheet.document
    numbers = cells[: cells.index(_BEFORE_TOUR)] if _BEFORE_TOUR in cells else cells
    if len(numbers) < _FEWEST_IN_A_LINE or not all(map(is_number, numbers)):
        return None
    if len(sheet.rows) > 1:
        if _BEFORE_TOUR not in cells:
            return None
        cause = (
            f"this file has {len(sheet.rows)} instances, one a line: put one in a file of its own"
        )
        raise document.error(cause, sheet.rows[1].line)
    document.layout = "x and y by turns in one line"
    try:
        points = np.array(numbers, dtype=np.float64).reshape(-1, 2)
    except ValueError as error:
        cause = f"expected pairs of x and y, with decimal points, in these {len(numbers)} numbers"
        raise document.error(cause, line) from error
    check_thousands(document, ((number, line) for number in numbers))
    if (toured := len(set(cells[len(numbers) + 1 :]) - {""})) not in (0, len(points)):
        raise document.error(f"{len(points)} pairs of x and y, but a tour of {toured} cities", line)
    return points


def _from_array(document: Document, array: Floats, name: str, scale: float | None) -> Instance:
    shape, array = array.shape, array[0] if array.ndim == 3 and len(array) == 1 else array
    rows, columns = array.shape if array.ndim == 2 else (0, 0)
    document.layout = f"an array of shape {shape}"
    if rows > MAX_CITIES:
        raise document.error(f"{rows} cities, and the limit is {MAX_CITIES}")
    if rows == columns > 2 and (columns > 3 or looks_like_distances(array)):
        try:
            return Instance.from_distances(array, name=name, scale=scale)
        except InputError as error:
            raise document.error(str(error)) from error
    if columns in (3, 4) and rows > 2 and is_numbering(array[:, 0].tolist()):
        array, columns = array[array[:, 0].argsort(), 1:], columns - 1
        document.layout += ", with the cities' numbers in column 1"
    if columns not in (2, 3):
        cause = "save one instance, as a row of 2 or 3 coordinates a city, or a square of distances"
        raise document.error(f"shape {shape}: {cause}")
    if columns == 3:
        document.warn("the last column is read as z. If it is a demand or the like, leave it out.")
    return instance_of_points(document, array, name, scale)
