"""This module reads a text with one instance in each line, as data sets for neural solvers have.

    0.61 0.22 0.35 0.80 0.70 0.15 output 1 3 2 1
    0.10 0.93 0.48 0.51 0.27 0.04 output 1 2 3 1

A line has x and y by turns, and then perhaps the word `output` and a tour. The tour may count from
0 or 1, and may return to its first city. The lines may differ in their numbers of cities.

Without tours, rows of numbers can also be a single instance. They are left to the readers of single
instances if they are a square with a constant diagonal, or if their header does not alternate x
and y.
"""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from mmas_core.instances.delimited import read_sheet
from mmas_core.instances.distances import Floats
from mmas_core.instances.input_file import (
    CUT_OFF_HINT,
    DOS_END_OF_FILE,
    InputFile,
    Line,
    quote_value,
)
from mmas_core.instances.numbering import is_numbering
from mmas_core.instances.numerals import check_thousands, is_number
from mmas_core.instances.sets.batch import Batch, Tour
from mmas_core.instances.sets.refusals import MAX_INSTANCES, check_city_count, check_instance_count
from mmas_core.instances.validation import MAX_CITIES

_TOUR_MARKER = "output"
TOUR_WARNING = "tours"  # This is the kind of the warnings that matter only if the tours are used.
_MIN_NUMBERS = 6  # These are the x and y of three cities.
_MAX_CELLS = 3 * MAX_CITIES + 3  # Each city has an x, a y and a place in the tour.
_MAX_HEADING_LINES = 10
_SAMPLED_CHARACTERS = 2000  # This much of a line is enough to find the delimiter.
_MIN_CITIES_TO_DOUBT_A_TOUR = 10

_FILLED_LINE = re.compile(
    rf"""
    ^(?! [ \t]*+ \# (?! N/A | [A-Z/0]++[!?] ) )  # A line is no comment (#N/A is a cell),
    [ \t,;|"{DOS_END_OF_FILE}]*+ [^\n]++          # and it has more than spaces and delimiters.
    """,
    re.MULTILINE | re.VERBOSE,
)


def filled_lines(text: str) -> Iterator[Line]:
    """Yield the lines that have any content and are not comments."""
    number = 1
    position = 0
    for match in _FILLED_LINE.finditer(text):
        number += text.count("\n", position, match.start())
        position = match.start()
        if match.group().strip() not in ("", "EOF"):
            yield Line(number, match.group())


