"""This module defines `Batch`, which is what the readers find in a file with many instances."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmas_core.instances.distances import Floats

Tour = NDArray[np.int64]


class Batch(NamedTuple):
    """The numbers of a set's instances, in the units of their file.

    `members` has an array for each instance, of points or else of distances. `tours` has a tour for
    each instance, with the cities counted from 0, if the file gives them.
    """

    members: list[Floats]
    holds_distances: bool = False
    tours: list[Tour] | None = None
