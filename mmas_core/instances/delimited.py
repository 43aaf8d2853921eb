"""Splitting the lines of a table that does not say how it is delimited or writes numbers."""

import csv
import re
from typing import NamedTuple

from mmas_core.instances.document import Document, Line

_WHITESPACE = " "
_DELIMITERS = (";", "\t", _WHITESPACE, ",", "|")
_SAMPLED_LINES = 40
_NUMBER = re.compile(
    r"[+-]?(?:(?:[0-9]{1,3}(?:[., ][0-9]{3})+|[0-9]+)(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)"
    r"(?:e[+-]?[0-9]+)?|[+-]?(?:nan|inf|infinity)",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_LONGEST_NUMBER = 64
_PLAIN_SIGNS = str.maketrans("\N{MINUS SIGN}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}", "-  ")


class Row(NamedTuple):
    line: Line
    cells: list[str]


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and _NUMBER.fullmatch(cell) is not None


def split_rows(document: Document, lines: list[Line]) -> tuple[list[Row], str]:
    """The rows that have any content, and their delimiter."""
    sample = lines[:: 1 + len(lines) // _SAMPLED_LINES]

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [_split(document, line, delimiter) for line in sample]
        numbers = [sum(map(is_number, cells)) for cells in rows]
        others = sum(
            len(list(filter(None, c))) - n for c, n in zip(rows, numbers, strict=True) if n > 1
        )
        return sum(count > 1 for count in numbers), -others

    delimiter = max(_DELIMITERS, key=fit)
    rows = (Row(line, _split(document, line, delimiter)) for line in lines)
    return [row for row in rows if any(row.cells)], delimiter


def _split(document: Document, line: Line, delimiter: str) -> list[str]:
    text = line.text.translate(_PLAIN_SIGNS)
    if '"' not in text:
        cells = text.split(None if delimiter == _WHITESPACE else delimiter)
    else:
        try:
            cells = next(csv.reader([text.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise document.error(str(error), line) from error
    return [cell.strip() for cell in cells]


def decimal_mark(document: Document, numbers: list[tuple[str, Line]], delimiter: str) -> str:
    """One for the whole file. The other mark can then only group thousands."""
    sure: dict[str, Line] = {}
    unsure: dict[str, tuple[str, Line]] = {}
    for cell, line in numbers:
        last = max(".,", key=cell.rfind)
        if cell.count(last) > 1:
            sure.setdefault("." if last == "," else ",", line)
        elif _GROUPED.fullmatch(cell):
            unsure.setdefault(last, (cell, line))
        elif last in cell:
            sure.setdefault(last, line)
    if len(sure) > 1:
        cause = f"a decimal comma, but line {sure['.'].number} has a decimal point"
        raise document.error(cause, sure[","])
    if not sure and "," in unsure and ("." in unsure or delimiter == ","):
        cell, line = unsure[","]
        raise document.error(f"is {cell} a decimal or thousands? Save without grouping", line)
    return next(iter(sure or unsure or "."))


def to_float(cell: str, mark: str) -> float:
    grouping = "," if mark == "." else "."
    return float(cell.replace(grouping, "").replace(" ", "").replace(",", "."))
