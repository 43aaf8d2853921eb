"""This module reads a file with a reference length for each instance of a set.

The file is a `.npy` array, or a text in one of these forms, perhaps under a header:

    7.76        name,length       berlin52 : 7542
    7.81        berlin52,7542     dsj1000 : 18660188 (CEIL_2D)

Bare lengths are in the order of the instances, and may also stand in one line. A name is a file's
name, with or without its suffix, and rows for other files are ignored. In a set that is one file,
a name is the instance's number, counted from 0 or 1.
"""

import csv
import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mmas_core.instances.input_file import InputFile, Line, quote_line, quote_value
from mmas_core.instances.npy import is_npy
from mmas_core.instances.numerals import check_thousands, find_decimal_mark, is_number, to_float
from mmas_core.instances.sets.archive import Archive, is_zip
from mmas_core.instances.sets.arrays import read_lengths
from mmas_core.instances.sets.folders import stem_of
from mmas_core.instances.sets.lines import filled_lines
from mmas_core.instances.sets.refusals import MAX_INSTANCES, check_is_no_pickle, list_names
from mmas_core.text import decode_text, read_bytes

_DELIMITERS = (";", "\t", "|", ":", ",", " ")  # Of two that fit, the earlier wins.
_MAX_HEADING_LINES = 10
_MAX_LINES = MAX_INSTANCES + _MAX_HEADING_LINES
_MAX_ROW_CHARACTERS = 1000
_MIN_ROWS_TO_SHOW_NUMBERING = 3
_REMARK = re.compile(r" \([A-Za-z][^()]*\)\Z")  # TSPLIB's list of optima has such remarks.
_NO_BREAK_SPACE = re.compile("[\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}]")
_FORMS = "Give one length in each line, or a name and a length"


class _Row(NamedTuple):
    """A length as it is written, with its line and its name, which may be empty."""

    line: Line
    name: str
    length: str


def read_references(path: Path, count: int, stems: list[str] | None) -> list[float]:
    """Return the file's length for each of `count` instances. `stems` names those from files."""
    file = InputFile(path)
    data = read_bytes(path)
    check_is_no_pickle(file, data)
    if is_npy(data):
        return read_lengths(file, data, count)
    if is_zip(data) and Archive(file, data).names:
        raise file.error(
            "references are read from an .npz file only if it also holds the instances. Save "
            "them with `numpy.save`"
        )
    text = _NO_BREAK_SPACE.sub(" ", decode_text(path, data))
    lines = list(islice(filled_lines(text), _MAX_LINES + 1))
    if len(lines) > _MAX_LINES:
        raise file.error(f"the file has more than {MAX_INSTANCES} references, which is the limit")
    if not lines:
        raise file.error(f"the file is empty. {_FORMS}")
    rows, delimiter = _find_rows(file, lines, count, stems)

    cells = [(row.length, row.line) for row in rows]
    decimal_mark = find_decimal_mark(file, cells, delimiter)
    check_thousands(file, cells)
    lengths = []
    for row in rows:
        try:
            lengths.append(to_float(row.length, decimal_mark))
        except ValueError as error:
            cause = f"expected a length, not {quote_value(row.length)}"
            raise file.error(cause, row.line) from error
    return lengths


def _find_rows(
    file: InputFile, lines: list[Line], count: int, stems: list[str] | None
) -> tuple[list[_Row], str]:
    """Return each instance's row, and the delimiter."""
    labels = stems or [str(number) for number in range(count)]
    bare_rows = _bare_rows(lines, count)
    mismatch = None
    for delimiter in _DELIMITERS:
        if _named_row(lines[-1], delimiter) is None:
            continue
        named_rows = _rows_under_heading([_named_row(line, delimiter) for line in lines])
        by_label = _rows_by_stem(named_rows, stems) if stems else _rows_by_number(named_rows)
        missing = [label for label in labels if label not in by_label]
        # A line such as 7,76 is a name and a length only if the names are those of the instances.
        if not missing and len(by_label) == count:
            if len(lines) == len(bare_rows) < _MIN_ROWS_TO_SHOW_NUMBERING:
                cause = f"{quote_line(lines[0])} could be a length, or a name and a length"
                raise file.error(f"{cause}. Write only the length, with a decimal point", lines[0])
            return [_only_row(file, by_label[label]) for label in labels], delimiter
        if named_rows and mismatch is None:
            mismatch = _describe_mismatch(named_rows, missing, count)

    if len(bare_rows) == count:
        return bare_rows, ""
    if bare_rows:
        raise file.error(_describe_mismatch(bare_rows, [], count))
    if mismatch:
        raise file.error(mismatch)
    line = _line_at_fault(lines)
    raise file.error(f"cannot read a reference from {quote_line(line)}. {_FORMS}", line)


