"""The command line that gives ACOTSP the settings of a run."""

from typing import NamedTuple

from mmas_bench.contenders.job import INSTANCE_FILE
from mmas_bench.records.settings import RunSettings
from mmas_core.parameters import ANT_SYSTEM, COLONY_SYSTEM, ELITIST, MAX_MIN, RANK_BASED

# The values of ACOTSP's `ls_flag`.
_NO_LOCAL_SEARCH = 0
_TWO_OPT = 1
_THREE_OPT = 3

_VARIANT_FLAGS = {
    MAX_MIN: "-x",
    ANT_SYSTEM: "-u",
    ELITIST: "-v",
    RANK_BASED: "-w",
    COLONY_SYSTEM: "-z",
}

# ACOTSP's count of tours stands at this number before its first iteration.
_TOURS_COUNTED_AT_START = 2


class AcotspOption(NamedTuple):
    """One option of ACOTSP's that takes a number."""

    name: str  # under which ACOTSP echoes the value
    flag: str
    value: float


def arguments_for(settings: RunSettings) -> list[str]:
    """Return the arguments for one try of the run's variant that writes no report files."""
    arguments = ["-i", INSTANCE_FILE, _VARIANT_FLAGS[settings.resolved().variant]]
    for option in options_for(settings):
        arguments += [option.flag, str(option.value)]
    return [*arguments, "--seed", str(settings.seed), "--quiet"]


def options_for(settings: RunSettings) -> list[AcotspOption]:
    """Return the options that hold the budget and the colony's parameters.

    ACOTSP stops once its tours and its time are both used up. So an iteration budget comes with a
    time of 0, and a time budget comes with the tours of one iteration.
    """
    colony = settings.resolved()
    ants = colony.ants
    local_search = _THREE_OPT if colony.local_search else _NO_LOCAL_SEARCH
    if settings.iterations == 0 and not colony.local_search:
        # This run is to time only the laying of the first trails, but ACOTSP fails if it builds no
        # tour. One ant with 2-opt adds the least time, because with local search ACOTSP updates
        # only the trails to each city's neighbours.
        ants = 1
        local_search = _TWO_OPT
    tours = _tour_budget(settings.iterations, ants, local_search != _NO_LOCAL_SEARCH)
    options = [
        AcotspOption("max_tries", "-r", 1),
        AcotspOption("max_tours", "-s", tours),
        AcotspOption("max_time", "-t", settings.seconds or 0),
        AcotspOption("n_ants", "-m", ants),
        AcotspOption("nn_ants", "-g", colony.neighbors),
        AcotspOption("alpha", "-a", colony.alpha),
        AcotspOption("beta", "-b", colony.beta),
        AcotspOption("rho", "-e", colony.rho),
        AcotspOption("ls_flag", "-l", local_search),
    ]
    if colony.q0 is not None:
        options.append(AcotspOption("q_0", "-q", colony.q0))
    if colony.elitist_ants is not None:
        options.append(AcotspOption("elitist_ants", "-c", colony.elitist_ants))
    if colony.ranks is not None:
        options.append(AcotspOption("ras_ranks", "-f", colony.ranks))
    return options


def _tour_budget(iterations: int | None, ants: int, has_local_search: bool) -> int:
    """Return the number of tours that makes ACOTSP complete these iterations, or one for None."""
    if iterations is None:
        iterations = 1
    elif has_local_search:
        # With local search, ACOTSP leaves its last iteration after the first ant. So it is given
        # an extra iteration.
        iterations += 1
    tours = ants * iterations
    if ants <= _TOURS_COUNTED_AT_START:
        # With so few ants, the tours that are counted at the start would replace an iteration.
        tours += _TOURS_COUNTED_AT_START
    return tours
