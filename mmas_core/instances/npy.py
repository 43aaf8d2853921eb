"""An array as `numpy.save` writes it."""

import io
import math
import tokenize
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from mmas_core.errors import InputError
from mmas_core.instances.distances import Floats


def is_npy(data: bytes) -> bool:
    return data.startswith(npy_format.MAGIC_PREFIX)


def read_npy(path: Path, data: bytes) -> Floats:
    """Not by `numpy.load`, which allocates whatever the header claims."""
    file = io.BytesIO(data)
    try:
        is_first_version = npy_format.read_magic(file) == (1, 0)
        shape, is_by_column, kind = (
            npy_format.read_array_header_1_0(file)
            if is_first_version
            else npy_format.read_array_header_2_0(file)
        )
    except (ValueError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"{path}: its .npy header is damaged") from error
    if kind.kind not in "iuf":
        cause = "pickled objects, which are never loaded" if kind.hasobject else str(kind)
        raise InputError(f"{path}: holds {cause}. Save an array of plain numbers")
    if min(shape, default=1) < 1:
        raise InputError(f"{path}: the array is empty")
    if math.prod(shape) * kind.itemsize > len(data) - file.tell():
        raise InputError(f"{path}: too short for shape {shape}; is the file cut off?")
    flat = np.frombuffer(data, kind, math.prod(shape), file.tell())
    return flat.reshape(shape, order="F" if is_by_column else "C").astype(np.float64)
