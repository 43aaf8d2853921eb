"""This module reads an array of numbers from a `.npy` file, as `numpy.save` writes it.

Such a file has magic bytes, a header with the array's shape and type, and then the raw numbers.
`numpy.load` is not used, because it allocates whatever the header claims. Here the header is first
checked against the file's size. Pickled objects are never loaded.
"""

import io
import math
import tokenize
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from mmas_core.errors import InputError
from mmas_core.instances.distances import Floats
from mmas_core.instances.input_file import CUT_OFF_HINT

MAX_HEADER_BYTES = 2**14  # numpy accepts no header of more than 10,000 bytes.

_NUMERIC_KINDS = "iuf"  # These are numpy's codes for integers, unsigned integers and floats.

# numpy evaluates the header as a Python literal, which can fail in all these ways.
_HEADER_ERRORS = (
    ValueError,
    TypeError,
    LookupError,
    SyntaxError,
    MemoryError,
    RecursionError,
    tokenize.TokenError,
)


class ArrayHeader(NamedTuple):
    """What a `.npy` header says about its array, and how many bytes precede the numbers."""

    shape: tuple[int, ...]
    is_fortran_order: bool
    dtype: np.dtype[np.generic]
    size_in_bytes: int


def is_npy(data: bytes) -> bool:
    """Return whether `data` starts as a `.npy` file does."""
    return data.startswith(npy_format.MAGIC_PREFIX)


def read_header(path: Path, data: bytes) -> ArrayHeader:
    """Return the header at the start of `data`, or raise InputError if it is damaged."""
    damaged = InputError(f"{path}: its .npy header is damaged")
    stream = io.BytesIO(data[:MAX_HEADER_BYTES])
    try:
        with warnings.catch_warnings(action="ignore"):  # Python warns of odd literals.
            if npy_format.read_magic(stream) == (1, 0):
                shape, is_fortran_order, dtype = npy_format.read_array_header_1_0(stream)
            else:
                shape, is_fortran_order, dtype = npy_format.read_array_header_2_0(stream)
    except _HEADER_ERRORS as error:
        raise damaged from error
    if any(isinstance(length, bool) for length in shape):  # numpy's own check lets these pass.
        raise damaged
    return ArrayHeader(shape, is_fortran_order, dtype, stream.tell())


def read_npy(path: Path, data: bytes) -> Floats:
    """Return the array in `data` as floats, in its saved shape. `path` is for messages."""
    shape, is_fortran_order, dtype, header_bytes = read_header(path, data)
    if dtype.kind not in _NUMERIC_KINDS:
        content = "pickled objects, which are never loaded" if dtype.hasobject else str(dtype)
        raise InputError(f"{path}: the array holds {content}. Save an array of plain numbers")
    if any(length < 1 for length in shape):
        raise InputError(f"{path}: the array is empty")

    count = math.prod(shape)
    if header_bytes + count * dtype.itemsize > len(data):
        raise InputError(
            f"{path}: the file is too short for an array of shape {shape}{CUT_OFF_HINT}"
        )
    numbers = np.frombuffer(data, dtype, count=count, offset=header_bytes)
    return numbers.reshape(shape, order="F" if is_fortran_order else "C").astype(np.float64)
