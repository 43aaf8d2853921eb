"""This module turns each kind of table that `json_tables` finds into rows of cells.

A record's nested values become columns of their own. So {"stop": "Quay", "at": [10, 20]} has the
columns "stop", "at.1" and "at.2".
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from mmas_core.instances.delimited import Sheet, SheetRow
from mmas_core.instances.input_file import InputFile, Line, quote_label
from mmas_core.instances.numerals import is_number
from mmas_core.instances.size import check_depth, check_item_count
from mmas_core.instances.typed_table import as_cell, typed_row

Object = dict[str, Any]

_NAME_COLUMN = "id"  # This heads the keys under which rows stand. Keys that are numbers sort them.
_MAX_NAME_LENGTH = 100
# A key that fewer records have gets no column. It cannot be a coordinate, and a column for each
# stray key could make the table far larger than the file.
_MIN_SHARE_OF_RECORDS = 0.1


def of_rows(
    file: InputFile, rows: list[Any], labels: list[Any] | None = None, is_matrix: bool = False
) -> Sheet:
    """Return the table of a list of lists. A first row without any number is its header."""
    check_item_count(file, len(rows))
    numbered = []
    for number, row in enumerate(rows, start=1):
        if not isinstance(row, list):
            raise file.error("expected a list, like the other items", Line(number, ""))
        numbered.append(typed_row(number, _flattened_values(file, row)))
    if labels is not None:
        return _with_header(file, labels, numbered)
    first_cells = numbered[0].cells
    has_header = any(first_cells) and not any(map(is_number, first_cells)) and not is_matrix
    return Sheet.of_values(file, numbered, has_header, is_matrix)


def of_records(file: InputFile, records: list[Any]) -> Sheet:
    """Return the table of a list of objects, with a column for each key."""
    flat_records = []
    for number, record in enumerate(records, start=1):
        if not isinstance(record, dict):
            raise file.error("expected an object, like the other items", Line(number, ""))
        flat_records.append(dict(_flattened(file, record)))
    keys = _common_keys(flat_records)
    rows = [
        typed_row(number, map(record.get, keys))
        for number, record in enumerate(flat_records, start=1)
    ]
    return _with_header(file, keys, rows)


def of_named_rows(file: InputFile, named: Object) -> Sheet:
    """Return the table of an object with a row or a record under each name, which comes first."""
    rows = list(named.values())
    header = [_NAME_COLUMN]
    if isinstance(rows[0], dict):
        header_row, *unnamed = of_records(file, rows).rows
        header += header_row.cells
    else:
        unnamed = of_rows(file, rows).rows
    with_names = [
        SheetRow(row.line, [as_cell(name), *row.cells])
        for name, row in zip(named, unnamed, strict=True)
    ]
    return _with_header(file, header, with_names)


def of_columns(file: InputFile, columns: Object) -> Sheet:
    """Return the table of an object with a column under each key."""
    first_name, first = next(iter(columns.items()))
    check_item_count(file, len(first))
    aligned = []
    for name, column in columns.items():
        if len(column) != len(first):
            raise file.error(
                f"{quote_label(name)} has {len(column)} values, but {quote_label(first_name)} has "
                f"{len(first)}"
            )
        if isinstance(column, dict) and isinstance(first, dict):
            aligned.append([column.get(row_label) for row_label in first])
        else:
            aligned.append(members(column))
    header = list(columns)
    if isinstance(first, dict):
        header.append("")  # The rows' labels have no name, as in the CSV that pandas writes.
        aligned.append(list(first))
    rows = [typed_row(number, row) for number, row in enumerate(zip(*aligned, strict=True), 1)]
    return _with_header(file, header, rows)


def of_pairs(file: InputFile, distances: dict[str, Object]) -> Sheet:
    """Return the from/to table of an object with, for each place, its distances to the others."""
    check_item_count(file, sum(map(len, distances.values())))
    # A row from each place to itself makes the cities keep the order of the outer keys.
    rows = [typed_row(number, [place, place, 0]) for number, place in enumerate(distances, 1)]
    is_symmetric = True
    for number, (origin, to_others) in enumerate(distances.items(), start=1):
        for destination, distance in to_others.items():
            if distance is not None:
                rows.append(typed_row(number, [origin, destination, distance]))
                if distances.get(destination, {}).get(origin) not in (None, distance):
                    is_symmetric = False
    if not is_symmetric:
        file.warn(
            "the outer keys are read as origins, and the inner keys as destinations. pandas writes "
            'them the other way round, unless it is given orient="index".'
        )
    return _with_header(file, ["from", "to", "distance"], rows)


def members(value: list[Any] | Object) -> list[Any]:
    """Return a list's items, or an object's values."""
    return value if isinstance(value, list) else list(value.values())


def joined_keys(outer: str, inner: str) -> str:
    """Return the name of what stands under one key inside another. A long name loses its start."""
    name = f"{outer}.{inner}" if outer else inner
    return name[-_MAX_NAME_LENGTH:]


def _with_header(file: InputFile, names: list[Any], rows: list[SheetRow]) -> Sheet:
    return Sheet.of_values(file, [typed_row(0, names), *rows], has_header=True)


def _flattened(
    file: InputFile, value: list[Any] | Object, name: str = "", depth: int = 0
) -> Iterator[tuple[str, object]]:
    """Yield each single value inside a list or an object, with the keys that lead to it."""
    check_depth(file, depth)
    check_item_count(file, len(value))
    keys = value if isinstance(value, dict) else map(str, range(1, len(value) + 1))
    for key, member in zip(keys, members(value), strict=True):
        if isinstance(member, list | dict):
            yield from _flattened(file, member, joined_keys(name, key), depth + 1)
        else:
            yield joined_keys(name, key), member


def _flattened_values(file: InputFile, row: list[Any]) -> list[Any]:
    """Return a row's single values. ["Quay", [10, 20]] has three."""
    check_item_count(file, len(row))
    if not any(isinstance(value, list | dict) for value in row):
        return row
    return [value for _, value in _flattened(file, row)]


def _common_keys(records: list[Object]) -> list[str]:
    """Return the keys that get a column, in the order of their first appearance."""
    counts = Counter(key for record in records for key in record)
    return [key for key, count in counts.items() if count >= _MIN_SHARE_OF_RECORDS * len(records)]
