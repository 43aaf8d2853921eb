"""The types of the compiled base class of all engines. engine.pyx has the full descriptions."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.instances import Instance
from mmas_core.parameters import Resolved

LANES: int  # the weights in a block, which vector code handles at once
WEIGHT_FLOOR: float  # the smallest weight that an edge may have
WEIGHT_CEILING: float  # the largest weight that an edge may have

def cpu_runs(isa: str) -> bool:
    """Return whether this CPU can run an instruction set."""

def threads_to_start(threads: int) -> int:
    """Return how many threads OpenMP must start for a team of this size."""

class Engine:
    """Holds a kernel's trails, and runs the two phases of an iteration on several threads."""

    greedy_tour: NDArray[np.int32]  # shape (cities,): the tour that sets the first trails
    busy_seconds: ArrayLike  # shape (threads,): the CPU time that each thread has worked
    serial_seconds: float  # the CPU time outside the parallel region
    threads_granted: int  # the threads that OpenMP gave, which may be fewer than were asked for
    trail_ceiling: float  # the upper limit of the trails in the latest update
    is_interrupted: int  # whether a deadline or a signal stopped the latest phase
    # Only a `DenseEngine` has the trails of all edges, in the shape (cities, padded cities).
    trails: ArrayLike
    # After `keep_every_tour`, these hold each ant's latest tour and its length.
    tours: ArrayLike
    lengths: ArrayLike

    def __init__(self, instance: Instance, settings: Resolved) -> None:
        """Set up the engine, or raise InputError if its threads cannot be started."""

    def keep_every_tour(self) -> None:
        """Fill `tours` and `lengths` from now on."""

    def reset_clocks(self) -> None:
        """Set the threads' clocks and the count of list steps to zero."""

    def fill_trails(self, trail: float) -> None:
        """Set every trail to `trail`. `update` must follow."""

    def stop_after(self, seconds: float) -> None:
        """Set the deadline for building tours to so many seconds from now."""

    def build_tours(self, iteration: int) -> None:
        """Let the ants build the tours of one iteration."""

    def shortest_tour(self) -> tuple[NDArray[np.int32], int]:
        """Return the latest iteration's shortest tour, and its length."""

    def add_deposit(self, tour: ArrayLike, amount: float) -> None:
        """Add `amount` to the trail of each edge of a further tour. `update` must follow."""

    def shortest_so_far(self) -> tuple[int, float] | None:
        """Return the length of this iteration's shortest finished tour, and its age in seconds."""

    def list_steps(self) -> int:
        """Return how many steps have weighed a candidate list since the clocks were reset."""

    def share_built(self) -> float:
        """Return the share of the latest iteration's construction that was done."""

    def update(
        self,
        tour: ArrayLike,
        amount: float,
        keep: float,
        trail_min: float,
        trail_max: float,
        alpha: float,
        /,
    ) -> None:
        """Deposit on a tour. Then evaporate and clamp all trails, and recompute the weights."""
