"""This module decides which columns of a list of points hold the ids and which the coordinates.

    id,name,x,y,demand          1 565.5 575
    1,Quay,565.5,575,10         2 25 185.25
    2,Mill,25,185.25,30         3 345 750

The user's `--columns` settles it. So does a header that names the coordinates, as on the left. It
may call them x, y and z, or longitude and latitude, or easting and northing. Otherwise the columns
of numbers decide:

- Two such columns are x and y.
- Of more, those that the header calls a demand or the like are dropped. The ids are in the column
  that the header says, or else in the first or last column if its numbers count the cities.
- If three columns remain, the third is z, unless the header gives it another name.

An id is the number that the file gives a city. Columns are counted from 0 here, and from 1 in
messages.
"""

import re
from typing import NamedTuple

from mmas_core.instances.chosen_columns import describe_column, find_chosen, list_columns
from mmas_core.instances.delimited import SheetRow
from mmas_core.instances.input_file import SET_HINT, InputFile
from mmas_core.instances.not_points import CHOOSE_EDGE_COLUMNS
from mmas_core.instances.numbering import FIRST_CITY_NUMBERS, is_numbering
from mmas_core.instances.numerals import is_digits, is_number, whole_number

SAMPLED_ROWS = 99  # Guesses about a list of points look at this many of its rows.
_MAX_COLUMNS = 100  # Numbers are not looked for further right.
_MIN_NUMBERS_OF_AN_INSTANCE = 6  # These are the x and y of three cities.
_CHOOSE_AXES = "Choose x and y with --columns, or add a header that names the columns x and y"

# Each pattern matches one word of a column's name. A qualifier may be joined to either side of the
# axis's letter, as in "xcoord" or "posx".
_QUALIFIER = "(?:co?ord[a-z]*|pos|position|loc|location|val|value|utm|km)"
_X_WORD = f"{_QUALIFIER}?x{_QUALIFIER}?"
_Y_WORD = f"{_QUALIFIER}?y{_QUALIFIER}?"
_Z_WORD = f"{_QUALIFIER}?z{_QUALIFIER}?"

_ID_WORDS = ("id", "index", "idx", "i", "n", "no", "nr", "number", "city", "node", "name")
# A column with one of these anywhere in its name holds a quantity that is no coordinate.
_OTHER_QUANTITY = re.compile(
    r"demand|weight|load|prize|profit|score|pop|capacity|cost|time|service"
)


class _AxisWords(NamedTuple):
    """One way for a header to name the coordinates, as a pattern for each axis."""

    x: str
    y: str
    z: str | None
    are_degrees: bool = False


_WAYS_TO_NAME_AXES = (
    _AxisWords(_X_WORD, _Y_WORD, _Z_WORD),
    _AxisWords("lon|lng|long|longitude", "lat|latitude", None, are_degrees=True),
    _AxisWords("east|eastings?|rechtswert", "north|northings?|hochwert", _Z_WORD),
)


class PointColumns(NamedTuple):
    """The columns of a list of points that are read.

    `id_column` is None if the cities have no ids. `axes` holds the columns of x, y and perhaps z.
    `are_degrees` says that the header calls x and y a longitude and a latitude.
    """

    id_column: int | None
    axes: list[int]
    are_degrees: bool = False


def find_named_axes(header: list[str]) -> PointColumns | None:
    """Return the columns that a header names as coordinates, or None if it names no x and y.

    Exactly one column must be named as x, and exactly one other as y. No id column is looked for.
    """
    words_by_column = [_words_of(name.lower()) for name in header]
    for axis_words in _WAYS_TO_NAME_AXES:
        x_columns = _columns_with_word(words_by_column, axis_words.x)
        y_columns = _columns_with_word(words_by_column, axis_words.y)
        if len(x_columns) != 1 or len(y_columns) != 1 or x_columns == y_columns:
            continue
        axes = [x_columns[0], y_columns[0]]
        if axis_words.z is not None:
            z_columns = _columns_with_word(words_by_column, axis_words.z)
            if z_columns:
                axes.append(z_columns[0])
        return PointColumns(None, axes, axis_words.are_degrees)
    return None