def read_lines(file: InputFile, text: str, needs_tours: bool) -> Batch | None:
    """Return the instances in the lines of `text`, or None if the text has another form.

    With `needs_tours`, rows of numbers are taken for instances only if the first has a tour.
    """
    lines = list(islice(filled_lines(text), MAX_INSTANCES + _MAX_HEADING_LINES + 1))
    starts = [line.text[:_SAMPLED_CHARACTERS] for line in lines[: _MAX_HEADING_LINES + 1]]
    delimiter = read_sheet(file, "\n".join(starts)).delimiter
    lines = _lines_of_instances(file, lines, delimiter)
    if not lines or (needs_tours and _TOUR_MARKER not in lines[0].text.lower()):
        return None
    check_instance_count(file, len(lines))

    rows = []
    tours = []
    for line in lines:
        cells = _split(file, line, delimiter)
        end = cells.index(_TOUR_MARKER) if _TOUR_MARKER in cells else len(cells)
        check_city_count(file, end // 2, line)
        rows.append(_parse_numbers(file, line, cells[:end], delimiter))
        tours.append(_parse_tour(file, line, cells[end + 1 :], coordinates=end))

    if all(tour is None for tour in tours):
        if _is_matrix(rows):
            return None
        _check_are_no_cities(file, rows)
    _check_is_not_cut_off(file, lines, rows, tours)
    members = [_as_points(file, line, row) for line, row in zip(lines, rows, strict=True)]
    if any("." in line.text or "," in line.text for line in lines):
        check_thousands(file, _cells_with_lines(file, lines, delimiter))
    return Batch(members, tours=_usable_tours(file, lines, tours))


def _lines_of_instances(file: InputFile, lines: list[Line], delimiter: str) -> list[Line]:
    """Return the lines without any title, header and index, or none if they are not instances."""
    widest_heading = 0
    has_index = False
    first_numeric = None
    for index, line in enumerate(lines[: _MAX_HEADING_LINES + 1]):
        cells = _split(file, line, delimiter)
        if _is_pairs_header(cells):
            continue
        if cells[:1] == [""] and _is_pairs_header(cells[1:]):
            has_index = True  # pandas leaves the cell above its index empty.
            continue
        numbers = sum(map(is_number, cells[:_MIN_NUMBERS]))
        # A line with some damaged numbers must be refused later, and not pass for a title.
        if first_numeric is None and numbers > _MIN_NUMBERS // 2:
            first_numeric = index
        has_tour = _TOUR_MARKER in cells and first_numeric is not None
        is_under_header = widest_heading >= len(cells) - 1
        if has_tour or (numbers == _MIN_NUMBERS and not is_under_header):
            found = lines[first_numeric:]
            if has_index:
                return [Line(number, text.partition(delimiter)[2]) for number, text in found]
            return found
        if first_numeric is None:
            widest_heading = max(widest_heading, len(cells))
        elif index == first_numeric and len(cells) < _MIN_NUMBERS:
            return []
    return []


def _is_pairs_header(cells: list[str]) -> bool:
    """Return whether the cells are x1, y1, x2, y2, ..., or 0, 1, 2, ... as pandas writes them."""
    if len(cells) < _MIN_NUMBERS:
        return False
    alternates = all(cell.startswith("xy"[index % 2]) for index, cell in enumerate(cells))
    return alternates or all(cell == str(index) for index, cell in enumerate(cells))


def _split(file: InputFile, line: Line, delimiter: str) -> list[str]:
    """Return a line's cells, without the empty ones with which a spreadsheet pads a short row."""
    text = line.text.lower().replace('"', "").replace("\N{MINUS SIGN}", "-")
    text = text.rstrip(f"{delimiter} \t{DOS_END_OF_FILE}")
    if delimiter == " ":
        cells = text.split(maxsplit=_MAX_CELLS)
    else:
        cells = [cell.strip() for cell in text.split(delimiter, _MAX_CELLS)]
    if len(cells) > _MAX_CELLS:
        cause = f"this line has over {_MAX_CELLS} values, but the limit is {MAX_CITIES} cities"
        raise file.error(cause, line)
    return cells


def _cells_with_lines(
    file: InputFile, lines: list[Line], delimiter: str
) -> Iterator[tuple[str, Line]]:
    """Yield the cells before each line's tour."""
    for line in lines:
        for cell in _split(file, line, delimiter):
            if cell == _TOUR_MARKER:
                break
            yield cell, line


def _parse_numbers(file: InputFile, line: Line, cells: list[str], delimiter: str) -> Floats:
    # Between spaces, 10,20 could be a point as well as a number with a decimal comma.
    if delimiter not in (" ", ",") and "," in line.text:
        cells = [cell.replace(",", ".") for cell in cells]
    numbers = []
    for cell in cells:
        try:
            numbers.append(float(cell))
        except ValueError as error:
            cause = f"expected a coordinate with a decimal point, not {quote_value(cell)}"
            raise file.error(cause, line) from error
    return np.array(numbers)


def _parse_tour(file: InputFile, line: Line, cells: list[str], coordinates: int) -> Tour | None:
    """Return the tour in the cells after `output`, counted from 0, or None if there are none."""
    if not cells or coordinates % 2 == 1:  # An odd count gets its own error later.
        return None
    cities = coordinates // 2
    try:
        numbers = list(map(float, cells))
    except ValueError as error:
        raise file.error("expected only cities' numbers after `output`", line) from error
    if len(numbers) > 1 and numbers[0] == numbers[-1]:
        numbers.pop()
    if len(numbers) != cities:
        cause = (
            f"this line has {cities} pairs of x and y, but the tour after them has "
            f"{len(numbers)} cities"
        )
        raise file.error(cause, line)
    if not is_numbering(numbers):
        raise file.error(f"the tour must list each city from 1 to {cities} once", line)
    tour = np.array(numbers, dtype=np.int64)
    return tour - int(tour.min())


def _is_matrix(rows: list[Floats]) -> bool:
    """Return whether the rows are a matrix of distances or its upper half, perhaps with labels."""
    widths = [len(row) for row in rows]
    if widths == list(range(len(rows), 0, -1)):
        return True
    for first_row, first_column in ((0, 0), (1, 0), (0, 1), (1, 1)):
        cities = len(rows) - first_row
        if set(widths[first_row:]) == {cities + first_column} and cities > 0:
            square = np.array(rows[first_row:])[:, first_column:]
            has_constant_diagonal = len(np.unique(np.diag(square))) == 1
            if has_constant_diagonal and len(np.unique(square)) > 1:
                return True
    return False


def _check_are_no_cities(file: InputFile, rows: list[Floats]) -> None:
    """Refuse numbered rows, whose first column would be taken for a coordinate."""
    if len(rows) > 2 and is_numbering([row[0] if len(row) else None for row in rows]):
        raise file.error(
            "the first column numbers the lines, so a line could be a city or an instance. If "
            "each line is an instance, remove that column. If each is a city, give `columns`"
        )


def _check_is_not_cut_off(
    file: InputFile, lines: list[Line], rows: list[Floats], tours: list[Tour | None]
) -> None:
    """Refuse a last line that has no tour and falls short of all the others."""
    if len(rows) < 2 or tours[-1] is not None:
        return
    if all(tour is not None for tour in tours[:-1]):
        raise file.error(f"only this last line has no tour{CUT_OFF_HINT}", lines[-1])
    widths = {len(row) for row in rows[:-1]}
    if len(rows) > 2 and len(widths) == 1 and len(rows[-1]) < len(rows[0]):
        cause = f"this last line has {len(rows[-1])} numbers, and the others have {len(rows[0])}"
        raise file.error(cause + CUT_OFF_HINT, lines[-1])


def _as_points(file: InputFile, line: Line, row: Floats) -> Floats:
    if len(row) % 2 == 1 or len(row) < _MIN_NUMBERS:
        cause = f"expected pairs of x and y for 3 or more cities, but found {len(row)} numbers"
        raise file.error(cause, line)
    if not np.isfinite(row).all():
        raise file.error("coordinates must be finite numbers", line)
    return row.reshape(-1, 2)


def _usable_tours(
    file: InputFile, lines: list[Line], tours: list[Tour | None]
) -> list[Tour] | None:
    """Return the tours if every line has one, and warn of what makes them doubtful references."""
    given = [tour for tour in tours if tour is not None]
    if not given:
        return None
    if len(given) < len(tours):
        line = next(line for line, tour in zip(lines, tours, strict=True) if tour is None)
        file.warn(
            "this line has no tour, so the other lines' tours are not used.", line, TOUR_WARNING
        )
        return None
    is_large = max(map(len, given)) >= _MIN_CITIES_TO_DOUBT_A_TOUR
    if is_large and all((np.diff(tour) == 1).all() for tour in given):
        file.warn(
            "every tour is 1, 2, 3, ..., and their lengths are used as the references. If these "
            "tours are only placeholders, give `references`.",
            kind=TOUR_WARNING,
        )
    return given
