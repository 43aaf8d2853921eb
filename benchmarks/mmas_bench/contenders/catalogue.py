"""This module looks up a contender's traits by the name that a record gives it."""

from mmas_bench.contenders import acotsp
from mmas_bench.contenders.kernels import kernel_traits
from mmas_bench.contenders.traits import Traits
from mmas_bench.records.settings import RunSettings

# The programs that this project has a wrapper for. Their names are reserved in studies.
_WRAPPED_PROGRAMS = {acotsp.NAME: acotsp.TRAITS}
_USERS_SOLVER_TRAITS = Traits()


def traits_of(settings: RunSettings) -> Traits:
    """Return the traits of the contender of a run."""
    if settings.kernel:
        return kernel_traits(settings.kernel)
    return traits_of_program(settings.program or settings.contender)


def traits_of_program(name: str) -> Traits:
    """Return the traits of a wrapped program. Any other name gets those of a user's solver."""
    return _WRAPPED_PROGRAMS.get(name, _USERS_SOLVER_TRAITS)


def is_wrapped_program(name: str) -> bool:
    """Return whether this is the name of a program that this project has a wrapper for."""
    return name in _WRAPPED_PROGRAMS
