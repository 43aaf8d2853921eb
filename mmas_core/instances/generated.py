"""Instances made from their name. Integer arithmetic alone, so every host gets the same points."""

import hashlib
import math
import re

import numpy as np
from numpy.typing import NDArray

from mmas_core.errors import InputError
from mmas_core.instances.instance import MAX_CITIES, Instance

_NAME = re.compile(r"(uniform|clustered)-(-?[0-9]{1,30})")
SIDE = 1_000_000
_CITIES_PER_CLUSTER = 50
_CLUSTER_TERMS = 6  # a sum of this many uniform offsets is close to normal


def generate(name: str, scale: float | None) -> Instance | None:
    """`uniform-N` or `clustered-N`; None for any other name."""
    match = _NAME.fullmatch(name)
    if not match:
        return None
    kind, cities = match[1], int(match[2])
    if not 1 <= cities <= MAX_CITIES:
        raise InputError(f"{name}: a generated instance has 1 to {MAX_CITIES} cities")
    name = f"{kind}-{cities}"
    points = _draw(name, (cities, 2), SIDE) if kind == "uniform" else _clustered(name, cities)
    return Instance(points, name=name, scale=scale)


def _clustered(name: str, cities: int) -> NDArray[np.int64]:
    clusters = max(2, cities // _CITIES_PER_CLUSTER)
    width = SIDE // (8 * math.isqrt(clusters))
    centres = _draw(f"{name} centres", (clusters, 2), SIDE)
    membership = _draw(f"{name} membership", (cities,), clusters)
    offsets = _draw(f"{name} offsets", (cities, 2, _CLUSTER_TERMS), width).sum(axis=2)
    return np.asarray(centres[membership] + offsets)


def _draw(label: str, shape: tuple[int, ...], bound: int) -> NDArray[np.int64]:
    """Whole numbers below `bound`, from a hash: numpy's generators may change between releases."""
    words = np.frombuffer(hashlib.shake_128(label.encode()).digest(4 * math.prod(shape)), "<u4")
    return (words.astype(np.int64) * bound >> 32).reshape(shape)
