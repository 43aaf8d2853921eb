"""Arrays that are laid out for the cache."""

import contextlib
import math
import mmap
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mmas_core.kernels.common.engine import LANES

_HUGE_PAGE = 2 << 20
_CACHE_LINE = 64
_CELLS_AT_ONCE = 1 << 18


def padded(cities: int) -> int:
    return math.ceil(cities / LANES) * LANES


def aligned_zeros(rows: int, columns: int, dtype: DTypeLike) -> NDArray[Any]:
    """A page-aligned matrix, on huge pages where it is large enough to gain from them."""
    size = rows * columns * np.dtype(dtype).itemsize
    page = _HUGE_PAGE if size >= _HUGE_PAGE // 16 else mmap.PAGESIZE
    memory = mmap.mmap(-1, size + 2 * page, flags=mmap.MAP_PRIVATE)
    if page == _HUGE_PAGE:
        with contextlib.suppress(AttributeError, OSError):  # a system without huge pages
            memory.madvise(mmap.MADV_HUGEPAGE)
    raw = np.frombuffer(memory, dtype=np.uint8)
    start = -raw.ctypes.data % page
    return raw[start : start + size].view(dtype).reshape(rows, columns)


def separate_rows(rows: int, columns: int, dtype: DTypeLike, gap: int = 64) -> NDArray[Any]:
    """Zeros in rows of whole cache lines, `gap` apart: prefetchers fetch up to a page ahead."""
    lines = math.ceil(columns * np.dtype(dtype).itemsize / _CACHE_LINE) + gap
    width = (lines | 1) * _CACHE_LINE  # an odd count, or the rows would crowd into few cache sets
    raw = np.zeros(rows * width + (gap + 1) * _CACHE_LINE, dtype=np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE + gap * _CACHE_LINE
    return raw[start : start + rows * width].reshape(rows, width).view(dtype)


def row_batches(cities: int) -> list[NDArray[np.int64]]:
    """The rows of a square matrix, few enough at a time to keep temporary arrays small."""
    return np.array_split(np.arange(cities), math.ceil(cities * cities / _CELLS_AT_ONCE))
