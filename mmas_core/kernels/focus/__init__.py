"""The kernel `focused`, whose ants each change a small part of one shared tour."""

from mmas_core.kernels.common.costs import Nanoseconds
from mmas_core.parameters import Parameters, Resolved

_CITIES_PER_ANT = 32
_FEWEST_ANTS = 32
_BYTES_PER_ANT = 2100


def ants_on(settings: Parameters, cities: int) -> int:
    """Return the number of ants that the settings give, or else the default for so many cities.

    The default is few enough that the ants' changes seldom meet, and enough that their work
    outweighs an iteration's pass over all cities.
    """
    if settings.ants:
        return int(settings.ants)
    return max(_FEWEST_ANTS, cities // _CITIES_PER_ANT)


def bytes_needed(settings: Resolved, cities: int) -> int:
    """Return about how much memory the kernel allocates."""
    bytes_per_city = 24 * settings.neighbors + 400
    return cities * bytes_per_city + settings.ants * _BYTES_PER_ANT


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> Nanoseconds:
    """Guess the kernel's speed. An ant takes about 0.1 ms, however many cities there are."""
    return Nanoseconds(
        set_up_per_city=400 * (settings.neighbors + 10),
        per_step=100_000 / cities,
        update_per_city=2 * settings.neighbors,
    )
