"""This module refuses a file with too many cities, before the seconds that parsing it would take.

The checks only count, and leave a margin. The exact limit is applied after parsing.
"""

import re
from collections.abc import Iterator
from itertools import islice

from mmas_core.instances.input_file import InputFile
from mmas_core.instances.numerals import ROUGH_NUMBER
from mmas_core.instances.validation import MAX_CITIES

_MARGIN = 100  # This leaves room for titles and headers.
_NUMBERS_PER_CITY = 3  # A single line gives each city an x, a y and a place in a tour.
_MAX_LINES = MAX_CITIES + _MARGIN
_MAX_NUMBERS_PER_LINE = _NUMBERS_PER_CITY * MAX_CITIES + _MARGIN
_BRACKETS_PER_RECORD = 5  # A GeoJSON feature has this many, with its properties and bounding box.
_MAX_DEPTH = 50
_LIMIT_TEXT = f"but the limit is {MAX_CITIES} cities"

# This matches a line of data. Its quantifiers are possessive, so it never backtracks.
_DATA_LINE = re.compile(
    r"""
    ^[ \t]*+ (?=[^\s\#])    # The line is neither empty nor a comment. It consists of
    (?:
        [^"\n]++            # text without quotes,
        | "[^"]{0,999}+"    # quoted cells, which may go on over several lines,
        | "                 # and stray quotes.
    )*+
    """,
    re.MULTILINE | re.VERBOSE,
)
# This finds a bracket that opens a list or an object, but not that of a call such as int64(7).
_OPENING_BRACKET = re.compile(r"[\[{]|\((?<!\w\()")


def check_line_count(file: InputFile, text: str) -> None:
    """Refuse a text that has more lines of data than the largest instance has cities."""
    if text.count("\n") <= _MAX_LINES:
        return
    if _has_more_than(_DATA_LINE.finditer(text), _MAX_LINES):
        raise file.error(f"the file has more than {MAX_CITIES} lines of data, {_LIMIT_TEXT}")


def check_first_line(file: InputFile, text: str) -> None:
    """Refuse a text whose first line has more numbers than the largest instance would give it."""
    first_line, _, _ = text.lstrip().partition("\n")
    if len(first_line) <= 2 * _MAX_NUMBERS_PER_LINE:  # Each number takes a digit and a delimiter.
        return
    if _has_more_than(ROUGH_NUMBER.finditer(first_line), _MAX_NUMBERS_PER_LINE):
        numbers = _NUMBERS_PER_CITY * MAX_CITIES
        raise file.error(f"the file has more than {numbers} numbers in one line, {_LIMIT_TEXT}")


def check_bracket_count(file: InputFile, text: str) -> None:
    """Refuse a text that has more lists and objects than the largest instance would give it."""
    limit = _BRACKETS_PER_RECORD * _MAX_LINES if "{" in text else _MAX_LINES
    if sum(map(text.count, "[({")) <= limit:
        return
    if _has_more_than(_OPENING_BRACKET.finditer(text), limit):
        raise file.error(f"the file has more than {MAX_CITIES} lists or objects, {_LIMIT_TEXT}")


def check_item_count(file: InputFile, items: int) -> None:
    """Refuse a list or a table that has more items than the largest instance has cities."""
    if items > _MAX_LINES:
        raise file.error(f"the file has a list of more than {MAX_CITIES} items, {_LIMIT_TEXT}")


def check_depth(file: InputFile, depth: int) -> None:
    """Refuse lists or objects that are nested more deeply than any instance needs."""
    if depth > _MAX_DEPTH:
        raise file.error(f"its brackets are nested more deeply than the limit of {_MAX_DEPTH}")


def _has_more_than(matches: Iterator[re.Match[str]], limit: int) -> bool:
    """Return whether there are more than `limit` matches, without keeping any of them."""
    beyond_limit = islice(matches, limit, None)
    return next(beyond_limit, None) is not None
