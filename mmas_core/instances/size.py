"""Refusing a file with too many cities, before the seconds that it takes to parse one."""

import re
from collections.abc import Iterator
from itertools import islice

from mmas_core.instances.document import Document
from mmas_core.instances.instance import MAX_CITIES

_MOST_LINES = MAX_CITIES + 100  # with titles and headers
_MOST_NUMBERS_IN_A_LINE = 3 * MAX_CITIES + 100  # x and y by turns, and then a tour
_TOO_MANY = f"and the limit is {MAX_CITIES} cities"

# A line that is neither empty nor a comment. A quoted cell may go on over several lines.
_FILLED_LINE = re.compile(r'^[ \t]*+(?=[^\s#])(?:[^"\n]++|"[^"]{0,999}+"|")*+', re.MULTILINE)
_NUMBER = re.compile(r"[0-9][0-9.eE+-]*+")


def check_line_count(document: Document, text: str) -> None:
    """Refuse a text that has more filled lines than the largest instance has cities."""
    if text.count("\n") > _MOST_LINES and _has_more(_FILLED_LINE.finditer(text), _MOST_LINES):
        raise document.error(f"more than {MAX_CITIES} lines of data, {_TOO_MANY}")


def check_first_line(document: Document, text: str) -> None:
    """Refuse a text whose first line has more numbers than the largest instance would give it."""
    line = text.lstrip().partition("\n")[0]
    may_have_more = len(line) > 2 * _MOST_NUMBERS_IN_A_LINE
    if may_have_more and _has_more(_NUMBER.finditer(line), _MOST_NUMBERS_IN_A_LINE):
        raise document.error(f"more than {3 * MAX_CITIES} numbers in one line, {_TOO_MANY}")


def _has_more(matches: Iterator[re.Match[str]], most: int) -> bool:
    return next(islice(matches, most, None), None) is not None
