"""This module finds the tables in JSON, or in the lists and dictionaries that Python prints.

    [[10, 20], [35, 80], ...]                    rows
    [{"x": 10, "y": 20}, ...]                    records
    {"Quay": [10, 20], "Mill": [35, 80], ...}    rows or records under their names
    {"x": [10, 35, ...], "y": [20, 80, ...]}     columns
    {"Quay": {"Mill": 65, ...}, ...}             distances from each place to the others

A table may stand under keys, and is then named by them, as in "result.durations". `json_sheets`
turns a table into cells, and what the cells mean is decided as for a text file.
"""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any, NoReturn

from mmas_core.instances import json_sheets
from mmas_core.instances.chosen_columns import has_names
from mmas_core.instances.edge_columns import find_named_ends
from mmas_core.instances.geojson import is_geojson, read_geojson
from mmas_core.instances.input_file import SET_HINT, InputFile
from mmas_core.instances.json_sheets import Object, joined_keys, members
from mmas_core.instances.not_points import words_of_name
from mmas_core.instances.numerals import is_digits, is_number
from mmas_core.instances.point_columns import find_named_axes
from mmas_core.instances.size import check_depth, check_item_count
from mmas_core.instances.typed_table import MIN_ROWS, Table

_SAMPLED_MEMBERS = 20
_MAX_DEPTH_OF_ROW = 20
_MAX_COLUMNS = 100
# A key names distances if one of these matches its words, as in "distance_matrix" or "travelTimes".
_DISTANCES_KEY = re.compile(
    r"(?:dists?|distances?|durations?)\b.*|.*\b(?:dists?|distances?|durations?|matrix|costs?|times?"
    r"|weights?)"
)


def find_tables(file: InputFile, value: object, chosen: tuple[str, ...]) -> list[Table]:
    """Return the tables of numbers in a value, or raise InputError if it has none.

    `chosen` holds the user's `--columns`, which may be the keys of columns.
    """
    tables = list(_tables_in(file, value, "", chosen, depth=0))
    if not tables:
        raise file.error(
            "no instance was found in this JSON or list. It needs a list of points, as in "
            '[[0, 0], [30, 40], ...] or [{"x": 0, "y": 0}, ...], or a matrix as a list of rows'
        )
    return tables


def _tables_in(
    file: InputFile, value: object, name: str, chosen: tuple[str, ...], depth: int
) -> Iterator[Table]:
    check_depth(file, depth)
    if not isinstance(value, list | dict):
        return
    check_item_count(file, len(value))
    if is_geojson(value):
        rows = 1 if isinstance(value, dict) and value["type"] in ("Point", "Feature") else MIN_ROWS
        yield Table(name, rows, partial(read_geojson, file, value))
    elif isinstance(value, dict):
        yield from _tables_in_object(file, value, name, chosen, depth)
    elif len(value) == 1 and not _is_row(value[0]):
        yield from _tables_in(file, value[0], name, chosen, depth + 1)  # This is a batch of one.
    elif not _is_flat(value) and _has_number(file, value, depth):
        yield _table_of_list(file, value, name, chosen)


def _table_of_list(file: InputFile, items: list[Any], name: str, chosen: tuple[str, ...]) -> Table:
    first = next(item for item in items if isinstance(item, list | dict))
    holds_distances = _names_distances(name)
    # Chosen columns may lie deep inside each record, as "geometry.location.lat" does.
    is_record = isinstance(first, dict) and (len(chosen) > 1 or _names_its_columns(first, chosen))
    if not is_record and _holds_a_table(first):
        read = partial(_refuse_batch, file, len(items))
        return Table(name, len(items), read, holds_distances)
    if isinstance(first, dict):
        return Table(
            name, len(items), partial(json_sheets.of_records, file, items), holds_distances
        )
    # The first row then starts with its label, or holds the labels of all columns.
    has_labels = bool(first) and (_is_text(first[0]) or all(map(_is_text, first[1:] or first)))
    is_matrix = holds_distances and not has_labels
    read_rows = partial(json_sheets.of_rows, file, items, is_matrix=is_matrix)
    return Table(name, len(items), read_rows, holds_distances)


def _refuse_batch(file: InputFile, count: int) -> NoReturn:
    raise file.error(
        f"this list has {count} tables, not one instance. Save one instance, or save them all as "
        f"a .npy file. {SET_HINT}"
    )


def _tables_in_object(
    file: InputFile, value: Object, name: str, chosen: tuple[str, ...], depth: int
) -> Iterator[Table]:
    table = _object_as_table(file, value, name, chosen)
    if table is not None:
        if _has_number(file, value, depth):
            yield table
        return
    columns = _named_columns(value, chosen)
    if columns:
        rows = max(map(len, columns.values()))
        yield Table(name, rows, partial(json_sheets.of_columns, file, columns))
    for key, member in value.items():
        is_schema = key == "schema" and "data" in value  # This is pandas' orient="table".
        if key not in columns and not is_schema:
            yield from _tables_in(file, member, joined_keys(name, key), chosen, depth + 1)


