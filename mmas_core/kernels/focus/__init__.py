"""focused, whose ants each change a small part of one shared tour."""

from mmas_core.parameters import Resolved

_CITIES_AN_ANT, _FEWEST_ANTS = 32, 32
_BYTES_AN_ANT = 2100
_MOST_WARMTH, _ANTS_A_CITY_FOR_WARMTH_1 = 4, 128


def usual_ants(cities: int) -> int:
    """Few enough that their changes seldom meet, and enough to outweigh a pass over the cities."""
    return max(_FEWEST_ANTS, cities // _CITIES_AN_ANT)


def warmth(iteration: int, ants: int, cities: int) -> float:
    """How much an ant may lose. It falls to 0 in each cycle, and cycles grow longer and warmer."""
    cycle = 1 << max(0, iteration.bit_length() - 3)
    start = min(_MOST_WARMTH, iteration * ants / cities / _ANTS_A_CITY_FOR_WARMTH_1)
    return start * (1 - (iteration % cycle + 1) / cycle)


def bytes_needed(settings: Resolved, cities: int) -> int:
    return cities * (24 * settings.neighbors + 400) + settings.ants * _BYTES_AN_ANT


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> tuple[float, float, float]:
    return 400 * (settings.neighbors + 10), 100_000 / cities, 2 * settings.neighbors
