"""This module reads an instance whose points all stand in one line.

    10 20 35 80 70 15 output 1 3 2 1

Data sets for neural solvers have this form: x and y by turns, and then perhaps the word `output`
and a tour. The tour is ignored, but it must have as many cities as there are points.

A file has this form if its only line starts with at least six numbers. A file with several such
lines is refused if the first has `output`, because each line is then an instance. Without that
word, the lines are left to the other readers.
"""

import numpy as np

from mmas_core.instances.delimited import Sheet
from mmas_core.instances.input_file import SET_HINT
from mmas_core.instances.instance import Instance
from mmas_core.instances.numerals import check_thousands, is_number
from mmas_core.instances.point_list import instance_from_points
from mmas_core.instances.request import Request

_TOUR_MARKER = "output"
_MIN_NUMBERS = 6  # These are the x and y of three cities.


def read_point_line(sheet: Sheet, request: Request) -> Instance | None:
    """Return the instance in a sheet's single line, or None if the sheet has another form."""
    if not sheet.rows or sheet.has_header is not None:
        return None
    file = sheet.file
    line, cells = sheet.rows[0]
    has_tour = _TOUR_MARKER in cells
    numbers = cells[: cells.index(_TOUR_MARKER)] if has_tour else cells
    if len(numbers) < _MIN_NUMBERS or not all(map(is_number, numbers)):
        return None
    if len(sheet.rows) > 1:
        if not has_tour:
            return None
        cause = (
            f"this file has {len(sheet.rows)} instances, one on each line. Put the instance that "
            f"you want in a file of its own. {SET_HINT}"
        )
        raise file.error(cause, sheet.rows[1].line)

    try:
        points = np.array(numbers, dtype=np.float64).reshape(-1, 2)
    except ValueError as error:
        cause = f"expected pairs of x and y, with decimal points, in these {len(numbers)} numbers"
        raise file.error(cause, line) from error
    check_thousands(file, ((number, line) for number in numbers))

    tour_start = len(numbers) + 1
    cities_in_tour = len({cell for cell in cells[tour_start:] if cell})
    if cities_in_tour not in (0, len(points)):
        cause = (
            f"this line has {len(points)} pairs of x and y, but the tour after them has "
            f"{cities_in_tour} cities"
        )
        raise file.error(cause, line)
    file.layout = "alternating x and y in one line"
    return instance_from_points(file, points, request)
