"""A kernel's selection rule on its own."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.errors import InputError, check_integer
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
    """Run a kernel's rule for choosing the next city on its own, to test or to time the rule.

    This is the code that builds tours, on one thread. Every draw sees the same weights.

    Parameters
    ----------
    weights : array_like of float, shape (cities,)
        The weight of the edge to each city. Weights must be finite and not negative.
    visited : array_like of bool, shape (cities,), optional
        The cities that may not be chosen. By default, any city may be.
    draws : int
        How many times to choose.
    kernel : {"vroulette1", "vroulette2", "serial", "proportional"}, default "vroulette1"
        The kernel whose rule is run. The other kernels choose only as part of a whole tour.
    isa : {"auto", "avx512", "avx2", "portable"}, default "auto"
        The instruction set.
    seed : int, default 1
        The same seed gives the same choices.

    Returns
    -------
    ndarray of int, shape (draws,)
        The chosen cities, numbered from 0.

    Raises
    ------
    InputError
        If a weight is invalid, every city is visited, or the kernel has no such rule.

    Examples
    --------
    vRoulette-2 chooses in proportion to weight:

    >>> from mmas_core import select_cities
    >>> chosen = select_cities([1, 3, 9], [False, False, True], draws=100_000, kernel="vroulette2")
    >>> round(float((chosen == 1).mean()), 2)
    0.75
    """
    Settings(kernel=kernel, isa=isa, seed=seed)  # checks these three arguments
    entry = REGISTRY[kernel]
    if entry.select is None:
        raise InputError(
            f"the kernel {kernel} can only build whole tours, so its choice of one city cannot be "
            "sampled"
        )
    isa = resolve_isa(isa)
    check_integer("draws", draws, 1, 10**9)

    values = np.asarray(weights, dtype=np.float64)
    is_open = np.ones(values.shape, bool) if visited is None else ~np.asarray(visited, dtype=bool)
    if values.ndim != 1 or is_open.shape != values.shape or len(values) > entry.max_cities:
        raise InputError(
            "`weights` and `visited` must be one-dimensional and equally long, with at most "
            f"{entry.max_cities} entries"
        )
    if not is_open.any():
        raise InputError("every city is visited, so there is none left to choose")
    if not (np.isfinite(values).all() and (values >= 0).all()):
        raise InputError("weights must be finite and not negative")

    # The kernels expect a padded, aligned row whose weights lie in their range.
    row = aligned_zeros(1, padded(len(values)), np.float32)[0]
    relative = values / (values.max() or 1)
    row[: len(values)] = np.maximum(relative * WEIGHT_CEILING, WEIGHT_FLOOR)
    return entry.select(row, is_open.astype(np.uint8), isa, draws, seed)
