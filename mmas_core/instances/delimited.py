"""This module splits a text table into cells, although the file does not name its delimiter.

    # Depots
    name;x;y
    "Quay; east";565,5;575
    Mill;25;185,25

Each possible delimiter is tried on a sample of the lines. The one that gives the most rows with
two or more numbers wins. In a tie, the one that leaves the fewest cells of text in those rows wins.
A from/to table may have only one number in a row. So a header that the caller recognises decides
before all this, and rows with one number count if no delimiter gives any with two.

Cells may be quoted as in CSV, and a quoted cell may hold line breaks. Lines that start with # are
set aside as comments. What the rows mean is for `matrix_sheet` and `point_list` to decide.
"""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple, Self, TypeVar

from mmas_core.instances.input_file import DOS_END_OF_FILE, InputFile, Line
from mmas_core.instances.numerals import is_number

_WHITESPACE = " "  # As a delimiter, this stands for any run of spaces and tabs.
_TAB = "\t"
_DELIMITERS = (";", _TAB, _WHITESPACE, ",", "|")  # Of two that fit equally, the earlier wins.
_IGNORED_LINES = ("", "EOF", DOS_END_OF_FILE)
_SAMPLED_LINES = 40
_SAMPLED_CELLS_PER_LINE = 100
_MIN_LINES_TO_JUDGE = 3  # Fewer lines than this say too little about their delimiter.
_MAX_LINES_PER_ROW = 50
_MAX_HEADER_LENGTH = 10_000
MAX_ROWS_ABOVE_HEADER = 20

# This finds a quote that starts a cell and is not closed before the line ends. Inside a quoted
# cell, "" stands for one quote.
_OPEN_QUOTE = re.compile(r'(?:^|[;\t ,|])"(?:[^"]|"")*\Z')
# Spreadsheets put typographic minus signs and spaces into numbers.
_TO_ASCII = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\N{NARROW NO-BREAK SPACE}": " "}
)

_Item = TypeVar("_Item")


class SheetRow(NamedTuple):
    """A line of a table and its cells, without their quotes and surrounding spaces."""

    line: Line
    cells: list[str]

    def cell(self, column: int) -> str:
        """Return the cell in a column, or "" if the row is too short to have one."""
        return self.cells[column] if column < len(self.cells) else ""

    def filled_cells(self) -> list[str]:
        """Return the cells that are not empty."""
        return [cell for cell in self.cells if cell]

    def has_two_numbers(self) -> bool:
        """Return whether at least two cells are numbers, as in a city's row but not in a title."""
        numbers = 0
        for cell in self.cells:
            if is_number(cell):
                numbers += 1
                if numbers == 2:
                    return True
        return False


class Sheet(NamedTuple):
    """A file that has been split into cells.

    `rows` holds the rows that have any content and are not comments. `comments` holds the rows
    that start with #.

    A text file leaves it to the readers to find out what its rows are. JSON says more: `has_header`
    is then whether the first row is the header, and all other rows are data. `is_matrix` says that
    the rows are known to be those of a matrix of distances.
    """

    file: InputFile
    rows: list[SheetRow]
    comments: list[SheetRow]
    delimiter: str
    has_header: bool | None = None
    is_matrix: bool = False

    @classmethod
    def of_values(
        cls, file: InputFile, rows: list[SheetRow], has_header: bool | None, is_matrix: bool = False
    ) -> Self:
        """Return the sheet of a file whose cells needed no delimiter."""
        return cls(file, rows, [], "", has_header, is_matrix)

    @property
    def is_of_values(self) -> bool:
        """Return whether the cells come from JSON or a workbook, and not from lines of text."""
        return not self.delimiter

    @property
    def is_space_delimited(self) -> bool:
        """Return whether whitespace parts the cells, so that a name may be split into several."""
        return self.delimiter == _WHITESPACE


class _DelimiterFit(NamedTuple):
    """This says how well a delimiter splits a sample of lines.

    `numeric_rows` counts the rows with two or more numbers, and `text_cells` counts the cells of
    text in those rows. `pair_rows` counts the rows with one number and two or more cells of text.
    """

    delimiter: str
    numeric_rows: int
    text_cells: int
    pair_rows: int


def read_sheet(
    file: InputFile, text: str, is_header: Callable[[list[str]], bool] | None = None
) -> Sheet:
    """Find the delimiter of `text`, and return its rows and comments split into cells.

    `is_header` tells whether some cells are certainly the header, which then shows the delimiter.
    """
    lines = [line for line in _logical_lines(text) if line.text.strip() not in _IGNORED_LINES]
    uncommented = [line for line in lines if not _is_comment(line)]
    header_delimiter = _delimiter_of_header(file, uncommented, is_header) if is_header else None
    if header_delimiter is not None:
        delimiter = header_delimiter
    elif len(uncommented) >= _MIN_LINES_TO_JUDGE:
        delimiter = _find_delimiter(file, uncommented)
    else:
        delimiter = _find_delimiter(file, lines)  # The cities' names may start with #.

    rows = []
    comments = []
    for line in lines:
        row = SheetRow(line, _split_line(file, line, delimiter))
        if _is_comment(line):
            comments.append(row)
        elif any(row.cells):
            rows.append(row)
    return Sheet(file, rows, comments, delimiter)


