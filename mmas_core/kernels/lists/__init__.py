"""candidates, which keeps a list for each city and no matrix."""

import math

from mmas_core.kernels.common.arrays import padded
from mmas_core.kernels.lists.list_engine import LEARNED
from mmas_core.kernels.search import search_bytes_a_city
from mmas_core.parameters import Resolved


def bytes_needed(settings: Resolved, cities: int) -> int:
    lists = 4 * (7 * padded(settings.neighbors + LEARNED) + settings.neighbors)
    return cities * (lists + 130 + 138 * settings.threads + search_bytes_a_city(settings))


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> tuple[float, float, float]:
    step = 3 + 200 / math.pow(iterations, 0.7)  # a young colony is far slower than an old one
    return 1000 * settings.neighbors, step, 10 * settings.neighbors
