"""This module recognises a from/to table, and finds its header and its columns.

A table has this form if its header names an origin and a destination, but no coordinates. It also
has this form if three columns hold two places and a number: either the table has no others, or the
user chose them. If several columns could hold the distances, the user must choose.
"""

from itertools import pairwise
from typing import NamedTuple

from mmas_core.instances.chosen_columns import find_chosen, has_names, list_columns
from mmas_core.instances.delimited import MAX_ROWS_ABOVE_HEADER, Sheet, SheetRow
from mmas_core.instances.input_file import InputFile
from mmas_core.instances.not_points import (
    CHOOSE_EDGE_COLUMNS,
    WORDS_FOR_EDGE_ENDS,
    names_a_quantity,
    words_of_name,
)
from mmas_core.instances.numerals import (
    is_number,
    whole_number,
)
from mmas_core.instances.point_columns import (
    SAMPLED_ROWS,
    find_named_axes,
    is_id_name,
    numeric_columns,
)

_EDGE_COLUMNS = 3  # These are the origin, the destination and the distance.
MIN_PLACES = 3


class EdgeColumns(NamedTuple):
    """The columns of a from/to table that are read, counted from 0."""

    origin: int
    destination: int
    distance: int


def find_named_ends(header: list[str]) -> tuple[int, int] | None:
    """Return the one column that a header names as the origin, and the one for the destination."""
    words_by_column = [set(words_of_name(name)) for name in header]
    for origin_words, destination_words in WORDS_FOR_EDGE_ENDS:
        origins = _columns_with(words_by_column, origin_words, without=destination_words)
        destinations = _columns_with(words_by_column, destination_words, without=origin_words)
        if len(origins) == 1 and len(destinations) == 1:
            return origins[0], destinations[0]
    return None


def is_edge_header(cells: list[str]) -> bool:
    """Return whether the cells name an origin, a destination and more, but no coordinates."""
    if len(cells) < _EDGE_COLUMNS or any(map(is_number, cells)):
        return False
    return find_named_ends(cells) is not None and find_named_axes(cells) is None


def split_off_header(sheet: Sheet, chosen: tuple[str, ...]) -> tuple[list[str], list[SheetRow]]:
    """Return the header, which is empty if there is none, and the rows below it."""
    rows = sheet.rows
    if sheet.has_header is not None:
        return (rows[0].cells, rows[1:]) if sheet.has_header else ([], rows)
    first_rows = rows[:MAX_ROWS_ABOVE_HEADER]
    for index, (row, next_row) in enumerate(pairwise(first_rows)):
        if len(row.cells) == len(next_row.cells) and is_edge_header(row.cells):
            return row.cells, rows[index + 1 :]
    for index, row in enumerate(first_rows):
        # Even a title may have a number, but it is rarely as wide as the last row.
        is_wide = len(row.filled_cells()) >= _EDGE_COLUMNS and len(row.cells) >= len(rows[-1].cells)
        if is_wide and any(map(is_number, row.cells)):
            above = rows[index - 1].cells if index else _header_in_comment(sheet, row)
            is_header = len(above) == len(row.cells) or has_names(above, chosen)
            return (above if is_header else []), rows[index:]
    return [], []


def find_edge_columns(
    file: InputFile, header: list[str], rows: list[SheetRow]
) -> EdgeColumns | None:
    """Return the columns of a from/to table, or None if the rows are something else."""
    if find_named_axes(header) is not None:
        return None
    named_ends = find_named_ends(header)
    if named_ends is not None:
        return _with_only_measure(file, header, rows, named_ends)

    filled = [column for column, cell in enumerate(rows[0].cells) if cell]
    if len(filled) != _EDGE_COLUMNS:
        return None
    columns = EdgeColumns(*filled)
    if _has_named_places(rows, columns):
        origins = {row.cell(columns.origin) for row in rows}
        has_shared_place = any(row.cell(columns.destination) in origins for row in rows)
        return columns if has_shared_place else None
    has_measure = columns.distance < len(header) and names_a_quantity(header[columns.distance])
    sample = rows[:SAMPLED_ROWS]
    has_repeated_origin = len({row.cell(columns.origin) for row in sample}) < len(sample)
    if not (has_measure or has_repeated_origin) or not _lists_every_pair(rows, columns):
        return None
    if has_measure:
        return columns
    if _could_number_places(rows, columns):
        raise file.error(
            "these three columns could be a from/to table of numbered places, or x, y and z. "
            f"{CHOOSE_EDGE_COLUMNS}. For points, add a header x,y,z",
            rows[0].line,
        )
    return None


