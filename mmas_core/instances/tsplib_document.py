"""This module parses the structure that TSPLIB's instances and tours share.

    NAME : box
    DIMENSION : 4
    NODE_COORD_SECTION
    1 0 0
    ...
    EOF

A line that starts with a known keyword gives that keyword's value, with or without a colon. A word
that ends in `_SECTION` opens a section, and the lines that follow belong to it. Keywords may be in
either case. Empty lines, comments that start with #, and everything after `EOF` are skipped.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from mmas_core.instances.input_file import (
    CUT_OFF_HINT,
    DOS_END_OF_FILE,
    MAX_QUOTED_VALUE,
    InputFile,
    Line,
)
from mmas_core.instances.validation import MAX_CITIES

# This splits a line that starts with a word into that word and the rest, without a colon between.
_KEYWORD_LINE = re.compile(r"(?P<keyword>[A-Za-z_]+)\s*:?\s*(?P<value>.*)")
_USED_KEYWORDS = ("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")
_IGNORED_KEYWORDS = ("NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE")


@dataclass
class TsplibDocument(InputFile):
    """A TSPLIB file that has been split into its keywords and sections.

    `header` maps each keyword, in upper case, to its line, whose text is the keyword's value alone.
    `sections` maps each section's name to its lines. `preamble` holds the lines before the first
    section that have no known keyword.
    """

    header: dict[str, Line] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)
    preamble: list[Line] = field(default_factory=list)

    def first_word(self, keyword: str) -> str | None:
        """Return the first word of a keyword's value in upper case, or None if there is none.

        Further words are dropped because TSPLIB itself has `TYPE: TSP (M.~Hofmeister)`.
        """
        if keyword not in self.header:
            return None
        words = self.header[keyword].text.upper().split()
        return words[0] if words else None

    def dimension(self) -> int | None:
        """Return the value of DIMENSION, or None if it is missing. It must be a whole number."""
        line = self.header.get("DIMENSION")
        if line is None:
            return None
        return self.parse_integer(line.text, line, "DIMENSION")

    def check_dimension(self, cities: int) -> None:
        """Raise InputError if the file has a DIMENSION that differs from the cities read."""
        dimension = self.dimension()
        if dimension is None or dimension == cities:
            return
        cause = f"DIMENSION is {dimension}, but {cities} cities follow"
        if cities < dimension:
            cause += CUT_OFF_HINT
        raise self.error(cause, self.header["DIMENSION"])


def read_document(path: Path, content: str) -> TsplibDocument:
    """Split the text of a TSPLIB file into keywords and sections. `path` is for messages."""
    document = TsplibDocument(path)
    section = document.preamble
    for number, raw_text in enumerate(content.rstrip(DOS_END_OF_FILE).split("\n"), start=1):
        text = raw_text.strip()
        match = _KEYWORD_LINE.fullmatch(text)
        if match:
            keyword = match["keyword"].upper()
            if keyword == "EOF":
                break
            if keyword in _IGNORED_KEYWORDS:
                continue
            if keyword in _USED_KEYWORDS:
                document.header[keyword] = Line(number, match["value"])
                if keyword == "DIMENSION":
                    _check_city_limit(document, document.header[keyword])
                continue
            if keyword.endswith("_SECTION"):
                section = document.sections.setdefault(keyword, [])
                text = match["value"]  # The section's numbers may start on this line.
        if text and not text.startswith("#"):
            section.append(Line(number, text))
    return document


def _check_city_limit(file: InputFile, dimension: Line) -> None:
    """Refuse too large a DIMENSION at once, before the rest of the file is parsed."""
    # Unlike `int`, `float` takes any number of digits.
    if re.fullmatch("[0-9]+", dimension.text) and float(dimension.text) > MAX_CITIES:
        stated = dimension.text[:MAX_QUOTED_VALUE]
        raise file.error(f"DIMENSION is {stated}, but the limit is {MAX_CITIES} cities", dimension)
