"""A kernel's selection rule on its own."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.errors import InputError, check_whole
from mmas_core.kernels.common.arrays import aligned_zeros, padded
from mmas_core.kernels.common.engine import WEIGHT_CEILING, WEIGHT_FLOOR
from mmas_core.kernels.registry import REGISTRY
from mmas_core.settings import Settings, resolve_isa


def select_cities(
    weights: ArrayLike,
    visited: ArrayLike | None = None,
    *,
    draws: int,
    kernel: str = "vroulette1",
    isa: str = "auto",
    seed: int = 1,
) -> NDArray[np.int32]:
    """Choose `draws` times among the cities that `visited`, one flag a city, leaves open.

    This runs the code that builds tours, on one thread. Each draw sees the same row.
    """
    entry = REGISTRY[Settings(kernel=kernel, isa=isa, seed=seed).kernel]
    if entry.select is None:
        raise InputError(f"{kernel} has no selection alone, apart from a whole tour")
    isa = resolve_isa(isa)
    check_whole("draws", draws, 1, 10**9)
    values = np.asarray(weights, dtype=np.float64)
    is_open = np.ones(values.shape, bool) if visited is None else ~np.asarray(visited, dtype=bool)
    if values.ndim != 1 or is_open.shape != values.shape or len(values) > entry.max_cities:
        raise InputError(
            f"weights and visited must be rows of one length, at most {entry.max_cities}"
        )
    if not is_open.any():
        raise InputError("every city is visited")
    if not (np.isfinite(values).all() and (values >= 0).all()):
        raise InputError("weights must be finite and not negative")

    row = aligned_zeros(1, padded(len(values)), np.float32)[0]
    relative = values / (values.max() or 1)
    row[: len(values)] = np.maximum(relative * WEIGHT_CEILING, WEIGHT_FLOOR)
    return entry.select(row, is_open.astype(np.uint8), isa, draws, seed)
