"""The kernel `proportional`, whose ants spin ACOTSP's roulette wheel with vector instructions."""

from mmas_core.kernels.common.arrays import padded
from mmas_core.kernels.common.costs import Nanoseconds, ScanWork
from mmas_core.kernels.search import search_bytes_per_city
from mmas_core.parameters import COLONY_SYSTEM, Resolved

_WALKERS = 16  # the ants that a thread steps in turn
_NANOSECONDS_PER_NEIGHBOR = {"avx512": 0.4, "avx2": 0.5, "portable": 2}


def bytes_needed(settings: Resolved, cities: int) -> int:
    """Return about how much memory the kernel allocates."""
    # A row each of trails, heuristic values and weights, and the candidates.
    row_bytes = 4 * (3 * padded(cities) + settings.neighbors)
    # A city and a weight in each slot of its list, and an edge for each rank.
    list_bytes = 6 * padded(settings.neighbors) + 8 * (settings.neighbors + 1)
    row_bytes += cities // 8  # the largest weight in each group of the row
    guide_bytes = 160 + cities // 8  # its steps, a row of bits, and the coordinates
    walker_bytes = 6 * min(_WALKERS * settings.threads, settings.ants + settings.threads)
    bytes_per_city = row_bytes + list_bytes + guide_bytes + walker_bytes
    bytes_per_city += search_bytes_per_city(settings)

    bytes_per_ant = 2 * cities + 16  # a tour and its length
    if settings.variant == COLONY_SYSTEM:
        bytes_per_ant += cities // 8 + 192  # tabu bits
    return cities * bytes_per_city + settings.ants * bytes_per_ant


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> Nanoseconds:
    """Guess the speed of a young colony."""
    per_step = settings.neighbors * _NANOSECONDS_PER_NEIGHBOR[settings.isa] + cities / 150
    if settings.variant == COLONY_SYSTEM:
        per_step += 15
    return Nanoseconds(
        set_up_per_city=100 * cities, per_step=per_step, update_per_city=cities + 100
    )


def work(settings: Resolved, cities: int, list_steps: float) -> ScanWork:
    """Return a lower bound on the work of an iteration in which `list_steps` steps read a list.

    The other steps follow the guide tour. The count leaves out the rows that are scanned when no
    neighbour is open.
    """
    guide_steps = max(0, settings.ants * cities - list_steps)
    slots = padded(settings.neighbors)
    return ScanWork(
        "walk_roulette|walk_together|step_off_list.*",
        # On a list: a tabu test, a sum and a comparison. On the guide: a tabu test and two more.
        operations=3 * settings.neighbors * list_steps + 3 * guide_steps,
        bytes_read=6 * slots * list_steps + 14 * guide_steps,
        footprint=10 * cities * slots,
        is_lower_bound=True,
    )
