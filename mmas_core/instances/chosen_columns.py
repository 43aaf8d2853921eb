"""This module finds the columns that the user chose with `--columns`.

A column is chosen by its name in the header, in upper or lower case, or by its number from 1.
"""

import csv

from mmas_core.errors import InputError
from mmas_core.instances.input_file import InputFile, quote_label
from mmas_core.instances.numerals import is_digits

_MAX_LISTED = 12  # A message lists at most this many choices.


def parse_columns(text: str | None) -> tuple[str, ...]:
    """Return the names or numbers in the text of `--columns`. A name may be quoted as in CSV."""
    if text is None:
        return ()
    expected = f"--columns takes names or numbers with commas between them, as in x,y, not {text!r}"
    if not isinstance(text, str):
        raise InputError(expected)
    try:
        cells = next(csv.reader([text], skipinitialspace=True))
    except csv.Error as error:
        raise InputError(expected) from error
    chosen = tuple(cell.strip() for cell in cells)
    if not chosen or not all(chosen):
        raise InputError(expected)
    return chosen


def find_chosen(
    file: InputFile, chosen: tuple[str, ...], header: list[str], width: int
) -> list[int]:
    """Return the chosen columns, counted from 0, of a table that has `width` columns."""
    if has_names(header, chosen):
        columns = [_column_with_name(file, name, header) for name in chosen]
        numbers = [_column_with_number(name, width) for name in chosen]
        if None not in numbers and numbers != columns:
            file.warn(f"--columns {','.join(chosen)} is read as names in the header, not numbers.")
    else:
        columns = [_find_column(file, choice, header, width) for choice in chosen]
    if len(set(columns)) < len(columns):
        raise file.error(f"--columns {','.join(chosen)} has the same column twice")
    return columns


def has_names(header: list[str], chosen: tuple[str, ...]) -> bool:
    """Return whether columns were chosen, and the header has each of them as a name."""
    names = {name.casefold() for name in header}
    return bool(chosen) and all(choice.casefold() in names for choice in chosen)


def describe_column(header: list[str], column: int) -> str:
    """Return a text such as "column 2 ('east')", for a column that is counted from 0."""
    if column < len(header) and header[column]:
        return f"column {column + 1} ({quote_label(header[column])})"
    return f"column {column + 1}"


def list_choices(choices: list[str]) -> str:
    """Return a text such as "a, b and c". A long list is cut short."""
    if len(choices) > _MAX_LISTED:
        return f"{', '.join(choices[:_MAX_LISTED])} and {len(choices) - _MAX_LISTED} more"
    if len(choices) == 1:
        return choices[0]
    return f"{', '.join(choices[:-1])} and {choices[-1]}"


def list_columns(header: list[str], columns: list[int]) -> str:
    """Return a text such as "column 2 ('east') and column 3"."""
    return list_choices([describe_column(header, column) for column in columns])


def _find_column(file: InputFile, choice: str, header: list[str], width: int) -> int:
    column = _column_with_number(choice, width)
    if column is not None:
        return column
    if has_names(header, (choice,)):
        return _column_with_name(file, choice, header)
    if any(header):
        remedy = f"It has {list_columns(header, list(range(width)))}"
    else:
        remedy = f"It has no header, so give numbers from 1 to {width}"
    raise file.error(
        f"--columns has {quote_label(choice)}, but the table has no such column. {remedy}"
    )


def _column_with_number(choice: str, width: int) -> int | None:
    if is_digits(choice) and 1 <= int(choice) <= width:
        return int(choice) - 1
    return None


def _column_with_name(file: InputFile, name: str, header: list[str]) -> int:
    columns = [column for column, cell in enumerate(header) if cell == name]
    if not columns:
        columns = [
            column for column, cell in enumerate(header) if cell.casefold() == name.casefold()
        ]
    if len(columns) > 1:
        raise file.error(
            f"{list_columns(header, columns)} have the same name. Give --columns the number of "
            "the column to read"
        )
    return columns[0]
