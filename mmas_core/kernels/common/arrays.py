"""Allocates arrays whose layout suits vector loads, the caches and several threads."""

import contextlib
import math
import mmap
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mmas_core.kernels.common.engine import LANES

_HUGE_PAGE_BYTES = 2 << 20
_LEAST_BYTES_FOR_HUGE_PAGES = _HUGE_PAGE_BYTES // 16
_CACHE_LINE_BYTES = 64
_CACHE_LINES_PER_PAGE = 64
_MATRIX_ENTRIES_PER_BATCH = 1 << 18


def padded(cities: int) -> int:
    """Return the number of cities, rounded up to whole blocks of `LANES`."""
    return math.ceil(cities / LANES) * LANES


def aligned_zeros(rows: int, columns: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return a contiguous matrix of zeros, of shape (rows, columns), that starts on a page.

    The matrix is put on huge pages if it is large enough to gain from them.
    """
    size = rows * columns * np.dtype(dtype).itemsize
    wants_huge_pages = size >= _LEAST_BYTES_FOR_HUGE_PAGES
    page_bytes = _HUGE_PAGE_BYTES if wants_huge_pages else mmap.PAGESIZE
    # One spare page lets the start be aligned, and the other completes the last page.
    memory = mmap.mmap(-1, size + 2 * page_bytes, flags=mmap.MAP_PRIVATE)
    if wants_huge_pages:
        with contextlib.suppress(AttributeError, OSError):  # the system may have no huge pages
            memory.madvise(mmap.MADV_HUGEPAGE)
    raw = np.frombuffer(memory, dtype=np.uint8)
    start = _bytes_to_boundary(raw, page_bytes)
    return raw[start : start + size].view(dtype).reshape(rows, columns)


def separate_rows(
    rows: int, columns: int, dtype: DTypeLike, gap_lines: int = _CACHE_LINES_PER_PAGE
) -> NDArray[Any]:
    """Return a matrix of zeros whose rows share no cache line, so that threads can each write one.

    Each row starts on a cache line, and ends with at least `gap_lines` unused lines. As many lines
    of zeros come before the first row. The default gap is a page, because a hardware prefetcher
    fetches up to a page ahead, and would take the next row away from its thread.

    The rows include their padding, so the matrix may have more than `columns` columns.
    """
    used_lines = math.ceil(columns * np.dtype(dtype).itemsize / _CACHE_LINE_BYTES)
    lines_per_row = used_lines + gap_lines
    if lines_per_row % 2 == 0:
        lines_per_row += 1  # with an even count, the rows would crowd into a few cache sets
    row_bytes = lines_per_row * _CACHE_LINE_BYTES
    gap_bytes = gap_lines * _CACHE_LINE_BYTES
    size = rows * row_bytes

    raw = np.zeros(size + gap_bytes + _CACHE_LINE_BYTES, dtype=np.uint8)
    start = _bytes_to_boundary(raw, _CACHE_LINE_BYTES) + gap_bytes
    return raw[start : start + size].reshape(rows, row_bytes).view(dtype)


def row_batches(cities: int) -> list[NDArray[np.int64]]:
    """Return the row numbers of a square matrix, in batches that keep temporary arrays small."""
    batches = math.ceil(cities * cities / _MATRIX_ENTRIES_PER_BATCH)
    return np.array_split(np.arange(cities), batches)


def _bytes_to_boundary(array: NDArray[np.uint8], alignment: int) -> int:
    """Return the index of the array's first byte whose address is a multiple of `alignment`."""
    return -array.ctypes.data % alignment
