"""What a kernel's scan of weights must do in an iteration, as the roofline models it."""

from typing import NamedTuple


class Work(NamedTuple):
    functions: str  # a pattern for the names of those that do it
    operations: float  # on one lane each
    bytes_read: float
    footprint: int  # the bytes among which it reads
    is_least: bool = False  # those functions do more, which is not counted
    is_tiled: bool = False  # it works through them in parts that fit L2


def roulette_work(functions: str, steps: int, neighbors: int, cities: int, size: int) -> Work:
    """A wheel over a list, with numbers of `size` bytes. It scans a whole row if all are tabu."""
    weighed = steps * neighbors  # each a tabu test, a sum and a comparison
    return Work(functions, 3 * weighed, (2 * size + 1) * weighed, size * cities**2, is_least=True)
