"""Which columns of a list of points are the cities' numbers, and which their coordinates."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mmas_core.instances.delimited import Row, is_digits, is_number
from mmas_core.instances.document import Document

_QUALIFIER = "(?:co?ord[a-z]*|pos|position|loc|location|val|value|utm|km)"
_AXES = [f"{_QUALIFIER}?{axis}{_QUALIFIER}?" for axis in "xyz"]
_GRID = ["east|eastings?|rechtswert", "north|northings?|hochwert", _AXES[2]]
_DEGREES = ["lon|lng|long|longitude", "lat|latitude"]
_IDS = ("", "id", "index", "idx", "i", "n", "no", "nr", "number", "city", "node", "name")
_NO_AXES = re.compile(r"demand|weight|load|prize|profit|score|pop|capacity|cost|time|service")
_WHOLE = re.compile(r"\+?[0-9]{1,18}(?:[.,][0-9]*)?(?:e[+-]?[0-9]{1,2})?", re.IGNORECASE)
_SAMPLED = 99


class Columns(NamedTuple):
    ids: int | None
    axes: list[int]
    are_degrees: bool = False


def named_axes(header: list[str]) -> Columns | None:
    words = [re.findall("[a-z]+", name.lower()) for name in header]
    for axes in (_AXES, _DEGREES, _GRID):
        found = [
            [c for c, each in enumerate(words) if any(re.fullmatch(axis, word) for word in each)]
            for axis in axes
        ]
        if len(found[0]) == len(found[1]) == 1 and found[0] != found[1]:
            return Columns(None, [each[0] for each in found if each], axes is _DEGREES)
    return None


def whole_number(cell: str) -> int | None:
    """Also as `numpy.savetxt` writes one."""
    if is_digits(cell):
        return int(cell)
    value = float(cell.replace(",", ".")) if _WHOLE.fullmatch(cell) else 0.5
    return int(value) if value.is_integer() else None


def is_numbering(numbers: Sequence[float | None]) -> bool:
    """0 to n - 1, or 1 to n, in any order."""
    found = set(numbers)
    return any(found == set(range(first, first + len(numbers))) for first in (0, 1))


def find_columns(document: Document, header: list[str], rows: list[Row]) -> Columns:
    width, sample = max(len(row.cells) for row in rows), rows[:_SAMPLED]
    numeric = [
        column
        for column in range(min(width, 100))
        if 2 * sum(is_number(row.cell(column)) for row in sample) >= len(sample)
    ]
    names = {c: header[c].lower() for c in numeric if c < len(header)}
    ids = next((c for c, name in names.items() if _is_id(name)), None)
    if named := named_axes(header):
        return named._replace(ids=None if ids in named.axes else ids)
    if len(numeric) == 2:
        if ids is not None and names[ids] not in ("", "n"):
            cause = f"the header has {names[ids]!r}, which leaves one coordinate"
            raise document.error(cause, rows[0].line)
        return Columns(None, numeric)
    numeric = [c for c in numeric if c != ids and not _NO_AXES.search(names.get(c, ""))]
    if len(numeric) not in (2, 3, 4):
        cause = f"{len(numeric)} columns of numbers: name the coordinates x and y in a header"
        square = f", or give the {len(numeric)} rows of a matrix" * (len(rows) < len(numeric) < 100)
        raise document.error(cause + square, rows[0].line)
    if ids is None and len(numeric) > 2:
        ids, numeric = _without_ids(document, rows, numeric)
    if len(numeric) == 4:
        raise document.error("4 columns of coordinates: name x and y in a header", rows[0].line)
    if len(numeric) == 3:
        numeric = _with_third(document, [names.get(c, "") for c in numeric], numeric)
    return Columns(ids, numeric)


def _is_id(name: str) -> bool:
    return (re.findall("[a-z]+", name) or [""])[-1] in _IDS and not name.isdigit()


def _without_ids(
    document: Document, rows: list[Row], numeric: list[int]
) -> tuple[int | None, list[int]]:
    first = [cell for row in rows if is_number(cell := row.cell(numeric[0]))]
    if all(map(is_digits, first)):
        ids = list(map(int, first))
        if len(numeric) == 4 or max(ids) - min(ids) < len(rows):
            return numeric[0], numeric[1:]
        if numeric[1] > numeric[0] + 1 and numeric[2] == numeric[1] + 1:
            return None, numeric[1:]  # it belongs to the name after it
    elif len(rows) > 2 and is_numbering(list(map(whole_number, first))):
        return numeric[0], numeric[1:]
    last = [whole_number(row.cell(numeric[-1])) for row in rows]
    if len(rows) > 3 and any(last == list(range(start, start + len(rows))) for start in (0, 1)):
        return numeric[-1], numeric[:-1]
    if all(map(is_digits, first)):
        cause = "is the first column a city's number or its x? Add a header: id,x,y or x,y,z"
        raise document.error(cause, rows[0].line)
    return None, numeric


def _with_third(document: Document, names: list[str], axes: list[int]) -> list[int]:
    """Labels that differ only in a number, such as V1, V2 and V3, say no more than none do."""
    if len({name.rstrip("0123456789") for name in names}) == 1:
        document.warn(
            f"column {axes[2] + 1} is read as z, a third coordinate. If it is a demand or the "
            "like, add a header that names x and y, and other columns are ignored."
        )
        return axes
    if not re.fullmatch(_AXES[2], names[2]):
        cause = f"{names[0]!r} and {names[1]!r} are read as x and y, and {names[2]!r} is ignored"
        document.warn(f"{cause}. To choose, name the coordinates x, y and z.")
        return axes[:2]
    return axes
