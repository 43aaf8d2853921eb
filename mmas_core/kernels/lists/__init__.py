"""candidates, which keeps a list for each city and no matrix."""

import math

from mmas_core.kernels.common.arrays import padded
from mmas_core.kernels.common.work import Work
from mmas_core.kernels.lists.list_engine import LEARNED
from mmas_core.kernels.search import search_bytes_a_city
from mmas_core.parameters import Resolved


def bytes_needed(settings: Resolved, cities: int) -> int:
    lists = 4 * (7 * padded(settings.neighbors + LEARNED) + settings.neighbors)
    return cities * (lists + 130 + 138 * settings.threads + search_bytes_a_city(settings))


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> tuple[float, float, float]:
    step = 3 + 200 / math.pow(iterations, 0.7)  # a young colony is far slower than an old one
    return 1000 * settings.neighbors, step, 10 * settings.neighbors


def work(settings: Resolved, cities: int, list_steps: float) -> Work:
    """Before each step by a list comes a stride of 32 along the guide, and one more for each 32."""
    strides = max(list_steps, settings.ants * cities / 32)
    # A stride draws and compares. A block draws in two, masks, multiplies and keeps the largest.
    operations, read = 32 * 2 * strides + 16 * 5 * list_steps, 128 * strides + 192 * list_steps
    return Work("walk_lists", operations, read, 12 * cities * padded(settings.neighbors + LEARNED))