def find_chosen_edge_columns(
    file: InputFile, header: list[str], rows: list[SheetRow], chosen: tuple[str, ...]
) -> EdgeColumns | None:
    """Return the columns of a from/to table, or None if the user chose coordinates instead.

    The user may choose all three columns, or only the distance, or only the two places.
    """
    width = max(len(header), *(len(row.cells) for row in rows[:SAMPLED_ROWS]))
    named_ends = find_named_ends(header)
    if len(chosen) == 1 and named_ends is not None:
        (distance,) = find_chosen(file, chosen, header, width)
        return None if distance in named_ends else EdgeColumns(*named_ends, distance)
    are_all_found = all(choice.isdecimal() or has_names(header, (choice,)) for choice in chosen)
    if not are_all_found and named_ends is None:
        return None  # The reader of points may find the header elsewhere.

    picked = find_chosen(file, chosen, header, width)
    names = [header[column] if column < len(header) else "" for column in picked]
    if len(picked) not in (2, _EDGE_COLUMNS) or find_named_axes(names) is not None:
        return None
    are_ends_named = find_named_ends(names[:2]) is not None
    if len(picked) == 2:
        are_both_text = set(picked).isdisjoint(numeric_columns(rows))
        if are_ends_named or are_both_text:
            return _with_only_measure(file, header, rows, (picked[0], picked[1]))
        return None
    columns = EdgeColumns(*picked)
    if are_ends_named or _has_named_places(rows, columns) or names_a_quantity(names[2]):
        return columns
    return columns if _could_number_places(rows, columns) else None


def ends_of(row: SheetRow, columns: EdgeColumns) -> tuple[str, str]:
    """Return a row's origin and destination."""
    return _place(row.cell(columns.origin)), _place(row.cell(columns.destination))


def _place(cell: str) -> str:
    """Return a place's name. `numpy.savetxt` writes the place 3 as 3.0e+00."""
    is_float = ".0" in cell or "e+" in cell
    number = whole_number(cell) if is_float else None
    # Without an exponent, 1.000 could be a thousand, and is a name like any other.
    return cell if number is None or cell.endswith(".000") else str(number)


def _columns_with(
    words_by_column: list[set[str]], wanted: set[str], without: set[str]
) -> list[int]:
    return [
        column
        for column, words in enumerate(words_by_column)
        if words & wanted and not words & without
    ]


def _header_in_comment(sheet: Sheet, first_row: SheetRow) -> list[str]:
    """Return the cells of the last comment above the rows, as `numpy.savetxt` writes a header."""
    above = [row for row in sheet.comments if row.line.number < first_row.line.number]
    if not above:
        return []
    first_name, *names = above[-1].cells
    if first_name.lstrip("# "):
        names.insert(0, first_name.lstrip("# "))
    return names if is_edge_header(names) else []


def _with_only_measure(
    file: InputFile, header: list[str], rows: list[SheetRow], ends: tuple[int, int]
) -> EdgeColumns:
    """Return the ends and the column of distances. Raise InputError if that is unclear."""
    measures = [
        column
        for column in numeric_columns(rows)
        if column not in ends and not (column < len(header) and is_id_name(header[column].lower()))
    ]
    if len(measures) == 1:
        return EdgeColumns(*ends, measures[0])
    if not measures:
        cause = "each row names two places, but no column has the distances as plain numbers"
        raise file.error(cause, rows[0].line)
    example = ",".join(str(column + 1) for column in (*ends, measures[0]))
    raise file.error(
        f"each row names two places, and {list_columns(header, measures)} could each hold the "
        f"distances. Choose the origin, the destination and the distance, as in "
        f"--columns {example}",
        rows[0].line,
    )


def _has_named_places(rows: list[SheetRow], columns: EdgeColumns) -> bool:
    """Return whether most rows have a distance, and text for their origin and their destination."""
    sample = rows[:SAMPLED_ROWS]
    with_names = 0
    for row in sample:
        ends = (row.cell(columns.origin), row.cell(columns.destination))
        if not any(map(is_number, ends)) and is_number(row.cell(columns.distance)):
            with_names += 1
    return with_names > len(sample) / 2


def _lists_every_pair(rows: list[SheetRow], columns: EdgeColumns) -> bool:
    origins = len({_place(row.cell(columns.origin)) for row in rows})
    if origins * (origins - 1) // 2 > len(rows):
        return False  # This spares a long list of points the slower test.
    pairs = {frozenset(ends_of(row, columns)) for row in rows}
    places = len(frozenset().union(*pairs))
    between_two = sum(1 for pair in pairs if len(pair) == 2)
    return places >= MIN_PLACES and between_two == places * (places - 1) // 2


def _could_number_places(rows: list[SheetRow], columns: EdgeColumns) -> bool:
    """Return whether three columns of numbers are pairs and distances, and not x, y and z.

    Points on a grid have every pair too, but no height of 0 all along the diagonal.
    """
    places = {place for row in rows for place in ends_of(row, columns)}
    # Even with some pairs missing, a table has far more rows than places.
    is_dense = len(rows) > len(places) * (len(places) - 1) / 4
    if not is_dense or any(whole_number(place) is None for place in places):
        return False
    for row in rows:
        origin, destination = ends_of(row, columns)
        if origin == destination and whole_number(row.cell(columns.distance)) != 0:
            return False
    return len(rows) > len(places) or _lists_every_pair(rows, columns)