def plain_cell(text: str) -> str:
    """Return a cell without surrounding spaces, and with plain minus signs and spaces."""
    return text.translate(_TO_ASCII).strip()


def even_sample(items: list[_Item]) -> list[_Item]:
    """Return a few dozen of a file's lines or rows, spread evenly from the first one on."""
    stride = 1 + len(items) // _SAMPLED_LINES
    return items[::stride]


def _is_comment(line: Line) -> bool:
    return line.text.lstrip().startswith("#")


def _logical_lines(text: str) -> Iterator[Line]:
    """Yield the lines of `text`, joining those across which a quoted cell runs."""
    line_texts = text.split("\n")
    start = 0
    while start < len(line_texts):
        line = Line(start + 1, line_texts[start])
        end = start + 1
        if '"' in line.text and _has_open_quote(line):
            end = _end_of_quoted_cell(line_texts, start)
            line = Line(line.number, " ".join(line_texts[start:end]))
        yield line
        start = end


def _has_open_quote(line: Line) -> bool:
    if not _has_unpaired_quote(line.text) or _is_comment(line):
        return False
    return _OPEN_QUOTE.search(line.text) is not None


def _has_unpaired_quote(text: str) -> bool:
    return text.count('"') % 2 == 1


def _end_of_quoted_cell(line_texts: list[str], start: int) -> int:
    """Return the index after the line that closes the quote which line `start` opens.

    If no line nearby closes it, the quote is a stray one, and its line stands alone.
    """
    for index in range(start + 1, min(start + _MAX_LINES_PER_ROW, len(line_texts))):
        if _has_unpaired_quote(line_texts[index]):
            return index + 1
    return start + 1


def _delimiter_of_header(
    file: InputFile, lines: list[Line], is_header: Callable[[list[str]], bool]
) -> str | None:
    """Return the delimiter that makes a header of an early line, and a fitting row of the next."""
    # Spaces come last, because they also split a header such as "from, to, km".
    delimiters = sorted(_DELIMITERS, key=lambda delimiter: delimiter == _WHITESPACE)
    for line, next_line in pairwise(lines[:MAX_ROWS_ABOVE_HEADER]):
        if len(line.text) > _MAX_HEADER_LENGTH:
            return None
        for delimiter in delimiters:
            cells = _split_line(file, line, delimiter)
            if len(cells) < 2 or not is_header(cells):
                continue
            next_cells = _split_line(file, next_line, delimiter)
            # Split at spaces, a title of the right length could pass for a header.
            could_be_title = delimiter == _WHITESPACE and not any(map(is_number, next_cells))
            if len(next_cells) == len(cells) and not could_be_title:
                return delimiter
    return None


def _find_delimiter(file: InputFile, lines: list[Line]) -> str:
    sample = even_sample(lines)
    fits = {delimiter: _measure_fit(file, sample, delimiter) for delimiter in _DELIMITERS}
    best = max(fits.values(), key=_rank_of_fit)
    if best.numeric_rows == 0:
        # Spaces come last, because they also split a row such as "Old Mill, Quay, 50".
        by_pairs = max(fits.values(), key=lambda fit: (fit.pair_rows, fit.delimiter != _WHITESPACE))
        return by_pairs.delimiter
    if best.delimiter == _WHITESPACE:
        # Split at spaces, a header of labels such as "Stop 1" passes for one more row of numbers.
        # So tabs may be one row behind, if they leave fewer cells of text.
        tabs = fits[_TAB]
        has_enough_rows = tabs.numeric_rows >= max(_MIN_LINES_TO_JUDGE, best.numeric_rows - 1)
        if has_enough_rows and tabs.text_cells < best.text_cells:
            return _TAB
        # Split at spaces, two places such as "Stop 1" and "Stop 2" pass for coordinates too.
        for delimiter in (_TAB, ";"):
            if fits[delimiter].pair_rows >= max(_MIN_LINES_TO_JUDGE, best.numeric_rows):
                return delimiter
    return best.delimiter


def _rank_of_fit(fit: _DelimiterFit) -> tuple[int, int]:
    """Return a sort key that prefers more rows of numbers, and then fewer cells of text."""
    return fit.numeric_rows, -fit.text_cells


def _measure_fit(file: InputFile, sample: list[Line], delimiter: str) -> _DelimiterFit:
    numeric_rows = 0
    text_cells = 0
    pair_rows = 0
    for line in sample:
        cells = _split_line(file, line, delimiter)[:_SAMPLED_CELLS_PER_LINE]
        filled = [cell for cell in cells if cell]
        numbers = [cell for cell in filled if is_number(cell)]
        if len(numbers) >= 2:
            numeric_rows += 1
            text_cells += len(filled) - len(numbers)
        elif numbers and len(filled) >= 3:
            pair_rows += 1
    return _DelimiterFit(delimiter, numeric_rows, text_cells, pair_rows)


def _split_line(file: InputFile, line: Line, delimiter: str) -> list[str]:
    """Return the line's cells. Only a line with a quote needs the slower CSV parser."""
    text = line.text.translate(_TO_ASCII)
    if '"' in text:
        try:
            cells = next(csv.reader([text.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise file.error(str(error), line) from error
    elif delimiter == _WHITESPACE:
        cells = text.split()
    else:
        cells = text.split(delimiter)
    return [cell.strip() for cell in cells]
