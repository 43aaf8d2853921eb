"""This module refuses files that have two columns of numbers, and yet are no list of points.

    a,b,km,minutes
    Alder,Birch,120,95
    Alder,Cedar,340,260

Where no header names the coordinates, the reader takes the columns of numbers for x and y, and
ignores the rest. These checks refuse a file whose other contents show that guess to be wrong:

- parts of lists in brackets;
- a table in which each line names two places, as above, but which `edge_table` did not recognise;
- a column that the header calls a distance, a demand or the like;
- a column of numbers with units, such as 52.5°N.
"""

import re
from itertools import combinations

from mmas_core.instances.delimited import Sheet, SheetRow
from mmas_core.instances.input_file import InputFile, quote_label
from mmas_core.instances.numerals import ROUGH_NUMBER, is_number

_SAMPLED_ROWS = 1000
_SAMPLED_COLUMNS = 20
_NAME_THE_AXES = (
    "If these are points, add a header that names the columns x and y, or choose them with "
    "--columns"
)
CHOOSE_EDGE_COLUMNS = (
    "For a from/to table, choose the origin, the destination and the distance, as in "
    "--columns 1,2,3"
)

# This finds an opening bracket before a number, as in "[12", or a cell without letters, as "34],".
_BRACKET_AT_NUMBER = re.compile(r"[(\[{]\s*[-+.0-9]|^[^a-zA-Z]*$")
# This matches a number with decimals and a short unit, and perhaps a symbol before it: 52.5°N.
_NUMBER_WITH_UNIT = re.compile(r"[^\w\s]?[+-]?[0-9]+[.,][0-9]+ ?[^0-9\s]{1,4}")
# This finds the place between two words in camelCase.
_CAMEL_CASE_BOUNDARY = re.compile("(?<=[a-z])(?=[A-Z])")

# A header names the two ends of an edge if it has a word from each set of one of these pairs.
WORDS_FOR_EDGE_ENDS = [
    ({"from", "von"}, {"to", "nach"}),
    ({"origin", "orig", "source", "src"}, {"destination", "dest", "dst", "target", "sink"}),
]
# A column with one of these words in its name holds a quantity that is no coordinate.
_QUANTITY_WORD = re.compile(
    r"dist|distance|duration|minutes|seconds|demand|weight|load|prize|profit|score|population"
    r"|capacity|cost|time"
)


def check_can_be_points(sheet: Sheet, header: list[str], rows: list[SheetRow]) -> None:
    """Refuse a table whose other cells contradict that each row is a point."""
    sample = rows[:_SAMPLED_ROWS]
    _check_brackets(sheet.file, sample)
    _check_is_no_edge_list(sheet, header, sample)
    _check_units(sheet.file, sample)


def check_axis_names(file: InputFile, names: list[str], first_row: SheetRow) -> None:
    """Refuse columns that were taken for coordinates, but whose header calls them otherwise."""
    for name in names:
        if names_a_quantity(name):
            cause = (
                f"the header calls a column {quote_label(name)}, so it is not read as a coordinate"
            )
            raise file.error(f"{cause}. {_NAME_THE_AXES}", first_row.line)


def names_a_quantity(name: str) -> bool:
    """Return whether a column's name says that it holds a distance, a demand or the like."""
    return any(_QUANTITY_WORD.fullmatch(word) for word in words_of_name(name))


def _check_brackets(file: InputFile, rows: list[SheetRow]) -> None:
    """Refuse a row of more than two numbers that are a list in brackets.

    A number that touches a bracket would pass for text, and its neighbours for x and y.
    """
    for row in rows:
        bracket_cells = [cell for cell in row.cells if _is_end_of_bracketed_list(cell)]
        if bracket_cells and len(ROUGH_NUMBER.findall(row.line.text)) > 2:
            cause = (
                f"{quote_label(bracket_cells[0])} is part of a list in brackets. Remove the "
                "brackets, so that each line is one point or one row of distances"
            )
            raise file.error(cause, row.line)


def _is_end_of_bracketed_list(cell: str) -> bool:
    """Return whether the cell opens or closes a list of numbers that goes on in other cells."""
    opening = sum(map(cell.count, "([{"))
    closing = sum(map(cell.count, ")]}"))
    # The bracket in a name such as "Quay (east" is unbalanced too, but it hides no number.
    return opening != closing and _BRACKET_AT_NUMBER.search(cell) is not None


def _check_is_no_edge_list(sheet: Sheet, header: list[str], rows: list[SheetRow]) -> None:
    """Refuse a table whose header or cells show that each row is a pair of places."""
    if _names_both_edge_ends(header) or _has_places_in_two_columns(sheet, rows):
        cause = (
            "each line names two places, so this looks like a table of distances from one to "
            f"another. {CHOOSE_EDGE_COLUMNS}. {_NAME_THE_AXES}"
        )
        raise sheet.file.error(cause, rows[0].line)


def _names_both_edge_ends(header: list[str]) -> bool:
    words: set[str] = set()
    for name in header:
        words.update(words_of_name(name))
    for origin_words, destination_words in WORDS_FOR_EDGE_ENDS:
        if words & origin_words and words & destination_words:
            return True
    return False


def _has_places_in_two_columns(sheet: Sheet, rows: list[SheetRow]) -> bool:
    """Return whether any two columns of text could be the origins and destinations of edges."""
    names_by_row = [_names_in_row(sheet, row) for row in rows]
    text_columns = min(len(names) for names in names_by_row)
    for first, second in combinations(range(min(text_columns, _SAMPLED_COLUMNS)), 2):
        if _look_like_edges([(names[first], names[second]) for names in names_by_row]):
            return True
    return False


def _names_in_row(sheet: Sheet, row: SheetRow) -> list[str]:
    names = [cell for cell in row.filled_cells() if not is_number(cell)]
    if sheet.is_space_delimited:
        return " ".join(names).split()  # Two places may have been joined into one name.
    return names


def _look_like_edges(pairs: list[tuple[str, str]]) -> bool:
    """Return whether most pairs are distinct edges, whose two ends draw on the same names."""
    edges = {(origin, destination) for origin, destination in pairs if origin != destination}
    if len(edges) <= len(pairs) / 2:
        return False
    origins = {origin for origin, _ in edges}
    destinations = {destination for _, destination in edges}
    return len(origins & destinations) >= max(len(origins), len(destinations)) / 2


def _check_units(file: InputFile, rows: list[SheetRow]) -> None:
    """Refuse a column of numbers with units.

    A column such as 52.5°N is likelier to be a coordinate than the plain numbers beside it.
    """
    first_row = rows[0]
    for column in range(min(len(first_row.cells), _SAMPLED_COLUMNS)):
        if all(_NUMBER_WITH_UNIT.fullmatch(row.cell(column)) for row in rows):
            cause = (
                f"{first_row.cell(column)!r} in column {column + 1} has a unit or a sign, so it "
                f"cannot be read as a number. Remove the unit or sign. {_NAME_THE_AXES}"
            )
            raise file.error(cause, first_row.line)


def words_of_name(name: str) -> list[str]:
    """Return the words of a column's name in lower case: "travelTime_s" gives travel, time, s."""
    return re.findall("[a-z]+", _CAMEL_CASE_BOUNDARY.sub(" ", name).lower())
