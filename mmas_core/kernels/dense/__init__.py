"""The whole matrices of trails, weights and distances that several kernels keep."""

from mmas_core.kernels.common.arrays import padded
from mmas_core.kernels.search import search_bytes_per_city
from mmas_core.parameters import COLONY_SYSTEM, Resolved

MAX_CITIES = 65_535  # tours are stored as 16-bit numbers


def bytes_needed(settings: Resolved, cities: int) -> int:
    """Return about how much memory a kernel with whole matrices allocates."""
    # A row each of trails, heuristic values and weights, a row of distances, and a neighbour list.
    numbers_per_city = 3 * padded(cities) + cities + settings.neighbors
    bytes_per_city = 4 * numbers_per_city + search_bytes_per_city(settings)
    # A tour, a tabu bit for each city, and random streams.
    bytes_per_ant = 2 * cities + padded(cities) // 8 + 320
    if settings.variant == COLONY_SYSTEM:
        bytes_per_ant += cities  # a tabu flag for each city
    return cities * bytes_per_city + settings.ants * bytes_per_ant
