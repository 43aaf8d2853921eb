"""Files number their cities from 0 or from 1. This module recognises and checks both ways."""

from collections.abc import Sequence
from typing import NamedTuple

from mmas_core.instances.input_file import InputFile, Line

FIRST_CITY_NUMBERS = (0, 1)


class CityNumber(NamedTuple):
    """A city's number as a file gives it, and the line on which it stands."""

    number: int
    line: Line


def is_numbering(numbers: Sequence[float | None]) -> bool:
    """Return whether the n numbers are 0 to n - 1, or 1 to n, in any order.

    None stands for a cell that holds no whole number, and so makes the answer False.
    """
    distinct = set(numbers)
    return any(distinct == set(range(first, first + len(numbers))) for first in FIRST_CITY_NUMBERS)


def renumber_from_zero(file: InputFile, cities: list[CityNumber]) -> list[int]:
    """Return the cities' numbers, counted from 0, in their given order.

    Raise InputError unless the n numbers are 0 to n - 1, or 1 to n, in any order.
    """
    first = 0 if any(city.number == 0 for city in cities) else 1
    last = first + len(cities) - 1
    line_of_city: dict[int, Line] = {}
    for number, line in cities:
        if number in line_of_city:
            earlier = line_of_city[number]
            raise file.error(f"city {number} is listed twice, first on line {earlier.number}", line)
        if not first <= number <= last:
            raise file.error(
                f"city {number} is outside {first} to {last}, the range of the cities' numbers",
                line,
            )
        line_of_city[number] = line
    return [number - first for number in line_of_city]
