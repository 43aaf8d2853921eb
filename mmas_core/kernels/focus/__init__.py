"""The kernel `focused`, whose ants each change a small part of one shared tour."""

from mmas_core.kernels.common.costs import Nanoseconds
from mmas_core.parameters import Parameters, Resolved

FIRST_FOUNDERS = 32  # a smaller population does little better than the ants

_CITIES_PER_ANT = 32
_FEWEST_ANTS = 32
_BYTES_PER_ANT = 2100
_FEWEST_CITIES_TO_CROSS = 8
_MOST_FOUNDERS = 512
_MOST_POPULATION_BYTES = 320_000_000
_FOUNDER_BYTES_PER_CITY = 16  # the tour, its places and its links
_ITERATIONS_PER_EPOCH = 250
_NANOSECONDS_PER_CITY_AND_FOUNDER = 40


def ants_on(settings: Parameters, cities: int) -> int:
    """Return the number of ants that the settings give, or else the default for so many cities.

    The default is few enough that the ants' changes seldom meet, and enough that their work
    outweighs an iteration's pass over all cities.
    """
    if settings.ants:
        return int(settings.ants)
    return max(_FEWEST_ANTS, cities // _CITIES_PER_ANT)


def most_founders(cities: int) -> int:
    """Return the size beyond which a population does not grow, or 0 if there is to be none."""
    room = _MOST_POPULATION_BYTES // (_FOUNDER_BYTES_PER_CITY * cities)
    if room < FIRST_FOUNDERS or cities < _FEWEST_CITIES_TO_CROSS:
        return 0
    return min(_MOST_FOUNDERS, room)


def bytes_needed(settings: Resolved, cities: int) -> int:
    """Return about how much memory the kernel allocates, once its population is at its largest."""
    bytes_per_city = 18 * settings.neighbors + 36 * settings.threads + 400
    bytes_per_city += most_founders(cities) * _FOUNDER_BYTES_PER_CITY
    return cities * bytes_per_city + settings.ants * _BYTES_PER_ANT


def nanoseconds(settings: Resolved, cities: int, iterations: int) -> Nanoseconds:
    """Guess the kernel's speed.

    An ant takes up to 0.1 ms, however many cities there are. A generation takes time in proportion
    to the cities and the founders, and the founders double with each epoch.
    """
    epochs = min(iterations // _ITERATIONS_PER_EPOCH, _MOST_FOUNDERS.bit_length())
    founders = min(FIRST_FOUNDERS * 2**epochs // 2, most_founders(cities))
    return Nanoseconds(
        set_up_per_city=200 * (settings.neighbors + 10),
        per_step=100_000 / cities,
        update_per_city=2 * settings.neighbors + _NANOSECONDS_PER_CITY_AND_FOUNDER * founders,
    )
