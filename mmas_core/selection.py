"""A kernel's selection rule on its own."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.errors import InputError, check_whole
from mmas_core.kernels import _engine
from mmas_core.kernels.matrices import aligned_zeros, padded
from mmas_core.settings import MAX_DENSE_CITIES, Settings, resolve_isa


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
    Settings(kernel=kernel, seed=seed)
    if kernel == "candidates":
        raise InputError(
            "candidates decides many steps of a tour at once, so has no selection alone"
        )
    isa = resolve_isa(isa)
    check_whole("draws", draws, 1, 10**9)
    values = np.asarray(weights, dtype=np.float64)
    is_open = np.ones(values.shape, bool) if visited is None else ~np.asarray(visited, dtype=bool)
    if values.ndim != 1 or is_open.shape != values.shape or len(values) > MAX_DENSE_CITIES:
        raise InputError(
            f"weights and visited must be rows of one length, at most {MAX_DENSE_CITIES}"
        )
    if not is_open.any():
        raise InputError("every city is visited")
    if not (np.isfinite(values).all() and (values >= 0).all()):
        raise InputError("weights must be finite and not negative")

    row = aligned_zeros(1, padded(len(values)), np.float32)[0]
    relative = values / (values.max() or 1)
    row[: len(values)] = np.maximum(relative * _engine.WEIGHT_CEILING, _engine.WEIGHT_FLOOR)
    flags = np.zeros(len(row), dtype=np.uint8)
    flags[: len(values)] = is_open
    if kernel == "serial":
        return _engine.sample_list(row, np.arange(len(values), dtype=np.int32), flags, draws, seed)
    masks = np.packbits(flags, bitorder="little").view("<u2").astype(np.uint16)
    return _engine.sample_row(kernel, isa, row, masks, draws, seed)
