"""The kernels `vroulette1` and `vroulette2`, whose every step scans a whole row of weights."""

from mmas_core.kernels.common.arrays import padded
from mmas_core.kernels.common.costs import Nanoseconds, ScanWork
from mmas_core.parameters import Resolved

_NANOSECONDS_PER_BLOCK = {"avx512": 1.5, "avx2": 3.0, "portable": 15.0}  # of 16 weights
_BYTES_PER_WEIGHT = 4


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> Nanoseconds:
    """Guess the kernel's speed."""
    return Nanoseconds(
        set_up_per_city=100 * cities,
        per_step=10 + cities / 16 * _NANOSECONDS_PER_BLOCK[settings.isa],
        update_per_city=cities,
    )


def work(
    settings: Resolved, cities: int, list_steps: float, *, operations_per_weight: int
) -> ScanWork:
    """Return the work of an iteration, in which every step of every ant weighs a whole row."""
    weighed = settings.ants * (cities - 1) * padded(cities)
    return ScanWork(
        "vroulette[12]",
        operations=operations_per_weight * weighed,
        bytes_read=_BYTES_PER_WEIGHT * weighed,
        footprint=_BYTES_PER_WEIGHT * cities * padded(cities),
        is_tiled=True,
    )
