from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.instances import Instance
from mmas_core.kernels.common.engine import Engine
from mmas_core.parameters import Resolved

class Rule(IntEnum):
    LARGEST_PRODUCT = 0
    BINARY_TRIALS = 1

class RowEngine(Engine):
    def __init__(self, instance: Instance, settings: Resolved, rule: Rule) -> None: ...

def select(
    row: ArrayLike, is_open: ArrayLike, isa: str, draws: int, seed: int, rule: Rule
) -> NDArray[np.int32]: ...
