"""The protocol between the run loop, `Colony`, and the algorithm that it runs."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mmas_core.kernels.common.engine import Engine


@dataclass(frozen=True)
class Tour:
    """A closed tour, and the iteration that found it.

    Iteration 0 marks a placeholder, such as the greedy tour that sets the first trails. The first
    tour of an ant replaces a placeholder, even if the ant's tour is longer. A tour that the user
    gives to start from has iteration 0 too, but is no placeholder.
    """

    cities: NDArray[np.int32]
    length: int
    iteration: int
    is_given: bool = False

    @property
    def is_placeholder(self) -> bool:
        """Whether the tour only stands in until an ant has built one."""
        return self.iteration == 0 and not self.is_given

    def is_replaced_by(self, other: "Tour") -> bool:
        """Return whether `other` should take this tour's place as the best."""
        return self.is_placeholder or other.length < self.length


class Algorithm(Protocol):
    """A search that advances one iteration at a time. It knows nothing of budgets or clocks.

    An iteration is `construct` followed by `update`. The run loop times the two apart.
    """

    engine: Engine  # does the work; the run loop sets its deadline and reads its threads' clocks
    latest: Tour  # the shortest tour of the latest iteration
    best: Tour  # the shortest tour since `reset`; a new object whenever it improves

    def construct(self) -> None:
        """Build the next iteration's tours, and set `latest` and `best`."""

    def update(self) -> None:
        """Learn from those tours. This is skipped if a deadline cut `construct` short."""

    def reset(self, start: Tour | None) -> None:
        """Go to the state before the first iteration, with a user's tour to start from or None.

        The run loop calls this before anything else.
        """
