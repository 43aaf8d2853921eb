"""When a run of a colony ends."""

import math
from typing import NamedTuple

from mmas_core.errors import InputError, check_integer, check_number

PAPER_ITERATIONS = 512
MAX_ITERATIONS = 10**9
MAX_TOURS = 10**15


class Budget(NamedTuple):
    """The limits of a run. Only one of them is finite."""

    iterations: float = math.inf
    seconds: float = math.inf
    tours: float = math.inf

    def is_used_up(self, iterations: int, ants: int, seconds: float) -> bool:
        """Return whether a run must end after so many iterations of so many ants, in this time."""
        if iterations >= self.iterations or iterations * ants >= self.tours:
            return True
        return seconds >= self.seconds


def checked_budget(
    iterations: int | None, seconds: float | None, tours: int | None = None
) -> Budget:
    """Return the budget that these arguments of `Colony.run` give, or raise InputError."""
    limits = {"iterations": iterations, "seconds": seconds, "tours": tours}
    given = [name for name, limit in limits.items() if limit is not None]
    if len(given) > 1:
        raise InputError(f"give {given[0]} or {given[1]}, not both")
    if seconds is not None:
        check_number("seconds", seconds, 1e-6, 1e9)
        return Budget(seconds=seconds)
    if tours is not None:
        check_integer("tours", tours, 1, MAX_TOURS)
        return Budget(tours=tours)
    if iterations is None:
        iterations = PAPER_ITERATIONS
    check_integer("iterations", iterations, 1, MAX_ITERATIONS)
    return Budget(iterations=iterations)


def check_stopping_rules(target: float | None, callback: object) -> None:
    """Raise InputError unless these arguments of `Colony.run` can be used."""
    if target is not None:
        check_number("target", target, 0, 2**63)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function that takes the colony, not {callback!r}")
