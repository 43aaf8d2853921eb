"""This module tells an instance file's form from its content, and calls that form's reader.

The file's name plays no part. The forms are tried in this order:

1. A file that starts with numpy's magic bytes is an array (`npy_instance`).
2. A text with one of TSPLIB's keywords at the start of a line is a TSPLIB file (`tsplib`).
3. Any other text is split into cells (`delimited`), and is then read as
   - a single line of points, `x y x y ...` (`point_line`),
   - or else a square matrix of distances (`matrix_sheet`),
   - or else a list with one city in each line (`point_list`).
"""

from pathlib import Path

from mmas_core.instances.delimited import read_sheet
from mmas_core.instances.input_file import InputFile
from mmas_core.instances.instance import Instance
from mmas_core.instances.matrix_sheet import read_matrix
from mmas_core.instances.not_points import check_is_not_json
from mmas_core.instances.npy import is_npy
from mmas_core.instances.npy_instance import read_npy_instance
from mmas_core.instances.point_line import read_point_line
from mmas_core.instances.point_list import read_point_list
from mmas_core.instances.request import Request
from mmas_core.instances.size import check_first_line, check_line_count
from mmas_core.instances.tsplib import is_tsplib, read_tsplib_instance
from mmas_core.text import decode_text, read_bytes


def read_instance_file(path: Path, request: Request) -> tuple[Instance, str]:
    """Return the instance in a file, and a description of how the file was read."""
    data = read_bytes(path)
    file = InputFile(path)
    if is_npy(data):
        instance = read_npy_instance(file, data, request)
    else:
        text = decode_text(path, data)
        if is_tsplib(text):
            return read_tsplib_instance(path, text, request), "TSPLIB"
        instance = _read_table(file, text, request)
    file.issue_warnings()
    return instance, file.layout


def _read_table(file: InputFile, text: str, request: Request) -> Instance:
    """Return the instance in a text without TSPLIB's keywords."""
    check_is_not_json(file, text)
    check_line_count(file, text)
    check_first_line(file, text)
    sheet = read_sheet(file, text)
    instance = read_point_line(sheet, request)
    if instance is None:
        instance = read_matrix(sheet, request)
    if instance is None:
        instance = read_point_list(sheet, request)
    return instance
