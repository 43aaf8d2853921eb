"""This module puts names together again that were split at their spaces.

    1 North Gate 607.5 726.25
    2 Mill 30.25 729.0
    3 Upper Long Lane 427.5 468.5

Split at whitespace, these rows have different numbers of cells, so their columns do not line up.
But most rows start with the same count of numbers, here one, and end with the same count, here
two. Whatever stands between those numbers is taken as one name.
"""

from collections.abc import Iterable
from itertools import takewhile

from mmas_core.instances.delimited import Sheet, SheetRow, even_sample
from mmas_core.instances.input_file import InputFile, quote_value
from mmas_core.instances.numerals import is_digits, is_number


def join_names(sheet: Sheet, rows: list[SheetRow]) -> list[SheetRow]:
    """Return the rows with the words of each name joined into one cell.

    Nothing changes unless whitespace is the delimiter, most rows have a name, and at least two
    numbers stand together before or after the name.
    """
    if not sheet.is_space_delimited or not rows:
        return rows
    sample = [row.cells for row in even_sample(rows) if row.has_two_numbers()]
    with_names = [cells for cells in sample if not all(map(is_number, cells))]
    if len(with_names) <= len(sample) / 2:
        return rows
    numbers_before = _most_common([_count_leading_numbers(cells) for cells in with_names])
    numbers_after = _most_common([_count_leading_numbers(reversed(cells)) for cells in with_names])
    if numbers_before < 2 and numbers_after < 2:
        return rows
    return [_join_name(sheet.file, row, numbers_before, numbers_after) for row in rows]


def _join_name(file: InputFile, row: SheetRow, numbers_before: int, numbers_after: int) -> SheetRow:
    """Return the row with its name in one cell, or unchanged if it lacks the usual numbers."""
    name_end = len(row.cells) - numbers_after
    if name_end < numbers_before:
        return row
    before = row.cells[:numbers_before]
    words = row.cells[numbers_before:name_end]
    after = row.cells[name_end:]
    if not all(map(is_number, before + after)):
        return row

    name = " ".join(words)
    if len(words) > 1:
        # In a name such as "Pier 39", the word beside the coordinates could be one of them.
        word_beside_coordinates = words[-1] if numbers_after >= 2 else words[0]
        if is_number(word_beside_coordinates):
            if any(is_number(word) and not is_digits(word) for word in words):
                return row  # A number with a sign or decimals is unlikely to be part of a name.
            guess = (
                f"{quote_value(name)} is read as a city's name, so the number in it is not used "
                "as a coordinate"
            )
            file.warn(f"{guess}. Put names in quotes to be sure.", row.line, kind="name")
    return SheetRow(row.line, [*before, name, *after])


def _count_leading_numbers(cells: Iterable[str]) -> int:
    return len(list(takewhile(is_number, cells)))


def _most_common(counts: list[int]) -> int:
    """Return the most common of the counts. In a tie, return the smallest."""
    return max(sorted(counts), key=counts.count)
