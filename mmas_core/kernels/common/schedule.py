"""Which tour deposits, and when the trails start afresh."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmas_core.kernels.common.engine import Engine


@dataclass(frozen=True)
class Tour:
    cities: NDArray[np.int32]
    length: int
    iteration: int  # 0 for a placeholder, which any ant's tour replaces

    def gives_way_to(self, other: "Tour") -> bool:
        return self.iteration == 0 or other.length < self.length


class Schedule:
    """The paper's: each iteration's best tour deposits, and the trails never restart."""

    def __init__(self, engine: Engine, greedy: Tour) -> None:
        self.engine, self.latest = engine, greedy

    def observe(self, latest: Tour) -> None:
        self.latest = latest

    def depositor(self) -> Tour:
        return self.latest

    def decide_restart(self) -> bool:
        """Asked once after each update."""
        return False
