"""This module recognises and reads a from/to table, which has one distance in each row.

    from,to,km,minutes
    Alder,Birch,120,95
    Alder,Cedar,340,260
    Birch,Cedar,250,180

A table has this form if its header names an origin and a destination, but no coordinates. It also
has this form if three columns hold two places and a number: either the table has no others, or the
user chose them. With several columns of numbers, as above, the user must choose.

Places that are numbered from 0 or 1 keep their numbers. Any others become cities in the order of
their first appearance. One direction of each pair is enough, unless the table is asymmetric.
"""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances.chosen_columns import describe_column, find_chosen, has_names, list_columns
from mmas_core.instances.delimited import MAX_ROWS_ABOVE_HEADER, Sheet, SheetRow
from mmas_core.instances.distances import Floats
from mmas_core.instances.input_file import InputFile, quote_label, quote_line
from mmas_core.instances.instance import Instance
from mmas_core.instances.not_points import (
    CHOOSE_EDGE_COLUMNS,
    WORDS_FOR_EDGE_ENDS,
    names_a_quantity,
    words_of_name,
)
from mmas_core.instances.numbering import is_numbering
from mmas_core.instances.numerals import (
    check_thousands,
    could_all_be_thousands,
    find_decimal_mark,
    is_number,
    to_float,
    whole_number,
)
from mmas_core.instances.point_columns import (
    SAMPLED_ROWS,
    find_named_axes,
    is_id_name,
    numeric_columns,
)
from mmas_core.instances.request import Request
from mmas_core.instances.validation import MAX_DISTANCE

_EDGE_COLUMNS = 3  # These are the origin, the destination and the distance.
_MIN_PLACES = 3


class _EdgeColumns(NamedTuple):
    origin: int
    destination: int
    distance: int


class _Edge(NamedTuple):
    """The distance from one place to another, and the row that gives it."""

    distance: float
    row: SheetRow


_Edges = dict[tuple[str, str], _Edge]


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


def read_edge_table(sheet: Sheet, request: Request) -> Instance | None:
    """Return the instance whose distances the sheet lists, or None if it is no from/to table."""
    header, rows = _split_off_header(sheet, request.columns)
    if not rows:
        return None
    file = sheet.file
    if request.columns:
        columns = _chosen_edge_columns(file, header, rows, request.columns)
    else:
        columns = _find_edge_columns(file, header, rows)
    if columns is None:
        return None

    has_units_row = not any(_ends(rows[0], columns)) and not is_number(
        rows[0].cell(columns.distance)
    )
    if has_units_row and len(rows) > 1:
        rows = rows[1:]
    rows = _with_commented_edges(sheet, rows, columns)
    edges = _read_edges(sheet, header, rows, columns)
    places = _ordered_places(rows, columns)
    if len(places) < _MIN_PLACES:
        raise file.error(f"a from/to table needs at least {_MIN_PLACES} places", rows[0].line)
    matrix = _as_matrix(file, edges, places)
    file.layout = (
        f"distances in {describe_column(header, columns.distance)}, from the place in "
        f"{describe_column(header, columns.origin)} to the place in "
        f"{describe_column(header, columns.destination)}, with {quote_label(places[0])} as city 1"
    )
    try:
        return Instance.from_distances(matrix, name=request.name, scale=request.scale)
    except InputError as error:
        raise file.error(str(error)) from error


def _columns_with(
    words_by_column: list[set[str]], wanted: set[str], without: set[str]
) -> list[int]:
    return [
        column
        for column, words in enumerate(words_by_column)
        if words & wanted and not words & without
    ]


def _split_off_header(sheet: Sheet, chosen: tuple[str, ...]) -> tuple[list[str], list[SheetRow]]:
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


def _header_in_comment(sheet: Sheet, first_row: SheetRow) -> list[str]:
    """Return the cells of the last comment above the rows, as `numpy.savetxt` writes a header."""
    above = [row for row in sheet.comments if row.line.number < first_row.line.number]
    if not above:
        return []
    first_name, *names = above[-1].cells
    if first_name.lstrip("# "):
        names.insert(0, first_name.lstrip("# "))
    return names if is_edge_header(names) else []


