"""The scalar stand-in for ACOTSP."""

from mmas_core.kernels.common.work import Work, roulette_work
from mmas_core.parameters import Resolved


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> tuple[float, float, float]:
    return 100 * cities, 4 * settings.neighbors + cities / 8, 20 * cities


def work(settings: Resolved, cities: int, list_steps: float) -> Work:
    steps = settings.ants * (cities - 1)
    return roulette_work("mmas_serial_.*|heaviest_open_city", steps, settings.neighbors, cities, 4)
