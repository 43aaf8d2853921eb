import numpy as np
from numpy.typing import NDArray

from mmas_core.kernels.matrices import Matrices

LANES: int
WEIGHT_FLOOR: float
WEIGHT_CEILING: float

def supports(isa: str) -> bool: ...
def sample_row(
    kernel: str,
    isa: str,
    row: NDArray[np.float32],
    masks: NDArray[np.uint16],
    draws: int,
    seed: int,
) -> NDArray[np.int32]: ...
def sample_list(
    row: NDArray[np.float32],
    candidates: NDArray[np.int32],
    is_open: NDArray[np.uint8],
    draws: int,
    seed: int,
) -> NDArray[np.int32]: ...

class Engine:
    tours: NDArray[np.uint16]
    lengths: NDArray[np.int64]
    busy_seconds: NDArray[np.float64]
    team_size: int
    def __init__(
        self,
        matrices: Matrices,
        tours: NDArray[np.uint16],
        *,
        kernel: str,
        isa: str,
        threads: int,
        seed: int,
        tile_size: int,
    ) -> None: ...
    def reset_clocks(self) -> None: ...
    def build_tours(self, iteration: int, guide: NDArray[np.uint16]) -> None: ...
    def deposit(self, tour: NDArray[np.uint16], amount: float) -> None: ...
    def update(self, keep: float, trail_min: float, trail_max: float, alpha: float) -> None: ...
