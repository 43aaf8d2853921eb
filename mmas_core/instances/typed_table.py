"""This module turns values from JSON or a workbook into the table that a text file gives.

Such a file may hold several tables, as sheets or under keys. The user then picks one by giving its
name first in `--columns`.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from mmas_core.instances.chosen_columns import list_choices
from mmas_core.instances.delimited import Sheet, SheetRow, plain_cell
from mmas_core.instances.input_file import InputFile, Line, quote_label
from mmas_core.instances.numerals import float_as_cell, is_digits

MIN_ROWS = 3  # Beside a table that has this many rows, a smaller one is taken for a remark.
_QUOTED_CELLS = 20  # A message quotes no more than the start of a row.


class Table(NamedTuple):
    """One of the tables in a file.

    `name` is a sheet's name or a JSON key, and is empty for a table that has neither. `rows` counts
    its rows. `read` returns its cells, and is put off so that a fault in one table does not keep
    the user from another. `holds_distances` says that the name is one such as "durations".
    """

    name: str
    rows: int
    read: Callable[[], Sheet]
    holds_distances: bool = False


def typed_row(number: int, values: Iterable[object]) -> SheetRow:
    """Return a row of a table, with each value as a text file would have it."""
    cells = [as_cell(value) for value in values] or [""]
    return SheetRow(Line(number, ", ".join(cells[:_QUOTED_CELLS])), cells)


def as_cell(value: object) -> str:
    """Return a value as text. A missing value gives a blank cell."""
    if isinstance(value, float):
        return float_as_cell(value)
    if isinstance(value, int):
        return str(value)
    if isinstance(value, str):
        return plain_cell(value)
    if value is None:
        return ""
    return "a list" if isinstance(value, list) else "an object"


def choose_table(
    file: InputFile, tables: Sequence[Table], chosen: tuple[str, ...], noun: str
) -> tuple[Table, tuple[str, ...]]:
    """Return the table to read, and what remains of `--columns` once it has named that table.

    `noun` is the word for a table's name in this kind of file, such as "sheet". There must be at
    least one table.
    """
    # With a single table, a number can only be meant as a column's.
    could_name_table = bool(chosen) and (len(tables) > 1 or not is_digits(chosen[0]))
    if could_name_table:
        named = [table for table in tables if table.name == chosen[0]]
        if not named:
            named = [table for table in tables if table.name.casefold() == chosen[0].casefold()]
        if len(named) == 1:
            return named[0], chosen[1:]

    if chosen and not tables[0].name:
        return tables[0], chosen  # These are columns at the top level of a JSON object.

    candidates = [table for table in tables if table.rows >= MIN_ROWS] or list(tables)
    with_distances = [table for table in candidates if table.holds_distances]
    if with_distances and not chosen:
        candidates = with_distances
    if len(candidates) == 1:
        return candidates[0], chosen
    names = [quote_label(table.name) if table.name else "of the top level" for table in candidates]
    raise file.error(
        f"the {noun}s {list_choices(names)} could each hold the instance. Choose one with "
        f"--columns {names[-1]}, for example. The columns to read may follow the {noun}'s name "
        "after a comma"
    )
