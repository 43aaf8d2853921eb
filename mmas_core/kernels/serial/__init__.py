"""The kernel `serial`, which is scalar and stands in for ACOTSP."""

from mmas_core.kernels.common.costs import Nanoseconds, ScanWork, roulette_work
from mmas_core.parameters import Resolved


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> Nanoseconds:
    """Guess the kernel's speed."""
    return Nanoseconds(
        set_up_per_city=100 * cities,
        per_step=4 * settings.neighbors + cities / 8,
        update_per_city=20 * cities,
    )


def work(settings: Resolved, cities: int, list_steps: float) -> ScanWork:
    """Return a lower bound on the work of an iteration."""
    steps = settings.ants * (cities - 1)
    functions = "mmas_serial_.*|heaviest_open_city"
    return roulette_work(functions, steps, settings.neighbors, cities, bytes_per_weight=4)