def find_columns(file: InputFile, header: list[str], rows: list[SheetRow]) -> PointColumns:
    """Return the columns of the ids and the coordinates, or raise InputError if they are unclear.

    `header` is empty if the file has none, and `rows` holds the cities.
    """
    numeric = numeric_columns(rows)
    names = {column: header[column].lower() for column in numeric if column < len(header)}
    id_column = _named_id_column(names)

    named = find_named_axes(header)
    if named is not None:
        if id_column in named.axes:
            id_column = None
        return PointColumns(id_column, named.axes, named.are_degrees)

    if len(numeric) == 2:
        # An empty name says too little, and "n" may be short for north.
        if id_column is not None and names[id_column] not in ("", "n"):
            cause = (
                f"the column {names[id_column]!r} is read as the cities' numbers, which leaves "
                "only one coordinate. Each city needs an x and a y"
            )
            raise file.error(cause, rows[0].line)
        return PointColumns(None, numeric)

    axes = [
        column
        for column in numeric
        if column != id_column and not _OTHER_QUANTITY.search(names.get(column, ""))
    ]
    _check_column_count(file, header, axes, rows)
    if id_column is None and len(axes) > 2:
        guess = _set_ids_apart(file, rows, axes)
        id_column = guess.id_column
        axes = guess.axes
    if len(axes) == 4:
        raise file.error(
            f"4 columns could be coordinates: {list_columns(header, axes)}. {_CHOOSE_AXES}",
            rows[0].line,
        )
    if len(axes) == 3:
        axes = _keep_or_drop_third_axis(file, axes, [names.get(column, "") for column in axes])
    return PointColumns(id_column, axes)


def find_chosen_columns(
    file: InputFile, header: list[str], rows: list[SheetRow], chosen: tuple[str, ...]
) -> PointColumns:
    """Return the columns of the coordinates that the user chose, and that of the ids if any."""
    width = max(len(row.cells) for row in rows)
    axes = find_chosen(file, chosen, header, width)
    if len(axes) not in (2, 3):
        raise file.error(
            f"--columns must give two or three coordinates, but it gives {len(axes)}. "
            f"{CHOOSE_EDGE_COLUMNS}"
        )
    for column in axes:
        if not any(is_number(row.cell(column)) for row in rows):
            raise file.error(f"{describe_column(header, column)} has no numbers", rows[0].line)

    id_column = _numbering_column(header, rows, axes)
    named = find_named_axes([header[column] if column < len(header) else "" for column in axes])
    if named is None or not named.are_degrees:
        return PointColumns(id_column, axes)
    if len(axes) == 3:
        raise file.error("a latitude and a longitude take no third coordinate in --columns")
    return PointColumns(id_column, [axes[index] for index in named.axes], are_degrees=True)


def _numbering_column(header: list[str], rows: list[SheetRow], axes: list[int]) -> int | None:
    """Return the column of ids if it counts the cities. Without a header, that is the first."""
    others = [column for column in numeric_columns(rows) if column not in axes]
    if header:
        names = {column: header[column].lower() for column in others if column < len(header)}
        column = _named_id_column(names)
    else:
        column = others[0] if others and others[0] < min(axes) else None
    if column is None or not is_numbering([whole_number(row.cell(column)) for row in rows]):
        return None
    return column


def _words_of(name: str) -> list[str]:
    return re.findall("[a-z]+", name)


def _columns_with_word(words_by_column: list[list[str]], pattern: str) -> list[int]:
    columns = []
    for column, words in enumerate(words_by_column):
        if any(re.fullmatch(pattern, word) for word in words):
            columns.append(column)
    return columns


def numeric_columns(rows: list[SheetRow]) -> list[int]:
    """Return the columns in which at least half of the first rows have a number."""
    width = max(len(row.cells) for row in rows)
    sample = rows[:SAMPLED_ROWS]
    columns = []
    for column in range(min(width, _MAX_COLUMNS)):
        with_number = [row for row in sample if is_number(row.cell(column))]
        if len(with_number) >= len(sample) / 2:
            columns.append(column)
    return columns


