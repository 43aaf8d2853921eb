"""The kernel `candidates`, which keeps a neighbour list for each city and no matrix."""

import math

from mmas_core.kernels.common.arrays import padded
from mmas_core.kernels.common.costs import Nanoseconds, ScanWork
from mmas_core.kernels.lists.list_engine import LEARNED
from mmas_core.kernels.search import search_bytes_per_city
from mmas_core.parameters import Resolved

_STRIDE_STEPS = 32  # that an ant can take along the guide tour at once
_LANES = 16


def bytes_needed(settings: Resolved, cities: int) -> int:
    """Return about how much memory the kernel allocates."""
    slots = padded(settings.neighbors + LEARNED)
    list_bytes = 4 * (7 * slots + settings.neighbors)  # seven arrays of slots, and the nearest
    bytes_per_city = list_bytes + 130 + 138 * settings.threads + search_bytes_per_city(settings)
    return cities * bytes_per_city


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> Nanoseconds:
    """Guess the kernel's speed. A young colony is far slower than an old one."""
    return Nanoseconds(
        set_up_per_city=1000 * settings.neighbors,
        per_step=3 + 200 / math.pow(iterations, 0.7),
        update_per_city=10 * settings.neighbors,
    )


def work(settings: Resolved, cities: int, list_steps: float) -> ScanWork:
    """Return the work of an iteration in which `list_steps` steps had to weigh a list.

    An ant tries a stride along the guide tour before each such step, and needs at least one stride
    for every 32 cities.
    """
    strides = max(list_steps, settings.ants * cities / _STRIDE_STEPS)
    stride_operations = _STRIDE_STEPS * 2 * strides  # draw and compare
    list_operations = _LANES * 5 * list_steps  # two to draw; mask, multiply and keep the largest
    return ScanWork(
        "walk_lists",
        operations=stride_operations + list_operations,
        bytes_read=128 * strides + 192 * list_steps,
        footprint=12 * cities * padded(settings.neighbors + LEARNED),
    )