def _object_as_table(
    file: InputFile, value: Object, name: str, chosen: tuple[str, ...]
) -> Table | None:
    """Return the table that an object is as a whole, or None if it only has tables inside it."""
    table = partial(Table, name, holds_distances=_names_distances(name))
    labels, rows = value.get("columns"), value.get("data")
    if isinstance(labels, list) and isinstance(rows, list):  # This is pandas' orient="split".
        return table(len(rows), partial(json_sheets.of_rows, file, rows, labels))

    if len(value) < 2 or not all(map(_is_row, value.values())):
        return None
    if _are_distances_between_keys(value):
        return table(len(value) + 1, partial(json_sheets.of_pairs, file, value))
    first = next(iter(value.values()))
    if _names_its_columns(first, chosen) or _has_more_rows_than_columns(value, chosen):
        return table(len(value), partial(json_sheets.of_named_rows, file, value))
    if _named_columns(value, chosen):
        return None
    if any(len(member) != len(first) for member in value.values()):
        return None
    has_row_numbers = isinstance(first, list) or all(map(is_digits, first))
    if has_row_numbers and all(map(_is_column, value.values())):
        return table(len(first), partial(json_sheets.of_columns, file, value))
    return table(len(value), partial(json_sheets.of_named_rows, file, value))


def _has_more_rows_than_columns(value: Object, chosen: tuple[str, ...]) -> bool:
    """Return whether an object's keys name cities, and not columns.

    Cities may be called X and Y, or North and East, so such keys alone prove nothing.
    """
    width = max(map(len, value.values()))
    if len(value) < max(width, MIN_ROWS):
        return False
    if not _named_columns(value, chosen):
        return True
    rows = [members(member) for member in value.values()]
    if any(_is_text(cell) for row in rows for cell in row):
        return False
    is_square = all(len(row) == len(rows) for row in rows)
    has_zero_diagonal = is_square and not any(row[index] for index, row in enumerate(rows))
    return has_zero_diagonal or width == 2 or len(value) > 2 * width


def _are_distances_between_keys(value: Object) -> bool:
    """Return whether each key has an object with the distances to other keys."""
    if not all(isinstance(member, dict) and _is_flat(member) for member in value.values()):
        return False
    destinations = {key for member in value.values() for key in member}
    # In one triangle of a matrix, the last place is only ever a destination.
    if len(destinations) < 2 or len(destinations - value.keys()) > 1:
        return False
    return not any(member.get(key) for key, member in value.items())


def _named_columns(value: Object, chosen: tuple[str, ...]) -> Object:
    """Return an object's columns if its keys name what an instance needs, and else none."""
    columns = {key: member for key, member in value.items() if _is_column(member)}
    header = list(columns)
    if len(header) > _MAX_COLUMNS:
        return {}
    axes = find_named_axes(header)
    if has_names(header, chosen):
        needed = [key for key in header if has_names(list(chosen), (key,))]
    elif axes is not None:
        needed = [header[column] for column in axes.axes]
    else:
        needed = [header[column] for column in find_named_ends(header) or ()]
    # A list of another length, such as a closed tour, is no column of the same table.
    lengths = {len(columns[key]) for key in needed}
    return {key: column for key, column in columns.items() if len(column) in lengths}


def _names_its_columns(record: object, chosen: tuple[str, ...]) -> bool:
    """Return whether a record has single values under the keys of coordinates or of places."""
    if not isinstance(record, dict):
        return False
    keys = [key for key, member in record.items() if not isinstance(member, list | dict)]
    is_chosen = has_names(keys, chosen) and not all(map(is_digits, chosen))
    return is_chosen or find_named_axes(keys) is not None or find_named_ends(keys) is not None


def _names_distances(name: str) -> bool:
    _, _, last_key = name.rpartition(".")
    return _DISTANCES_KEY.fullmatch(" ".join(words_of_name(last_key))) is not None


def _is_flat(value: list[Any] | Object) -> bool:
    return not any(isinstance(member, list | dict) for member in members(value))


def _is_column(value: object) -> bool:
    """Return whether the value is a flat list, or a flat object such as a column of pandas."""
    return isinstance(value, list | dict) and _is_flat(value)


def _is_row(value: object) -> bool:
    """Return whether the value is a list or an object with no table inside it."""
    if isinstance(value, list):
        return _is_flat(value)
    return isinstance(value, dict) and not _holds_a_table(value)


def _holds_a_table(value: list[Any] | Object, depth: int = 0) -> bool:
    """Return whether a value is or has a list of rows, an object of rows, or columns x and y."""
    nested = [member for member in members(value) if isinstance(member, list | dict)]
    if len(nested) >= MIN_ROWS and len(nested) == len(value):
        return True
    if isinstance(value, dict) and len(nested) >= 2 and _named_columns(value, ()):
        return True
    # Whatever lies deeper than this is certainly no cell of a row.
    return depth > _MAX_DEPTH_OF_ROW or any(_holds_a_table(member, depth + 1) for member in nested)


def _has_number(file: InputFile, value: object, depth: int) -> bool:
    """Return whether there is a number near the start of a value."""
    check_depth(file, depth)
    if isinstance(value, list):
        return any(_has_number(file, item, depth + 1) for item in islice(value, _SAMPLED_MEMBERS))
    if isinstance(value, dict):
        return any(_has_number(file, member, depth + 1) for member in value.values())
    if isinstance(value, str):
        return is_number(value)
    return value is not None and not isinstance(value, bool)


def _is_text(value: object) -> bool:
    return isinstance(value, str) and not is_number(value)
