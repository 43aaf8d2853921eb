import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.kernels.common.engine import Engine

class SerialEngine(Engine):
    trails: ArrayLike
    candidates: ArrayLike

def select(
    row: ArrayLike, is_open: ArrayLike, isa: str, draws: int, seed: int
) -> NDArray[np.int32]: ...
