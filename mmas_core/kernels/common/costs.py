"""The types in which a kernel describes what it costs."""

from typing import NamedTuple


class Nanoseconds(NamedTuple):
    """Rough guesses at a kernel's speed, for progress bars and time-outs. No result uses them."""

    set_up_per_city: float
    per_step: float  # of one ant, from one city to the next
    update_per_city: float


class ScanWork(NamedTuple):
    """What the scan of the weights must do in one iteration, as the roofline models it."""

    functions: str  # a regular expression for the names of the functions that do the scan
    operations: float  # counted on one lane each
    bytes_read: float
    footprint: int  # the size in bytes of the data that the scan reads from
    is_lower_bound: bool = False  # those functions do more work, which is not counted
    is_tiled: bool = False  # the scan works through its data in tiles that fit the L2 cache


def roulette_work(
    functions: str, steps: int, neighbors: int, cities: int, bytes_per_weight: int
) -> ScanWork:
    """Return the work of a scalar roulette wheel over neighbour lists.

    The count is a lower bound, because the wheel scans a whole row when every neighbour is tabu.
    """
    weighed = steps * neighbors
    return ScanWork(
        functions,
        operations=3 * weighed,  # a tabu test, a sum and a comparison
        bytes_read=(2 * bytes_per_weight + 1) * weighed,
        footprint=bytes_per_weight * cities**2,
        is_lower_bound=True,
    )
