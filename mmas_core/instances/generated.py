"""This module generates the instances `uniform-N` and `clustered-N` from their names.

Every host must get the same points, because stored results refer to these names. So the code uses
integer arithmetic alone, and takes its random numbers from a hash of the name: numpy's generators
may change between releases.
"""

import hashlib
import math
import re

import numpy as np
from numpy.typing import NDArray

from mmas_core.errors import InputError
from mmas_core.instances.instance import Instance
from mmas_core.instances.validation import MAX_CITIES

SQUARE_SIDE = 1_000_000  # Uniform points and the clusters' corners lie in a square with this side.

# A negative or huge count matches too, so that it is refused with the limits.
_GENERATED_NAME = re.compile(r"(?P<kind>uniform|clustered)-(?P<cities>-?[0-9]{1,30})")
_CITIES_PER_CLUSTER = 50
_MIN_CLUSTERS = 2
_OFFSETS_PER_COORDINATE = 6  # A sum of this many uniform offsets is close to normal.
_OFFSET_RANGES_PER_SPACING = 8  # One offset spans an eighth of the spacing between clusters.


def generate(name: str, scale: float | None) -> Instance | None:
    """Return the instance `uniform-N` or `clustered-N`, or None for any other name."""
    match = _GENERATED_NAME.fullmatch(name)
    if not match:
        return None
    kind = match["kind"]
    cities = int(match["cities"])
    if not 1 <= cities <= MAX_CITIES:
        raise InputError(f"{name}: a generated instance has 1 to {MAX_CITIES} cities")
    name = f"{kind}-{cities}"  # Leading zeros must not change the points.
    if kind == "uniform":
        points = _random_integers(name, (cities, 2), SQUARE_SIDE)
    else:
        points = _clustered_points(name, cities)
    return Instance(points, name=name, scale=scale)


def _clustered_points(name: str, cities: int) -> NDArray[np.int64]:
    """Return points that each lie at a near-normal offset from the corner of a random cluster."""
    clusters = max(_MIN_CLUSTERS, cities // _CITIES_PER_CLUSTER)
    offset_range = SQUARE_SIDE // (_OFFSET_RANGES_PER_SPACING * math.isqrt(clusters))
    corners = _random_integers(f"{name} centres", (clusters, 2), SQUARE_SIDE)
    cluster_of_city = _random_integers(f"{name} membership", (cities,), clusters)
    offsets_shape = (cities, 2, _OFFSETS_PER_COORDINATE)
    offsets = _random_integers(f"{name} offsets", offsets_shape, offset_range).sum(axis=2)
    return np.asarray(corners[cluster_of_city] + offsets)


def _random_integers(seed: str, shape: tuple[int, ...], limit: int) -> NDArray[np.int64]:
    """Return whole numbers from 0 to `limit` - 1, which depend on nothing but the arguments."""
    word_type = np.dtype("<u4")
    random_bytes = hashlib.shake_128(seed.encode()).digest(word_type.itemsize * math.prod(shape))
    words = np.frombuffer(random_bytes, word_type)
    # Each word is a fraction of 2**32, and this takes the same fraction of the limit.
    return ((words.astype(np.int64) * limit) >> 32).reshape(shape)
