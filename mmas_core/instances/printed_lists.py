"""This module parses lists, dictionaries and arrays as Python, numpy and PyTorch print them.

    [[ 0. 50.]        array([[ 0, 50],                 {'Quay': (10, np.float64(20.5)),
     [50.  0.]]              [50,  0]], dtype=int32)    'Mill': (35, 80),}

The result is what `json` would give. Nothing is evaluated. `ast.literal_eval` would not do, since
numpy prints no commas, and a syntax tree takes hundreds of bytes for each number.
"""

import math
import re
from dataclasses import dataclass, field

from mmas_core.instances.input_file import InputFile, quote_label
from mmas_core.instances.size import check_depth, check_item_count

_TOKEN = re.compile(
    r"""
    (?: [\s\x1a]++ | (?:\#|//) [^\n]*+ )*+
    (?:
        (?P<number>
            [+-]? (?: (?:[0-9]++\.?[0-9]*+|\.[0-9]++) (?:e[+-]?[0-9]++)? | inf(?:inity)? | nan )
            (?![\w.+-])
        )
        | (?P<comma> , )
        | (?P<infinity> (?:np|numpy|math)\.inf\b | float\(["']inf["']\) )
        | (?P<call> (?:\w{1,9}\.)? (?:array|matrix|tensor|str_|(?:u?int|float)[0-9]{1,3}) \( )
        | (?P<opening> [\[({] )
        | (?P<closing> [\])}] )
        | (?P<colon> : )
        | (?P<string> "(?:[^"\\\n]++|\\.)*+" | '(?:[^'\\\n]++|\\.)*+' )
        | (?P<nothing> (?:None|null)\b )
        | (?P<truth> (?:True|False)\b )
        | (?P<option> [a-z_]{1,20}= (?: \([0-9, ]*+\) | [\w.:'"<>]++ ) )  # such as dtype=int32
        | (?P<end> ;?\s*+\Z )
        | (?P<unknown> )
    )
    """,
    re.VERBOSE | re.IGNORECASE,
)
_CLOSING = {"[": "]", "(": ")", "{": "}"}
_MAX_INTEGER_LENGTH = 30  # Python refuses to read very long integers.


class PrintedListError(Exception):
    """The text is not a printed list. `position` is the index of the first unexpected character."""

    def __init__(self, position: int) -> None:
        super().__init__(position)
        self.position = position


@dataclass
class _OpenBracket:
    """A bracket that has not been closed yet, and what has been read inside it.

    `is_call` is true for a bracket such as that of `array(`, which only wraps its content.
    `separators` has what stands between the items: a comma, a colon, or "" for mere space.
    """

    closing: str
    is_call: bool = False
    items: list[object] = field(default_factory=list)
    separators: list[str] = field(default_factory=list)

    def add(self, item: object) -> None:
        if len(self.separators) < len(self.items):
            self.separators.append("")
        self.items.append(item)

    def expects_separator(self) -> bool:
        return len(self.separators) < len(self.items)


def parse_printed(file: InputFile, text: str, start: int) -> list[object]:
    """Return the lists or dictionaries that follow one another in the text, from `start` on.

    Raise PrintedListError if the text has anything else.
    """
    brackets = [_OpenBracket(closing="")]  # The first stands for the whole text.
    for token in _TOKEN.finditer(text, start):
        kind = token.lastgroup
        assert kind is not None
        innermost = brackets[-1]
        is_outside = len(brackets) == 1
        if kind in ("comma", "colon") and innermost.expects_separator():
            innermost.separators.append(token[kind])
        elif kind in ("opening", "call"):
            brackets.append(_OpenBracket(_CLOSING[token[kind][-1]], is_call=kind == "call"))
            check_depth(file, len(brackets))
        elif kind == "closing" and token[kind] == innermost.closing:
            brackets.pop()
            brackets[-1].add(_closed_value(file, innermost, token.start(kind)))
            check_item_count(file, len(brackets[-1].items))
        elif kind in ("number", "infinity", "string", "nothing", "truth") and not is_outside:
            innermost.add(_scalar(kind, token[kind]))
            check_item_count(file, len(innermost.items))
        elif kind == "option" and innermost.is_call and innermost.items:
            innermost.separators.clear()  # Another comma and option may follow.
        elif kind == "end" and is_outside and ":" not in innermost.separators:
            break
        elif kind == "end":
            raise PrintedListError(len(text))
        else:
            raise PrintedListError(token.start(kind))
    return brackets[0].items


def _scalar(kind: str, text: str) -> object:
    if kind == "number":
        is_integer = text.lstrip("+-").isdigit() and len(text) <= _MAX_INTEGER_LENGTH
        return int(text) if is_integer else float(text)
    if kind == "infinity":
        return math.inf
    if kind == "string":
        return text[1:-1]  # Escapes can stay, because a name is only compared with other names.
    if kind == "truth":
        return text.lower() == "true"
    return None


def _closed_value(file: InputFile, bracket: _OpenBracket, position: int) -> object:
    """Return the value that a bracket and its content stand for."""
    items = bracket.items
    separators = bracket.separators[: max(0, len(items) - 1)]  # A comma may follow the last item.
    if bracket.is_call:
        if len(items) != 1:
            raise PrintedListError(position)
        return items[0]
    if ":" not in bracket.separators:
        # A list with commas between only some numbers, as in [1,5 2,5], has decimal commas.
        if len(set(separators)) > 1:
            raise PrintedListError(position)
        return items

    keys = items[::2]
    has_pairs = len(items) % 2 == 0 and separators == ([":", ","] * len(keys))[:-1]
    has_plain_keys = all(isinstance(key, str | int) for key in keys)
    if bracket.closing != "}" or not has_pairs or not has_plain_keys:
        raise PrintedListError(position)
    dictionary = {}
    for key, value in zip(map(str, keys), items[1::2], strict=True):
        if key in dictionary:
            raise file.error(f"an object has the key {quote_label(key)} twice. Rename one of them")
        dictionary[key] = value
    return dictionary
