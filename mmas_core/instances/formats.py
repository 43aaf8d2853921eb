"""This module tells an instance file's form from its content, and calls that form's reader.

The file's name plays no part. The forms are tried in this order:

1. A file that starts with numpy's magic bytes is an array (`npy_instance`).
2. A workbook has a table in each sheet (`workbook`).
3. A text of nested lists or objects, such as JSON, has tables too (`nested_text`, `json_tables`).
4. A text with one of TSPLIB's keywords at the start of a line is a TSPLIB file (`tsplib`).
5. Any other text is one table, whose lines are split into cells (`delimited`).

Wherever a table comes from, it is read as

- a from/to table of distances (`edge_table`),
- or else a single line of points, `x y x y ...` (`point_line`),
- or else a square matrix of distances (`matrix_sheet`),
- or else a list with one city in each line (`point_list`).
"""

from pathlib import Path

from mmas_core.instances.chosen_columns import has_names
from mmas_core.instances.delimited import Sheet, read_sheet
from mmas_core.instances.edge_columns import is_edge_header
from mmas_core.instances.edge_table import read_edge_table
from mmas_core.instances.input_file import InputFile, quote_label
from mmas_core.instances.instance import Instance
from mmas_core.instances.json_tables import find_tables
from mmas_core.instances.matrix_sheet import read_known_matrix, read_matrix
from mmas_core.instances.nested_text import parse_nested
from mmas_core.instances.npy import is_npy
from mmas_core.instances.npy_instance import read_npy_instance
from mmas_core.instances.numerals import is_number
from mmas_core.instances.point_line import read_point_line
from mmas_core.instances.point_list import read_point_list
from mmas_core.instances.request import Request
from mmas_core.instances.size import check_first_line, check_line_count
from mmas_core.instances.tsplib import is_tsplib, read_tsplib_instance
from mmas_core.instances.typed_table import Table, choose_table
from mmas_core.instances.workbook import find_sheets, is_workbook_or_archive
from mmas_core.text import decode_text, read_bytes


def read_instance_file(path: Path, request: Request) -> tuple[Instance, str]:
    """Return the instance in a file, and a description of how the file was read."""
    file = InputFile(path)
    instance = read_content(file, read_bytes(path), request)
    file.issue_warnings()
    return instance, file.layout


def read_content(file: InputFile, data: bytes, request: Request) -> Instance:
    """Return the instance in `data`, which is the file's unpacked content."""
    if is_npy(data):
        return read_npy_instance(file, data, request)
    if is_workbook_or_archive(data):
        file.row_name = "row"
        return _read_one_of(file, find_sheets(file, data), request, "sheet")

    text = decode_text(file.path, data)
    nested = parse_nested(file, text)
    if nested is not None:
        file.row_name = "item"
        return _read_one_of(file, find_tables(file, nested, request.columns), request, "key")
    if is_tsplib(text):
        request.check_has_no_columns(file, "a TSPLIB file")
        file.layout = "TSPLIB"
        return read_tsplib_instance(file.path, text, request)
    return _read_table(_split_into_cells(file, text, request.columns), request)


def _split_into_cells(file: InputFile, text: str, chosen: tuple[str, ...]) -> Sheet:
    check_line_count(file, text)
    check_first_line(file, text)
    names = tuple(choice for choice in chosen if not is_number(choice))
    return read_sheet(file, text, lambda cells: is_edge_header(cells) or has_names(cells, names))


def _read_one_of(file: InputFile, tables: list[Table], request: Request, noun: str) -> Instance:
    """Return the instance in one of a file's tables. `noun` is the word for a table's name."""
    table, columns = choose_table(file, tables, request.columns, noun)
    if table.name:
        file.part = f"{noun} {quote_label(table.name)}"
    instance = _read_table(table.read(), request._replace(columns=columns))
    if file.part:
        file.layout = f"{file.part}, {file.layout}"
    return instance


def _read_table(sheet: Sheet, request: Request) -> Instance:
    if sheet.is_matrix and not request.columns:
        return read_known_matrix(sheet, request)
    instance = read_edge_table(sheet, request)
    if instance is None and not request.columns:
        instance = read_point_line(sheet, request) or read_matrix(sheet, request)
    if instance is None:
        instance = read_point_list(sheet, request)
    return instance
