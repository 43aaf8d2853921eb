import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.instances import Instance
from mmas_core.parameters import Resolved

LANES: int
WEIGHT_FLOOR: float
WEIGHT_CEILING: float

def cpu_runs(isa: str) -> bool: ...

class Engine:
    greedy_tour: NDArray[np.int32]
    busy_seconds: ArrayLike
    threads_granted: int
    def __init__(self, instance: Instance, settings: Resolved) -> None: ...
    def reset_clocks(self) -> None: ...
    def fill_trails(self, trail: float) -> None: ...
    def build_tours(self, iteration: int) -> tuple[NDArray[np.int32], int]: ...
    def update(
        self, tour: ArrayLike, amount: float, keep: float, low: float, high: float, alpha: float, /
    ) -> None: ...