def _find_edge_columns(
    file: InputFile, header: list[str], rows: list[SheetRow]
) -> _EdgeColumns | None:
    """Return the columns of a from/to table, or None if the rows are something else."""
    if find_named_axes(header) is not None:
        return None
    named_ends = find_named_ends(header)
    if named_ends is not None:
        return _with_only_measure(file, header, rows, named_ends)

    filled = [column for column, cell in enumerate(rows[0].cells) if cell]
    if len(filled) != _EDGE_COLUMNS:
        return None
    columns = _EdgeColumns(*filled)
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


def _chosen_edge_columns(
    file: InputFile, header: list[str], rows: list[SheetRow], chosen: tuple[str, ...]
) -> _EdgeColumns | None:
    """Return the columns of a from/to table, or None if the user chose coordinates instead.

    The user may choose all three columns, or only the distance, or only the two places.
    """
    width = max(len(header), *(len(row.cells) for row in rows[:SAMPLED_ROWS]))
    named_ends = find_named_ends(header)
    if len(chosen) == 1 and named_ends is not None:
        (distance,) = find_chosen(file, chosen, header, width)
        return None if distance in named_ends else _EdgeColumns(*named_ends, distance)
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
    columns = _EdgeColumns(*picked)
    if are_ends_named or _has_named_places(rows, columns) or names_a_quantity(names[2]):
        return columns
    return columns if _could_number_places(rows, columns) else None


def _with_only_measure(
    file: InputFile, header: list[str], rows: list[SheetRow], ends: tuple[int, int]
) -> _EdgeColumns:
    """Return the ends and the column of distances. Raise InputError if that is unclear."""
    measures = [
        column
        for column in numeric_columns(rows)
        if column not in ends and not (column < len(header) and is_id_name(header[column].lower()))
    ]
    if len(measures) == 1:
        return _EdgeColumns(*ends, measures[0])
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


def _has_named_places(rows: list[SheetRow], columns: _EdgeColumns) -> bool:
    """Return whether most rows have a distance, and text for their origin and their destination."""
    sample = rows[:SAMPLED_ROWS]
    with_names = 0
    for row in sample:
        ends = (row.cell(columns.origin), row.cell(columns.destination))
        if not any(map(is_number, ends)) and is_number(row.cell(columns.distance)):
            with_names += 1
    return with_names > len(sample) / 2


def _lists_every_pair(rows: list[SheetRow], columns: _EdgeColumns) -> bool:
    origins = len({_place(row.cell(columns.origin)) for row in rows})
    if origins * (origins - 1) // 2 > len(rows):
        return False  # This spares a long list of points the slower test.
    pairs = {frozenset(_ends(row, columns)) for row in rows}
    places = len(frozenset().union(*pairs))
    between_two = sum(1 for pair in pairs if len(pair) == 2)
    return places >= _MIN_PLACES and between_two == places * (places - 1) // 2


def _could_number_places(rows: list[SheetRow], columns: _EdgeColumns) -> bool:
    """Return whether three columns of numbers are pairs and distances, and not x, y and z.

    Points on a grid have every pair too, but no height of 0 all along the diagonal.
    """
    places = {place for row in rows for place in _ends(row, columns)}
    # Even with some pairs missing, a table has far more rows than places.
    is_dense = len(rows) > len(places) * (len(places) - 1) / 4
    if not is_dense or any(whole_number(place) is None for place in places):
        return False
    for row in rows:
        origin, destination = _ends(row, columns)
        if origin == destination and whole_number(row.cell(columns.distance)) != 0:
            return False
    return len(rows) > len(places) or _lists_every_pair(rows, columns)


def _with_commented_edges(
    sheet: Sheet, rows: list[SheetRow], columns: _EdgeColumns
) -> list[SheetRow]:
    """Return the rows, and the comments that are rows too: those from a place such as `#4`."""
    commented = []
    for row in sheet.comments:
        starts_with_name = row.cells[0][1:2].strip() and not is_number(rows[0].cells[0])
        is_like_a_row = len(row.cells) == len(rows[0].cells) and is_number(
            row.cell(columns.distance)
        )
        if starts_with_name and is_like_a_row:
            guess = "this line starts with # but has every column, so it is read as a distance."
            sheet.file.warn(guess, row.line, kind="commented edge")
            commented.append(row)
    return sorted(rows + commented, key=lambda row: row.line.number) if commented else rows


