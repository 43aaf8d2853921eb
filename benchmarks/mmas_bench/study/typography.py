"""This module explains a TOML error that a typographic character has caused.

Word processors and web pages put in quotes, spaces and dashes that only look like TOML's.
"""

import re
import tomllib
import unicodedata

_USE_STRAIGHT_QUOTE = 'type a straight quote, "'
_USE_HYPHEN = "type a plain hyphen, -"
# The keys are Unicode's general categories.
_REMEDIES = {
    "Pi": _USE_STRAIGHT_QUOTE,  # opening quotes
    "Pf": _USE_STRAIGHT_QUOTE,  # closing quotes
    "Ps": _USE_STRAIGHT_QUOTE,  # opening punctuation, which includes low quotes
    "Pd": _USE_HYPHEN,  # dashes
    "Sm": _USE_HYPHEN,  # mathematical symbols, which include the minus sign
    "Zs": "type a plain space",  # spaces
    "Cf": "delete it",  # invisible formatting characters
}

# A comment runs from a "#" at the start of a line, or after white space, to the end of the line.
_COMMENT = re.compile(r"(^|\s)#.*")
# Before Python 3.14, tomllib gives the line of an error only in its message.
_LINE_NUMBER = re.compile(r"at line (\d+)")
# In Latin-1, the codes from the end of ASCII up to this character are control codes.
_FIRST_PRINTABLE_LATIN_1 = "\xa0"


def describe_typographic_character(text: str, error: tomllib.TOMLDecodeError) -> str | None:
    """Return a message on the first typographic character in the error's line, if there is one.

    If the error names no line, the whole text is searched. Comments are left out.
    """
    error_line = _LINE_NUMBER.search(str(error))
    for number, line in enumerate(text.split("\n"), start=1):
        if error_line and number != int(error_line.group(1)):
            continue
        for character in _non_ascii_characters(_COMMENT.sub("", line)):
            remedy = _REMEDIES.get(unicodedata.category(character))
            if remedy:
                name = f"{unicodedata.name(character).lower()} (U+{ord(character):04X})"
                return f"line {number} has {character!r}, a {name}: {remedy}"
    return None


def _non_ascii_characters(line: str) -> list[str]:
    """Return the line's characters beyond ASCII, as its author saw them."""
    characters = []
    for character in line:
        if character.isascii():
            continue
        if character < _FIRST_PRINTABLE_LATIN_1:
            # The file was saved in Windows' code page, and has been read as Latin-1.
            characters.append(character.encode("latin-1").decode("cp1252", "replace"))
        else:
            characters.append(character)
    return characters
