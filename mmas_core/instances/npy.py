"""This module reads an array of numbers from a `.npy` file, as `numpy.save` writes it.

Such a file has magic bytes, a header with the array's shape and type, and then the raw numbers.
`numpy.load` is not used, because it allocates whatever the header claims. Here the header is first
checked against the file's size. Pickled objects are never loaded.
"""

import io
import math
import tokenize
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from mmas_core.errors import InputError
from mmas_core.instances.distances import Floats
from mmas_core.instances.input_file import CUT_OFF_HINT

_NUMERIC_KINDS = "iuf"  # These are numpy's codes for integers, unsigned integers and floats.


def is_npy(data: bytes) -> bool:
    """Return whether `data` starts as a `.npy` file does."""
    return data.startswith(npy_format.MAGIC_PREFIX)


def read_npy(path: Path, data: bytes) -> Floats:
    """Return the array in `data` as floats, in its saved shape. `path` is for messages."""
    stream = io.BytesIO(data)
    try:
        version = npy_format.read_magic(stream)
        if version == (1, 0):
            shape, is_fortran_order, dtype = npy_format.read_array_header_1_0(stream)
        else:
            shape, is_fortran_order, dtype = npy_format.read_array_header_2_0(stream)
    except (ValueError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"{path}: its .npy header is damaged") from error
    if dtype.kind not in _NUMERIC_KINDS:
        content = "pickled objects, which are never loaded" if dtype.hasobject else str(dtype)
        raise InputError(f"{path}: the array holds {content}. Save an array of plain numbers")
    if any(length < 1 for length in shape):
        raise InputError(f"{path}: the array is empty")

    count = math.prod(shape)
    header_bytes = stream.tell()
    if header_bytes + count * dtype.itemsize > len(data):
        raise InputError(
            f"{path}: the file is too short for an array of shape {shape}{CUT_OFF_HINT}"
        )
    numbers = np.frombuffer(data, dtype, count=count, offset=header_bytes)
    return numbers.reshape(shape, order="F" if is_fortran_order else "C").astype(np.float64)
