"""This module parses a text of nested lists and objects: JSON, or what Python prints.

    [[0, 50],       {"x": 10, "y": 20}       array([[ 0., 50.],
     [50, 0]]       {"x": 35, "y": 80}              [50.,  0.]])

Several values in a row, as in JSON Lines, count as one list. `json` is tried first, because it is
fast, and then `printed_lists`.
"""

import json
import re

from mmas_core.errors import InputError
from mmas_core.instances.input_file import CUT_OFF_HINT, InputFile, Line, quote_label
from mmas_core.instances.printed_lists import PrintedListError, parse_printed
from mmas_core.instances.size import check_bracket_count, check_item_count

# This matches comments, and then an assignment or a label such as "d =", up to an opening bracket.
# The quantifiers here are possessive, so that they never backtrack.
_BEFORE_A_BRACKET = re.compile(
    r"""
    (?: [\s\x1e]++ | (?:\#|//) [^\n]*+ )*+
    (?: [^\W\d] [\w .'"\[\]]{0,80}+ [=:] \s*+ )?
    (?= (?:[A-Za-z_][\w.]{0,30}+)? \( | [\[{] )
    """,
    re.VERBOSE,
)
# A text that starts like this is no table with a bracket in its first cell.
_CERTAINLY_NESTED = re.compile(
    r"""
    (?:[A-Za-z_][\w.]{0,30}+\()?
    (?:
        (?:\[\s*+)*+ \{\s*+ ["']    # There follows an object, perhaps inside lists,
        | \[\s*+ [\[(]              # or a list of lists.
    )
    """,
    re.VERBOSE,
)
# A sequence of JSON texts may have record separators, and DOS ends a file with a mark.
_BETWEEN_VALUES = re.compile(r"[\s\x1e\x1a]*+")


def parse_nested(file: InputFile, text: str) -> object:
    """Return the lists and dictionaries in a text, or None if it is a table of lines instead."""
    before = _BEFORE_A_BRACKET.match(text)
    if not before:
        return None
    start = before.end()
    is_certainly_nested = _CERTAINLY_NESTED.match(text, start) is not None
    if is_certainly_nested:
        check_bracket_count(file, text)
    try:
        values = _parse_json(file, text, start)
        if values is None:
            values = parse_printed(file, text, start)
    except PrintedListError as error:
        if not is_certainly_nested:
            return None
        raise _syntax_error(file, text, error.position) from error
    return values[0] if len(values) == 1 else values


def _parse_json(file: InputFile, text: str, start: int) -> list[object] | None:
    """Return the JSON values in the text, or None if it is not strictly JSON."""
    repeated_keys: list[str] = []

    def to_dictionary(pairs: list[tuple[str, object]]) -> dict[str, object]:
        dictionary = dict(pairs)
        if len(dictionary) < len(pairs):
            repeated_keys.append(_first_repeated_key(pairs))
        return dictionary

    decoder = json.JSONDecoder(object_pairs_hook=to_dictionary, strict=False)
    values: list[object] = []
    position = start
    while position < len(text):
        try:
            value, position = decoder.raw_decode(text, position)
        except (ValueError, RecursionError):
            return None
        if not isinstance(value, list | dict):
            return None
        values.append(value)
        check_item_count(file, len(values))
        gap = _BETWEEN_VALUES.match(text, position)
        assert gap is not None
        position = gap.end()
    if repeated_keys:
        raise file.error(
            f"an object has the key {quote_label(repeated_keys[0])} twice. Rename one of them"
        )
    return values


def _first_repeated_key(pairs: list[tuple[str, object]]) -> str:
    seen = set()
    for key, _ in pairs:
        if key in seen:
            break
        seen.add(key)
    return key


def _syntax_error(file: InputFile, text: str, position: int) -> InputError:
    line = Line(text.count("\n", 0, position) + 1, "")
    if position == len(text):
        return file.error(f"a bracket is never closed{CUT_OFF_HINT}", line)
    found, _, _ = text[position : position + 100].partition("\n")
    if found.startswith("..."):
        return file.error(
            "the array is incomplete, because dots stand for some of its numbers. To print a whole "
            "numpy array, use `print(array.tolist())`",
            line,
        )
    return file.error(
        f"this is neither JSON nor a list as Python prints it, because of {quote_label(found)}",
        line,
    )
