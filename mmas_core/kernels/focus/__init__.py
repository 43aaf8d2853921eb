"""The kernel `focused`, whose ants each change a small part of one shared tour."""

from mmas_core.kernels.common.costs import Nanoseconds
from mmas_core.parameters import Parameters, Resolved

_CITIES_PER_ANT = 32
_FEWEST_ANTS = 32
_BYTES_PER_ANT = 2100
_MOST_FOUNDERS = 512
_MOST_POPULATION_BYTES = 200_000_000
_FOUNDER_BYTES_PER_CITY = 12  # its own tour, and the member's tour and places


def ants_on(settings: Parameters, cities: int) -> int:
    """Return the number of ants that the settings give, or else the default for so many cities.

    The default is few enough that the ants' changes seldom meet, and enough that their work
    outweighs an iteration's pass over all cities.
    """
    if settings.ants:
        return int(settings.ants)
    return max(_FEWEST_ANTS, cities // _CITIES_PER_ANT)


def most_founders(cities: int) -> int:
    """Return the size beyond which a population does not grow."""
    return min(_MOST_FOUNDERS, _MOST_POPULATION_BYTES // (_FOUNDER_BYTES_PER_CITY * cities))


def bytes_needed(settings: Resolved, cities: int) -> int:
    """Return about how much memory the kernel allocates, once its population is at its largest."""
    bytes_per_city = 26 * settings.neighbors + 24 * settings.threads + 400
    bytes_per_city += most_founders(cities) * _FOUNDER_BYTES_PER_CITY
    return cities * bytes_per_city + settings.ants * _BYTES_PER_ANT


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> Nanoseconds:
    """Guess the kernel's speed. An ant takes about 0.1 ms, however many cities there are."""
    return Nanoseconds(
        set_up_per_city=400 * (settings.neighbors + 10),
        per_step=100_000 / cities,
        update_per_city=2 * settings.neighbors,
    )