def _named_id_column(names: dict[int, str]) -> int | None:
    """Return the first of the columns whose name says that it holds ids, or None."""
    for column, name in names.items():
        if is_id_name(name):
            return column
    return None


def is_id_name(name: str) -> bool:
    """Return whether a name ends in a word such as "id", or has no word, as "" and "#" have."""
    words = _words_of(name)
    if words:
        return words[-1] in _ID_WORDS
    return not name.isdigit()  # pandas labels any column with a number.


def _check_column_count(
    file: InputFile, header: list[str], columns: list[int], rows: list[SheetRow]
) -> None:
    """Refuse a count of numeric columns that cannot be two or three axes and perhaps the ids."""
    count = len(columns)
    if count in (2, 3, 4):
        return
    cause = f"the coordinates cannot be identified in {count} columns of numbers"
    if header and columns:
        cause += f": {list_columns(header, columns)}"
    cause += f". {_CHOOSE_AXES}"
    if len(rows) < count < _MAX_COLUMNS:
        cause += f", or give all {count} rows if this is a matrix of distances"
    if not header and count >= _MIN_NUMBERS_OF_AN_INSTANCE:
        cause += f". Or is each {file.row_name} an instance? {SET_HINT}"
    raise file.error(cause, rows[0].line)


def _set_ids_apart(file: InputFile, rows: list[SheetRow], columns: list[int]) -> PointColumns:
    """Divide three or four columns of numbers into ids and axes, by the numbers alone."""
    first_cells = [row.cell(columns[0]) for row in rows]
    first_numbers = [cell for cell in first_cells if is_number(cell)]
    is_first_all_digits = all(map(is_digits, first_numbers))

    if is_first_all_digits:
        ids = [int(number) for number in first_numbers]
        are_consecutive = max(ids) - min(ids) < len(rows)
        if are_consecutive or len(columns) == 4:
            return PointColumns(columns[0], columns[1:])
        # In "17 Mill 30 729", the first number belongs to the name that parts it from x and y.
        is_followed_by_name = columns[1] > columns[0] + 1
        if is_followed_by_name and columns[2] == columns[1] + 1:
            return PointColumns(None, columns[1:])
    elif len(rows) > 2 and is_numbering([whole_number(number) for number in first_numbers]):
        return PointColumns(columns[0], columns[1:])  # The ids are written as floats, such as 1.0.

    if len(rows) > 3 and _counts_rows_in_order(rows, columns[-1]):
        return PointColumns(columns[-1], columns[:-1])
    if is_first_all_digits:
        cause = (
            "the first column could be a city's number or its x coordinate. Add a header, either "
            f"id,x,y or x,y,z, or choose the coordinates with --columns. {CHOOSE_EDGE_COLUMNS}"
        )
        raise file.error(cause, rows[0].line)
    return PointColumns(None, columns)


def _counts_rows_in_order(rows: list[SheetRow], column: int) -> bool:
    """Return whether the column runs 0, 1, 2, ... or 1, 2, 3, ... from the first row on."""
    numbers = [whole_number(row.cell(column)) for row in rows]
    return any(numbers == list(range(first, first + len(rows))) for first in FIRST_CITY_NUMBERS)


def _keep_or_drop_third_axis(file: InputFile, axes: list[int], names: list[str]) -> list[int]:
    """Return all three columns if the third is z, and else the first two. Warn of a guess."""
    x_name, y_name, third_name = names
    # Names that differ only in a number, such as V1, V2 and V3, say no more than no names do.
    stems = {name.rstrip("0123456789") for name in names}
    if len(stems) == 1:
        file.warn(
            f"column {axes[2] + 1} is read as z, a third coordinate. If it holds something else, "
            "such as demands, add a header that names x and y, or choose them with --columns."
        )
        return axes
    if re.fullmatch(_Z_WORD, third_name):
        return axes
    guess = f"{x_name!r} and {y_name!r} are read as x and y, and {third_name!r} is ignored"
    file.warn(f"{guess}. To choose other columns, give --columns.")
    return axes[:2]
