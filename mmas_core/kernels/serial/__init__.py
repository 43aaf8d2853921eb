"""The scalar stand-in for ACOTSP."""

from mmas_core.parameters import Resolved


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> tuple[float, float, float]:
    return 100 * cities, 4 * settings.neighbors + cities / 8, 20 * cities
