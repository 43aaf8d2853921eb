from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mmas_core.kernels.geometry import Geometry
from mmas_core.kernels.matrices import Matrices

LANES: int
LEARNED: int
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
def search_space(
    space: NDArray[np.float64], count: int
) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...

class Team:
    busy_seconds: NDArray[np.float64]
    team_size: int
    def use_local_search(self, geometry: Geometry, neighbors: NDArray[np.uint32]) -> None: ...
    def reset_clocks(self) -> None: ...

class _Engine(Team):
    trails: NDArray[np.float32]
    def fill_trails(self, trail: float) -> None: ...
    def build_tours(self, iteration: int) -> tuple[NDArray[np.int32], int]: ...
    def update(
        self,
        tour: NDArray[np.int32],
        amount: float,
        keep: float,
        trail_min: float,
        trail_max: float,
        alpha: float,
    ) -> None: ...

class DenseEngine(_Engine):
    candidates: NDArray[np.int32]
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

class ListEngine(_Engine):
    def __init__(
        self,
        geometry: Geometry,
        nearest: NDArray[np.int32],
        zeros: Callable[..., object],
        *,
        isa: str,
        threads: int,
        ants: int,
        seed: int,
        beta: float,
    ) -> None: ...
