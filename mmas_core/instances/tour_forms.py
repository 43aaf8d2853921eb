"""This module reads a tour as solvers and scripts print one, without TSPLIB's keywords.

    4               [0, 2, 1, 3]        1 -> 3 -> 2 -> 4 -> 1       {"tour": [1, 3, 2, 4]}
    0 2 1 3

The tour is found in four steps:

1. A JSON object is replaced by the list under its key "tour".
2. `tour_rows` drops the text, brackets and arrows around the numbers.
3. If each line is one edge, or one city with more beside it, `tour_table` reads the tour.
4. Otherwise every number is a city, except in a first line that gives the count or a length.
"""

import json

from mmas_core.instances.input_file import InputFile
from mmas_core.instances.numbering import CityNumber
from mmas_core.instances.numerals import whole_number
from mmas_core.instances.tour_rows import (
    END_OF_TOUR_WORD,
    TourRow,
    all_words,
    find_header_and_rows,
    is_tour,
    parse_city,
)
from mmas_core.instances.tour_table import check_no_blank_cells, read_tour_table

_MAX_HEADING_WORDS = 3


def read_printed_tour(file: InputFile, text: str, cities: int | None) -> list[CityNumber]:
    """Return a tour's cities as written: from 0 or from 1, and perhaps with the first repeated.

    `cities` is the instance's number of cities, if that is known.
    """
    if text.lstrip().startswith("{"):
        text = _list_in_json(file, text)
    check_no_blank_cells(file, text)
    header, rows = find_header_and_rows(file, text)
    tour = read_tour_table(file, header, rows, cities)
    if tour is not None:
        return tour
    if _starts_with_heading(file, rows, cities):
        rows = rows[1:]
    tour = []
    for line, words in rows:
        for word in words:
            tour.append(parse_city(file, word, line))
    return tour


def _list_in_json(file: InputFile, text: str) -> str:
    """Return the list under the key "tour" of a JSON object, as text."""
    try:
        tour = json.loads(text).get("tour")
    except (ValueError, RecursionError) as error:
        raise file.error(f"cannot be read as JSON: {error}") from error
    if not isinstance(tour, list):
        raise file.error('its JSON has no list under "tour"')
    return json.dumps(tour)


def _starts_with_heading(file: InputFile, rows: list[TourRow], cities: int | None) -> bool:
    """Return whether the first row holds no cities, but a count, a length or pandas' header."""
    if len(rows) < 2 or len(rows[0].words) > _MAX_HEADING_WORDS:
        return False
    first_words = rows[0].words
    first_number = whole_number(first_words[0])
    later_words = all_words(rows[1:])
    later_cities = len(set(later_words) - {END_OF_TOUR_WORD})
    is_second_row_wider = len(rows[1].words) > len(first_words)

    if is_tour(first_words + later_words):
        # Concorde writes the count n above the cities 0 to n - 1, so all its numbers together look
        # like a tour of n + 1 cities. The lines' widths or the instance's size must tell.
        could_be_count = len(first_words) == 1 and first_number == later_cities
        return could_be_count and (is_second_row_wider or cities == later_cities)

    if first_words == ["0"]:
        is_one_column = len(later_words) == len(rows) - 1
        # A second 0 in the last place would merely close the tour.
        if is_one_column and "0" in later_words[:-1] and is_tour(later_words):
            file.warn(
                "this 0 is read as the column header that pandas writes, not as a city.",
                rows[0].line,
            )
            return True

    # A length has decimals, or is too large to be a city.
    could_be_length = first_number is None or first_number > later_cities + 1
    if could_be_length or first_number == later_cities:
        return is_tour(later_words) or is_second_row_wider

    # The tour is faulty. Setting its count aside lets the error name the fault and not the count.
    has_long_rows = len(rows[1].words) > _MAX_HEADING_WORDS
    return has_long_rows and first_number is not None and first_number >= len(later_words)