def _describe_mismatch(rows: list[_Row], missing: list[str], count: int) -> str:
    if missing:
        names = [row.name for row in rows]
        return f"there is no reference for {list_names(missing)}. The file has {list_names(names)}"
    return (
        f"the file has {len(rows)} references, but the set has {count} instances. Give one length "
        "for each instance"
    )


def _bare_rows(lines: list[Line], count: int) -> list[_Row]:
    """Return the rows of a file that has lengths without names, or none if it has another form."""
    rows = _rows_under_heading([_bare_row(line) for line in lines])
    if len(lines) == 1 and count > 1:
        return _rows_in_one_line(lines[0]) or rows
    has_pandas_header = len(rows) == len(lines) == count + 1 and rows[0].length == "0"
    return rows[1:] if has_pandas_header else rows


def _bare_row(line: Line) -> _Row | None:
    cell = line.text.lstrip(' \t"').rstrip(' \t,;"\x1a')
    return _Row(line, "", cell) if is_number(cell) else None


def _named_row(line: Line, delimiter: str) -> _Row | None:
    if len(line.text) > _MAX_ROW_CHARACTERS:
        return None
    text = _REMARK.sub("", line.text.strip())
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    filled = [cell.strip() for cell in cells if cell.strip()]
    if len(filled) != 2:
        return None
    first, second = filled
    if is_number(second):
        return _Row(line, name=first, length=second)
    if is_number(first):
        return _Row(line, name=second, length=first)
    return None


def _rows_in_one_line(line: Line) -> list[_Row]:
    """Return the lengths in a line such as `7.76 7.81` or `[7.76, 7.81]`, or none."""
    text = line.text.strip("[] \t")
    separators = "[;\t ]+" if ";" in text or "\t" in text else "[, ]+"
    cells = re.split(separators, text, maxsplit=MAX_INSTANCES)
    return [_Row(line, "", cell) for cell in cells] if all(map(is_number, cells)) else []


def _rows_under_heading(rows: list[_Row | None]) -> list[_Row]:
    """Return the rows after a title or header, or none if a later line is no row either."""
    found = [row for row in rows if row is not None]
    heading_lines = len(rows) - len(found)
    if heading_lines > _MAX_HEADING_LINES or any(rows[:heading_lines]):
        return []
    return found


def _rows_by_stem(rows: list[_Row], stems: list[str]) -> dict[str, list[_Row]]:
    """Return the rows that name each stem. A stem that no row names is left out."""
    known = set(stems)
    by_stem: dict[str, list[_Row]] = {}
    for row in rows:
        name = row.name.replace("\\", "/").rpartition("/")[2]
        if name not in known and not is_number(name):  # The .76 in 7.76 is no suffix.
            name = stem_of(name)
        if name in known:
            by_stem.setdefault(name, []).append(row)
    return by_stem


def _rows_by_number(rows: list[_Row]) -> dict[str, list[_Row]]:
    """Return the rows by their names, which are renumbered from 0 if they run from 1 to n."""
    counts_from_one = {row.name for row in rows} == {str(n + 1) for n in range(len(rows))}
    by_number: dict[str, list[_Row]] = {}
    for row in rows:
        number = str(int(row.name) - 1) if counts_from_one else row.name
        by_number.setdefault(number, []).append(row)
    return by_number


def _only_row(file: InputFile, rows: list[_Row]) -> _Row:
    first, *others = rows
    for row in others:
        if row.length != first.length:
            cause = f"{quote_value(row.name)} has another length on line {first.line.number}"
            raise file.error(cause, row.line)
    return first


def _line_at_fault(lines: list[Line]) -> Line:
    """Return the first line that lacks the form of the first row, or else the last line."""
    delimiter = None
    for line in lines:
        fitting = [mark for mark in _DELIMITERS if _named_row(line, mark) is not None]
        if _bare_row(line) is not None:
            fitting.insert(0, "")
        if delimiter is None and fitting:
            delimiter = fitting[0]
        elif delimiter is not None and delimiter not in fitting:
            return line
    return lines[-1]
