"""vroulette1 and vroulette2, whose every step scans a whole row of weights."""

from mmas_core.kernels.common.arrays import padded
from mmas_core.kernels.common.work import Work
from mmas_core.parameters import Resolved

_NANOSECONDS_A_BLOCK = {"avx512": 1.5, "avx2": 3.0, "portable": 15.0}


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> tuple[float, float, float]:
    return 100 * cities, 10 + cities / 16 * _NANOSECONDS_A_BLOCK[settings.isa], cities


def work(operations: int, settings: Resolved, cities: int, list_steps: float) -> Work:
    weighed = settings.ants * (cities - 1) * padded(cities)
    matrix = 4 * cities * padded(cities)
    return Work("vroulette[12]", operations * weighed, 4 * weighed, matrix, is_tiled=True)
