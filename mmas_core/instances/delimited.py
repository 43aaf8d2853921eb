"""Splitting the lines of a table that does not say how it is delimited or writes numbers."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple

from mmas_core.instances.document import Document, Line

_WHITESPACE = " "
_DELIMITERS = (";", "\t", _WHITESPACE, ",", "|")
_SAMPLED_LINES = 40
_MOST_LINES_A_ROW = 50
_NUMBER = re.compile(
    r"[+-]?(?:(?:[0-9]{1,3}(?:[., ][0-9]{3})+|[0-9]+)(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)"
    r"(?:e[+-]?[0-9]+)?|[+-]?(?:nan|inf|infinity)",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_OPEN_QUOTE = re.compile(r'(?:^|[;\t ,|])"(?:[^"]|"")*\Z')
_LONGEST_NUMBER = 64
_PLAIN_SIGNS = str.maketrans("\N{MINUS SIGN}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}", "-  ")


class Row(NamedTuple):
    line: Line
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    document: Document
    rows: list[Row]  # those with any content
    comments: list[Row]
    delimiter: str

    @property
    def is_spaced(self) -> bool:
        return self.delimiter == _WHITESPACE


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and _NUMBER.fullmatch(cell) is not None


def is_digits(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 19


def has_numbers(row: Row) -> bool:
    numbers = filter(is_number, row.cells)
    return bool(next(numbers, None) and next(numbers, None))


def read_sheet(document: Document, text: str) -> Sheet:
    lines = [line for line in _whole_lines(text) if line.text.strip() not in ("", "EOF", "\x1a")]
    plain = [line for line in lines if not _is_comment(line)]
    delimiter = _delimiter_of(document, plain if len(plain) > 2 else lines)
    rows = [Row(line, _split(document, line, delimiter)) for line in lines]
    comments = [row for row in rows if _is_comment(row.line)]
    filled = [row for row in rows if any(row.cells) and not _is_comment(row.line)]
    return Sheet(document, filled, comments, delimiter)


def with_whole_names(sheet: Sheet, rows: list[Row]) -> list[Row]:
    """Between spaces, all that stands between a row's first numbers and its last is one name."""
    if not (sheet.is_spaced and rows):
        return rows
    sample = [row.cells for row in rows[:: 1 + len(rows) // _SAMPLED_LINES] if has_numbers(row)]
    named = [cells for cells in sample if not all(map(is_number, cells))]
    if 2 * len(named) <= len(sample):
        return rows
    before = _commonest(_leading_numbers(cells) for cells in named)
    after = _commonest(_leading_numbers(reversed(cells)) for cells in named)
    if max(before, after) < 2:
        return rows
    return [_joined(sheet.document, row, before, after) for row in rows]


def _joined(document: Document, row: Row, before: int, after: int) -> Row:
    cells, end = row.cells, len(row.cells) - after
    if end < before or not all(map(is_number, cells[:before] + cells[end:])):
        return row
    name = cells[before:end]
    if len(name) > 1 and is_number(name[-1] if after > 1 else name[0]):
        if not all(is_digits(word) for word in name if is_number(word)):
            return row
        cause = f"{' '.join(name)[:40]!r} is read as a name, with its number"
        document.warn(f"{cause}. Put names in quotes to be sure.", row.line, kind="name")
    return Row(row.line, [*cells[:before], " ".join(name), *cells[end:]])


def _leading_numbers(cells: Iterable[str]) -> int:
    return sum(1 for _ in takewhile(is_number, cells))


def _commonest(counts: Iterable[int]) -> int:
    return Counter(sorted(counts)).most_common(1)[0][0]


def _is_comment(line: Line) -> bool:
    return line.text.lstrip().startswith("#")


def _whole_lines(text: str) -> Iterator[Line]:
    """A quoted cell may hold line breaks."""
    parts, start = text.split("\n"), 0
    while start < len(parts):
        line, end = Line(start + 1, parts[start]), start + 1
        if line.text.count('"') % 2 and not _is_comment(line) and _OPEN_QUOTE.search(line.text):
            later = range(end, min(start + _MOST_LINES_A_ROW, len(parts)))
            end = next((n + 1 for n in later if parts[n].count('"') % 2), end)
            line = Line(start + 1, " ".join(parts[start:end]))
        yield line
        start = end


def _delimiter_of(document: Document, lines: list[Line]) -> str:
    sample = lines[:: 1 + len(lines) // _SAMPLED_LINES]

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [_split(document, line, delimiter)[:100] for line in sample]
        numbers = [sum(map(is_number, cells)) for cells in rows]
        others = sum(
            len(list(filter(None, c))) - n for c, n in zip(rows, numbers, strict=True) if n > 1
        )
        return sum(count > 1 for count in numbers), -others

    fits = {delimiter: fit(delimiter) for delimiter in _DELIMITERS}
    best = max(fits, key=fits.__getitem__)
    # Split at spaces, a header of labels such as "Stop 1" passes for one more row of numbers.
    is_tabbed = fits["\t"][0] >= max(3, fits[best][0] - 1) and fits["\t"][1] > fits[best][1]
    return "\t" if best == _WHITESPACE and is_tabbed else best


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


def check_thousands(document: Document, numbers: Iterable[tuple[str, Line]]) -> None:
    """Refuse 1.200 or 1,200 among whole numbers, unless another number shows what the mark is."""
    grouped: tuple[str, Line] | None = None
    has_whole_number = False
    for cell, line in numbers:
        if _GROUPED.fullmatch(cell):
            grouped = grouped or (cell, line)
        elif "." in cell or "," in cell:
            return
        elif is_digits(cell.lstrip("+-")):
            has_whole_number = True
    if grouped and has_whole_number:
        cell, line = grouped
        cause = (
            f"{cell} stands among whole numbers, so its mark could group thousands or start "
            f"decimals. Write {cell[:-4]}{cell[-3:]} for the first, or {cell}0 for the second"
        )
        raise document.error(cause, line)


def to_float(cell: str, mark: str) -> float:
    grouping = "," if mark == "." else "."
    return float(cell.replace(grouping, "").replace(" ", "").replace(",", "."))
