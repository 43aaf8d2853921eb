"""A symmetric travelling salesman instance."""

import hashlib
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.errors import InputError, check_choice
from mmas_core.instances.distances import RULES
from mmas_core.instances.optima import known_optimum

MAX_DISTANCE = 2**32 - 1
MAX_COORDINATE = 1e15  # whole numbers are exact in a double up to here


class Instance:
    """Points, one row a city, and the TSPLIB rule that gives whole distances between them."""

    def __init__(self, points: ArrayLike, *, rule: str = "EUC_2D", name: str = "unnamed") -> None:
        check_choice("distance rule", rule, RULES)
        self.name = name
        self.rule = rule
        self.points = _checked_points(points, rule)

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.cities} cities, {self.rule}>"

    @property
    def cities(self) -> int:
        return len(self.points)

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of the rule and the points, so the same however the file was saved or named."""
        return hashlib.sha256(self.rule.encode() + self.points.astype("<f8").tobytes()).hexdigest()

    @property
    def optimum(self) -> int | None:
        """The published optimum, where the content is that of a TSPLIB instance known here."""
        return known_optimum(self.content_hash)

    def distances(self, origins: ArrayLike, destinations: ArrayLike) -> NDArray[np.int64]:
        """Distances between cities numbered from 0. The two arguments broadcast."""
        origins, destinations = np.asarray(origins), np.asarray(destinations)
        measured = RULES[self.rule].measure(self.points[origins], self.points[destinations])
        return np.where(origins == destinations, 0, measured).astype(np.int64)

    def tour_length(self, tour: ArrayLike) -> int:
        """The length of a closed tour that lists every city, numbered from 0, once."""
        order = np.asarray(tour)
        if order.shape != (self.cities,):
            raise InputError(f"the tour has {order.size} cities, and {self.name} has {self.cities}")
        if order.dtype.kind not in "iu" or not (np.sort(order) == np.arange(self.cities)).all():
            raise InputError(f"the tour must list each city from 0 to {self.cities - 1} once")
        return int(self.distances(order, np.roll(order, -1)).sum())


def _checked_points(points: ArrayLike, rule: str) -> NDArray[np.float64]:
    axes, measure = RULES[rule]
    try:
        checked = np.array(points, dtype=np.float64) + 0.0  # -0.0 must hash as 0.0
    except (TypeError, ValueError) as error:
        raise InputError(f"points must be rows of numbers: {error}") from error
    if checked.ndim != 2 or checked.shape[1] != axes or len(checked) == 0:
        raise InputError(f"{rule} needs {axes} coordinates a city, not shape {checked.shape}")
    if not (np.abs(checked) <= MAX_COORDINATE).all():
        raise InputError(f"coordinates must be finite numbers within ±{MAX_COORDINATE:g}")
    span = measure(checked.min(axis=0), checked.max(axis=0))
    if span > MAX_DISTANCE:
        raise InputError(f"the points span {span:.3g}, and distances may be {MAX_DISTANCE} at most")
    checked.setflags(write=False)
    return checked
