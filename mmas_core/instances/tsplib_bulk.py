"""This module reads the coordinates of a regular TSPLIB file all at once.

Reading line by line takes about 7 seconds for a million cities, and this takes a tenth of that. A
file is regular if its only section is NODE_COORD_SECTION, and that section has nothing but the
cities' lines, numbered from 1 in order. Any other file is left to `tsplib`, which finds the same
points or names the line that is wrong.
"""

import io
import re
import warnings
from typing import NamedTuple

import numpy as np

from mmas_core.instances.distances import Floats

_SECTION_LINE = re.compile(r"^NODE_COORD_SECTION[ \t]*\n(?=[ \t]*[0-9])", re.MULTILINE)
_MAX_HEADER_CHARACTERS = 2**16
_CHARACTERS_OF_NUMBERS = b"0123456789.eE+- \t\n"


class RegularFile(NamedTuple):
    """A regular file's text before its section, and its points."""

    header: str
    points: Floats


def read_regular_file(text: str) -> RegularFile | None:
    """Return the header and the points of a TSPLIB file, or None if the file is not regular."""
    section_line = _SECTION_LINE.search(text, 0, _MAX_HEADER_CHARACTERS)
    if section_line is None:
        return None
    header = text[: section_line.start()]
    if "_SECTION" in header.upper() or "EOF" in header.upper():
        return None
    lines = text[section_line.end() :].rstrip().removesuffix("\nEOF").encode(errors="replace")
    if lines.translate(None, delete=_CHARACTERS_OF_NUMBERS):
        return None

    first_line, _, _ = lines.partition(b"\n")
    axes = len(first_line.split()) - 1
    if axes not in (2, 3):
        return None
    row_type = np.dtype([("number", np.int64), ("point", np.float64, (axes,))])
    try:
        # Some versions of numpy only warn when they read a fraction as a whole number.
        with warnings.catch_warnings(action="error"):
            rows = np.loadtxt(io.BytesIO(lines), dtype=row_type, ndmin=1)
    except (ValueError, Warning):
        return None
    is_in_order = np.array_equal(rows["number"], np.arange(1, len(rows) + 1))
    if not is_in_order or not np.isfinite(rows["point"]).all():
        return None
    return RegularFile(header, np.ascontiguousarray(rows["point"]))
