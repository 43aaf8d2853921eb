"""This module finds the tables in a workbook, such as an `.xlsx` file.

The library calamine reads the workbook, in a process of its own that `workbook_reader` runs.
calamine allocates whatever a sheet's corners or counts imply, and aborts its process if that fails.
So a file of two kilobytes could otherwise end the user's program.
"""

import io
import json
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

from mmas_core.instances.delimited import Sheet
from mmas_core.instances.input_file import CUT_OFF_HINT, SET_HINT, InputFile
from mmas_core.instances.numerals import is_number
from mmas_core.instances.size import check_item_count
from mmas_core.instances.typed_table import Table, typed_row
from mmas_core.text import MAX_FILE_BYTES, MAX_FILE_MIB, ZIP_MAGIC

_OLE_MAGIC = b"\xd0\xcf\x11\xe0"  # An .xls file starts like this, and so does an encrypted .xlsx.
_READER = Path(__file__).with_name("workbook_reader.py")
_SAVE_AS_CSV = "Save the sheet with the instance as CSV"


def is_workbook_or_archive(data: bytes) -> bool:
    """Return whether `data` starts as a workbook does. Any zip archive starts in the same way."""
    return data.startswith((ZIP_MAGIC, _OLE_MAGIC))


def find_sheets(file: InputFile, data: bytes) -> list[Table]:
    """Return the visible sheets that have numbers, or raise InputError if there are none."""
    if data.startswith(ZIP_MAGIC):
        _check_archive(file, data)
    tables = []
    for name, rows in _read_in_own_process(file, data):
        rows_with_numbers = sum(1 for _, values in rows if any(map(_is_numeric, values)))
        if rows_with_numbers:
            tables.append(Table(name, rows_with_numbers, partial(_as_sheet, file, rows)))
    if not tables:
        raise file.error(
            "no visible sheet of this workbook has any numbers. If it has formulas that were never "
            "calculated, open it in a spreadsheet program and save it again"
        )
    return tables


def _check_archive(file: InputFile, data: bytes) -> None:
    """Refuse an archive that is no workbook, or that unpacks to more than a file may have."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise file.error(f"this is a workbook or an archive, but damaged{CUT_OFF_HINT}") from error
    names = [entry.filename.lower() for entry in entries]
    if any(name.endswith(".npy") for name in names):
        raise file.error(
            "this is an .npz archive of arrays, not one instance. Save one instance with "
            f"`numpy.save`. {SET_HINT}"
        )
    if "[content_types].xml" not in names and "content.xml" not in names:
        raise file.error("this is a zip archive, not a workbook. Unpack it, and give one file")
    if sum(entry.file_size for entry in entries) > MAX_FILE_BYTES:
        raise file.error(
            f"the workbook unpacks to more than the limit of {MAX_FILE_MIB} MiB. {_SAVE_AS_CSV}"
        )


def _read_in_own_process(file: InputFile, data: bytes) -> list[Any]:
    """Return each visible sheet's name and its filled rows, as `workbook_reader` prints them."""
    # With -P, Python leaves this folder off its path, where our modules could hide others.
    command = [sys.executable, "-P", str(_READER), str(MAX_FILE_BYTES)]
    reader = subprocess.run(command, input=data, capture_output=True, check=False)
    if reader.returncode < 0:  # A signal ended the process, because it reached one of its limits.
        raise file.error(
            "the workbook is too large to read. One filled cell far from the others is enough for "
            "that. Delete any such cell, or save the sheet with the instance as CSV"
        )
    if reader.returncode:
        cause = reader.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise file.error(f"the workbook cannot be read: {cause}. {_SAVE_AS_CSV}")
    sheets: list[Any] = json.loads(reader.stdout)
    return sheets


def _is_numeric(value: object) -> bool:
    return is_number(value.strip()) if isinstance(value, str) else True


def _as_sheet(file: InputFile, rows: list[Any]) -> Sheet:
    """Return a sheet's rows as the text reader would give them for the sheet saved as CSV."""
    check_item_count(file, len(rows))
    filled = [typed_row(number, values) for number, values in rows]
    comments = [row for row in filled if row.cells[0].startswith("#")]
    uncommented = [row for row in filled if not row.cells[0].startswith("#")]
    return Sheet.of_values(file, uncommented, has_header=None)._replace(comments=comments)
