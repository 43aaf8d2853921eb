"""Files that have two columns of numbers, and yet are no list of points.

Where no header names the coordinates, the reader takes the columns of numbers for x and y, and
passes over the rest. These checks refuse a file whose rest shows that guess to be wrong.
"""

import re
from itertools import combinations

from mmas_core.instances.delimited import Row, Sheet, is_number
from mmas_core.instances.document import Document, Line

_SAMPLED_ROWS = 1000
_SAMPLED_COLUMNS = 20
_NAME_THE_AXES = "If these are points, add a header that names the columns x and y"

# An object, a list of objects, or a list of lists.
_JSON_START = re.compile(r"""[\s\x1e]*+((?:\[\s*+)*+\{\s*+["']|\[\s*+\[)""")
_DIGITS = re.compile(r"[0-9][0-9.eE+-]*")
_NUMBER_WITH_UNIT = re.compile(r"[^\w\s]?[+-]?[0-9]+[.,][0-9]+ ?[^0-9\s]{1,4}")
_ENDS_OF_AN_EDGE = [
    ({"from", "von"}, {"to", "nach"}),
    ({"origin", "orig", "source", "src"}, {"destination", "dest", "dst", "target", "sink"}),
]
_MEASURES = re.compile(
    r"dist|distance|duration|minutes|seconds|demand|weight|load|prize|profit|score|population"
    r"|capacity|cost|time"
)


def check_is_not_json(document: Document, text: str) -> None:
    """Refuse JSON, GeoJSON and Python's nested lists, whose commas would pass for a table's."""
    start = _JSON_START.match(text)
    if start:
        line = Line(text.count("\n", 0, start.start(1)) + 1, "")
        cause = (
            "this is JSON or a list in brackets, which cannot be read as an instance. Save the "
            "points as CSV with a header x,y, or the distances as a square table without brackets"
        )
        raise document.error(cause, line)


def check_can_be_points(sheet: Sheet, header: list[str], rows: list[Row]) -> None:
    """Refuse a table whose other cells contradict that each row is a point."""
    sample = rows[:_SAMPLED_ROWS]
    _check_brackets(sheet.document, sample)
    _check_is_no_list_of_pairs(sheet, header, sample)
    _check_units(sheet.document, sample)


def check_axis_names(document: Document, names: list[str], first_row: Row) -> None:
    """Refuse columns that were taken for coordinates, but whose header calls them otherwise."""
    for name in names:
        if any(map(_MEASURES.fullmatch, _words(name))):
            cause = f"the header calls a column {name[:30]!r}, so it is not read as a coordinate"
            raise document.error(f"{cause}. {_NAME_THE_AXES}", first_row.line)


def _check_brackets(document: Document, rows: list[Row]) -> None:
    """A number that touches a bracket passes for text, and its neighbours for x and y."""
    for row in rows:
        open_cell = next((cell for cell in row.cells if _has_open_bracket(cell)), None)
        if open_cell is not None and len(_DIGITS.findall(row.line.text)) > 2:
            cause = (
                f"{open_cell[:30]!r} is part of a list in brackets. Remove the brackets, so that "
                "each line is one point or one row of distances"
            )
            raise document.error(cause, row.line)


def _has_open_bracket(cell: str) -> bool:
    is_unbalanced = sum(map(cell.count, "([{")) != sum(map(cell.count, ")]}"))
    # The brackets of a name such as "Quay (east" hide no number.
    return is_unbalanced and bool(re.search(r"[(\[{]\s*[-+.0-9]|^[^a-zA-Z]*$", cell))


def _check_is_no_list_of_pairs(sheet: Sheet, header: list[str], rows: list[Row]) -> None:
    if _names_both_ends(header) or _has_places_in_two_columns(sheet, rows):
        cause = (
            "each line names two places, so this looks like a table of distances from one to "
            f"another. Save it as a square matrix, with a row for each place. {_NAME_THE_AXES}"
        )
        raise sheet.document.error(cause, rows[0].line)


def _names_both_ends(header: list[str]) -> bool:
    words = {word for name in header for word in _words(name)}
    return any(words & starts and words & ends for starts, ends in _ENDS_OF_AN_EDGE)


def _has_places_in_two_columns(sheet: Sheet, rows: list[Row]) -> bool:
    """Whether two columns of text draw on the same names, and pair each with another."""
    names = [[cell for cell in row.cells if cell and not is_number(cell)] for row in rows]
    if sheet.is_spaced:  # where the two may have been joined into one name
        names = [" ".join(cells).split() for cells in names]
    width = min(_SAMPLED_COLUMNS, *map(len, names))
    for first, second in combinations(range(width), 2):
        pairs = {(cells[first], cells[second]) for cells in names if cells[first] != cells[second]}
        starts = {start for start, _ in pairs}
        ends = {end for _, end in pairs}
        is_a_pair_a_row = 2 * len(pairs) > len(rows)
        shared = len(starts & ends)
        if is_a_pair_a_row and shared and 2 * shared >= max(len(starts), len(ends)):
            return True
    return False


def _check_units(document: Document, rows: list[Row]) -> None:
    """A column such as 52.5°N is likelier to be a coordinate than the plain numbers beside it."""
    for column in range(min(len(rows[0].cells), _SAMPLED_COLUMNS)):
        if all(_NUMBER_WITH_UNIT.fullmatch(row.cell(column)) for row in rows):
            cause = (
                f"{rows[0].cell(column)!r} in column {column + 1} has a unit or a sign, so it "
                f"cannot be read as a number. Remove that. {_NAME_THE_AXES}"
            )
            raise document.error(cause, rows[0].line)


def _words(name: str) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
