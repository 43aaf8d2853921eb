"""This module finds the numbers of a tour in printed text, and splits their lines into words.

    Length: 6319                    Route for vehicle 0:
    Best tour: [0, 2, 1, 3]          0 -> 2 -> 1 -> 3 -> 0

Both of these give one row with the tour's numbers. If a list in brackets holds most of the text's
numbers, only that list is kept. Otherwise, if arrows stand between the numbers, they are removed.
Labels such as `Tour:` are dropped, and so are lines of text above and below the numbers.
"""

import re
from typing import NamedTuple

from mmas_core.instances.input_file import DOS_END_OF_FILE, InputFile, Line
from mmas_core.instances.numbering import CityNumber, is_numbering
from mmas_core.instances.numerals import whole_number

END_OF_TOUR = -1  # TSPLIB ends a tour with this number, and other forms may too.
END_OF_TOUR_WORD = str(END_OF_TOUR)

_MIN_CITIES = 3  # Fewer numbers in brackets or after a label are not taken for a tour.
_MAX_SAMPLED_CHARACTERS = 200

# This finds what may stand between two cities of a printed route.
_ARROW = re.compile(
    r"""
    -{1,2}> | => | [→⟶➔➜⇒>–]      # an arrow or an en dash,
    | (?<=[0-9]) - (?=[0-9])      # a hyphen between digits, as in 1-3,
    | (?<=\s) -{1,2} (?=\s)       # or hyphens between spaces, as in 1 - 3
    """,
    re.VERBOSE,
)
# This matches a scalar as numpy prints it, such as np.int64(7), and captures the number.
_NUMPY_SCALAR = re.compile(r"(?:\w+\.)?(?:u?int|float)\d+\(([^()]{1,30})\)")
# This finds the dots with which numpy shortens a long array.
_ELLIPSIS = re.compile(r"\.\.\.[, ]")
# This matches a label such as "Tour:" or "best =": text from a letter up to : or =, but not =>.
_LABEL = re.compile(r"^[^\W\d][^:=]{0,80}[:=](?!>)")
# This matches an innermost list in square or round brackets.
_BRACKETED_LIST = re.compile(r"[\[(](?P<items>[^\[\]()]*)[\])]")
# This matches a line that starts with a letter after any punctuation. It also matches ",0", which
# is pandas' header above an index and one column.
_TEXT_LINE = re.compile(r"""[\s"',;(\[]*[^\W\d]|,0$""")
# A word is a run of anything but whitespace, delimiters, quotes and brackets.
_WORD = re.compile(r"""[^\s,;|"'\[\]()]+""")


class TourRow(NamedTuple):
    """A line of a tour file and its words, of which there is at least one."""

    line: Line
    words: list[str]


def find_header_and_rows(file: InputFile, text: str) -> tuple[list[str], list[TourRow]]:
    """Return the words of the last line of text above the numbers, and the rows of numbers.

    The rows run from the first line of numbers to the last. A line of text between those is kept,
    so that it is refused later.
    """
    lines = _content_lines(_NUMPY_SCALAR.sub(r"\1", text))
    for line in lines:
        if _ELLIPSIS.search(line.text):
            raise file.error(
                "the tour is incomplete, because dots stand for some of its cities. To print a "
                "whole numpy array, use `print(tour.tolist())`",
                line,
            )
    list_lines = _lines_of_main_list(lines)
    if list_lines is not None:
        lines = list_lines
    elif _has_arrows(lines):
        lines = [Line(line.number, _ARROW.sub(" ", line.text)) for line in lines]
    return _split_into_rows(lines)


def all_words(rows: list[TourRow]) -> list[str]:
    """Return the words of all rows in one list."""
    words = []
    for row in rows:
        words += row.words
    return words


def is_tour(words: list[str]) -> bool:
    """Return whether the words list each city once, from 0 or 1. The first may be repeated last."""
    numbers = [whole_number(word) for word in words if word != END_OF_TOUR_WORD]
    if None in numbers:
        return False
    if numbers and numbers[0] == numbers[-1]:
        numbers.pop()
    return is_numbering(numbers)


def parse_city(file: InputFile, word: str, line: Line) -> CityNumber:
    """Return the city that a word names, or raise InputError if it is no whole number."""
    number = whole_number(word)
    if number is None:
        number = file.parse_integer(word, line, "a city")  # This accepts -1, and refuses text.
    return CityNumber(number, line)


def _content_lines(text: str) -> list[Line]:
    """Return the text's lines, stripped, without comments and marks for the end of the file."""
    lines = []
    for number, raw_text in enumerate(text.split("\n"), start=1):
        stripped = raw_text.strip()
        if not stripped.startswith("#") and stripped not in ("EOF", DOS_END_OF_FILE):
            lines.append(Line(number, stripped))
    return lines


def _lines_of_main_list(lines: list[Line]) -> list[Line] | None:
    """Return the inside of the longest list in brackets, or None unless it has most numbers."""
    text = "\n".join(line.text for line in lines)
    longest = max(_BRACKETED_LIST.finditer(text), key=lambda match: len(match[0]), default=None)
    if longest is None:
        return None
    items = longest["items"]
    numbers_inside = len(_WORD.findall(items))
    if numbers_inside < _MIN_CITIES:
        return None
    numbers_outside = len(re.findall("[0-9.]+", text.replace(items, "", 1)))
    if numbers_outside > numbers_inside:
        return None
    # The list may run over several lines, and each part keeps its line's number.
    first_index = text.count("\n", 0, longest.start())
    lines_and_parts = zip(lines[first_index:], items.split("\n"), strict=False)
    return [Line(line.number, part) for line, part in lines_and_parts]


def _has_arrows(lines: list[Line]) -> bool:
    """Return whether the lines of numbers have at least two arrows in all."""
    arrows = 0
    for line in lines:
        if not _TEXT_LINE.match(_without_label(line.text)):
            arrows += len(_ARROW.findall(line.text))
    return arrows >= 2


def _split_into_rows(lines: list[Line]) -> tuple[list[str], list[TourRow]]:
    """Return the header's words and the rows of numbers, as `find_header_and_rows` does."""
    header: list[str] = []
    rows: list[TourRow] = []
    end_of_numbers = 0
    for line in lines:
        text = _without_label(line.text)
        words = _WORD.findall(text)
        if not words:
            continue
        if not _TEXT_LINE.match(text):
            rows.append(TourRow(line, words))
            end_of_numbers = len(rows)
        elif rows:
            rows.append(TourRow(line, words))
        else:
            header = words
    return header, rows[:end_of_numbers]


def _without_label(text: str) -> str:
    """Return a line without its label if a tour may follow, as in `Tour: 1 3 2`.

    `Length: 7` keeps its label, and so remains a line of text.
    """
    label = _LABEL.match(text)
    if label is None:
        return text
    rest = text[label.end() :]
    first_words = _WORD.findall(rest[:_MAX_SAMPLED_CHARACTERS])
    return rest if len(first_words) >= _MIN_CITIES else text
