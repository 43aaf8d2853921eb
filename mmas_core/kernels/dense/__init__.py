"""The whole matrices that `rows` and `serial` keep."""

from mmas_core.kernels.common.arrays import padded
from mmas_core.kernels.search import search_bytes_a_city
from mmas_core.parameters import Resolved

MAX_CITIES = 65_535  # tours are stored as 16-bit numbers


def bytes_needed(settings: Resolved, cities: int) -> int:
    a_city = 4 * (3 * padded(cities) + cities + settings.neighbors) + search_bytes_a_city(settings)
    tour_masks_and_streams = 2 * cities + padded(cities) // 8 + 320
    return cities * a_city + settings.ants * tour_masks_and_streams
