"""What a colony returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A colony's best tour so far, and the times of one call to `Colony.run` or `solve`.

    No time here includes setting up the colony.

    Attributes
    ----------
    tour : ndarray of int, shape (cities,)
        The best tour since the colony was made or reset, with cities numbered from 0.
    length : int
        The length of that tour.
    iterations : int
        The iterations of this call, including a last one that was cut short.
    seconds : float
        The wall time of this call.
    construction_seconds : float
        The part of `seconds` spent building tours, including local search.
    update_seconds : float
        The rest of `seconds`, spent updating trails and weights.
    thread_seconds : tuple of float
        Each thread's CPU time, without its waiting at barriers.
    improvements : tuple of (float, int)
        For each new best tour of this call: the seconds since the call began, and its length.
    improvement_iterations : tuple of int
        For each of `improvements`: the iteration of this call that found it, counted from 1.
    kernel : str
        The kernel that ran.
    isa : str
        The instruction set that it used: "avx512", "avx2" or "portable".
    threads : int
        The threads that OpenMP granted.
    ants : int
        The ants in an iteration.
    neighbors : int
        The size of the neighbour lists.
    last_iteration_share : float
        How much of the last iteration was done: below 1 if a deadline cut it short.
    serial_seconds : float
        The part of `thread_seconds` that the first thread spent on work that cannot be shared.
    list_steps : int
        The steps for which an ant had to weigh a neighbour list. Only `candidates` and
        `proportional` count them.

    Examples
    --------
    >>> from mmas_core import Settings, load_instance, solve
    >>> instance = load_instance("uniform-50")
    >>> result = solve(instance, Settings(threads=1), iterations=10)
    >>> result.iterations, result.ants, result.threads
    (10, 50, 1)
    >>> result.length == instance.tour_length(result.tour)
    True
    """

    tour: NDArray[np.int64]
    length: int
    iterations: int
    seconds: float
    construction_seconds: float
    update_seconds: float
    thread_seconds: tuple[float, ...]
    improvements: tuple[tuple[float, int], ...]
    kernel: str
    isa: str
    threads: int
    ants: int
    neighbors: int
    last_iteration_share: float = 1
    serial_seconds: float = 0
    list_steps: int = 0
    improvement_iterations: tuple[int, ...] = ()

    @property
    def improvement_tours(self) -> tuple[int, ...]:
        """For each of `improvements`: the tours that this call built up to its iteration's end."""
        return tuple(iteration * self.ants for iteration in self.improvement_iterations)

    @property
    def seconds_per_iteration(self) -> float:
        """The mean wall time of an iteration. One that was cut short counts as its share."""
        return self.seconds / (self.iterations - 1 + self.last_iteration_share)

    @property
    def thread_usage(self) -> float:
        """The threads' mean CPU time over the busiest thread's, from 0 to 1: the paper's TU."""
        mean_seconds = sum(self.thread_seconds) / len(self.thread_seconds)
        return mean_seconds / max(self.thread_seconds)