def _ends(row: SheetRow, columns: _EdgeColumns) -> tuple[str, str]:
    return _place(row.cell(columns.origin)), _place(row.cell(columns.destination))


def _place(cell: str) -> str:
    """Return a place's name. `numpy.savetxt` writes the place 3 as 3.0e+00."""
    is_float = ".0" in cell or "e+" in cell
    number = whole_number(cell) if is_float else None
    # Without an exponent, 1.000 could be a thousand, and is a name like any other.
    return cell if number is None or cell.endswith(".000") else str(number)


def _read_edges(
    sheet: Sheet, header: list[str], rows: list[SheetRow], columns: _EdgeColumns
) -> _Edges:
    """Return the distance for each pair of two different places."""
    file = sheet.file
    width = max(len(header), len(rows[0].cells))
    between_two = []
    for row in rows:
        origin, destination = _ends(row, columns)
        if origin and origin == destination:
            continue
        has_shifted = any(row.cells[width:])
        if (
            has_shifted
            or not origin
            or not destination
            or not is_number(row.cell(columns.distance))
        ):
            expected = "expected two places and a distance, or inf to forbid the edge"
            raise file.error(f"{expected}, not {quote_line(row.line)}", row.line)
        between_two.append(row)
    numbers = [(row.cells[columns.distance], row.line) for row in between_two]
    mark = find_decimal_mark(file, numbers, sheet.delimiter)
    check_thousands(file, numbers)
    if numbers and could_all_be_thousands(numbers):
        cell, line = numbers[0]
        file.warn(
            f"{cell} is read as a number with three decimals, and so are all other distances. If "
            "the mark groups thousands, save the file without it.",
            line,
        )

    edges: _Edges = {}
    for row in between_two:
        edge = _Edge(_parse_distance(file, row, columns.distance, mark), row)
        origin, destination = _ends(row, columns)
        earlier = edges.setdefault((origin, destination), edge)
        if earlier.distance != edge.distance:
            raise file.error(
                f"{_describe_pair(origin, destination)} is given twice, and differs from that in "
                f"{file.row_name} {earlier.row.line.number}",
                row.line,
            )
    return edges


def _parse_distance(file: InputFile, row: SheetRow, column: int, mark: str) -> float:
    expected = f"expected a distance from 0 to {MAX_DISTANCE}, or inf to forbid the edge"
    fault = f"{expected}, not {quote_label(row.cells[column])}"
    try:
        distance = to_float(row.cells[column], mark)
    except ValueError as error:
        raise file.error(fault, row.line) from error
    if not distance >= 0:  # NaN fails this comparison too.
        raise file.error(fault, row.line)
    return distance


def _ordered_places(rows: list[SheetRow], columns: _EdgeColumns) -> list[str]:
    places = list(dict.fromkeys(place for row in rows for place in _ends(row, columns)))
    numbers = [whole_number(place) for place in places]
    if is_numbering(numbers):
        return [place for _, place in sorted(zip(numbers, places, strict=True))]
    return places


def _as_matrix(file: InputFile, edges: _Edges, places: list[str]) -> Floats:
    """Return the matrix of the distances, or raise InputError for the first that is missing."""
    # This comes before the matrix is made, which could otherwise be far larger than the file.
    for origin, destination in combinations(places, 2):
        if (origin, destination) not in edges and (destination, origin) not in edges:
            raise file.error(
                f"{_describe_pair(origin, destination)} is missing. A from/to table needs every "
                "pair of places. To forbid an edge, give inf as its distance"
            )
    city_of = {place: city for city, place in enumerate(places)}
    matrix = np.full((len(places), len(places)), np.nan)
    np.fill_diagonal(matrix, 0)
    for (origin, destination), edge in edges.items():
        matrix[city_of[origin], city_of[destination]] = edge.distance

    is_missing = np.isnan(matrix)
    mirrored = np.where(is_missing, matrix.T, matrix)
    if is_missing.any() and not np.array_equal(mirrored, mirrored.T):
        row, column = np.argwhere(is_missing)[0]
        raise file.error(
            f"{_describe_pair(places[row], places[column])} is missing. Other pairs differ between "
            "their two directions, so every pair needs both. To forbid an edge, give inf as its "
            "distance"
        )
    return mirrored


def _describe_pair(origin: str, destination: str) -> str:
    return f"the distance from {quote_label(origin)} to {quote_label(destination)}"
