"""Where to take windows, and how much of the region each stands for.

A window costs as much as hundreds of samples. So the samples say how the time is shared among the
functions, and the windows are shared out and weighted by that. One window in a short phase then
counts for no more than that phase.
"""

import math
import random
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from mmas_profiling.spots.binaries import Function
from mmas_profiling.spots.samples import Samples

_MOST_TRIES = 12
_NOTABLE_SHARE, _NOTABLE_SAMPLES = 0.02, 4

Counts = tuple[float, ...]  # a window's denominator, then its numerators


@dataclass
class Stretches:
    """A random moment in each stretch of the region.

    Past the expected end the stretches grow, so a long command costs few more.
    """

    count: int
    expected_seconds: float
    end: float = 0.0
    due: float = 0.0

    def begin(self, now: float) -> None:
        length = max(self.expected_seconds, 2 * now - self.expected_seconds) / self.count
        start = max(self.end, now - length)
        self.end, self.due = start + length, start + random.random() * length


class Window(NamedTuple):
    moment: float
    function: Function  # in which it began
    counts: Counts


@dataclass
class Windows:
    stretches: Stretches
    is_dear: bool  # so few are taken that each function must get its due
    taken: list[Window] = field(default_factory=list)
    seen: set[Function] = field(default_factory=set)  # in any window
    _by_function: Counter[Function] = field(default_factory=Counter)
    _barren: set[Function] = field(default_factory=set)  # where a window ended early
    _tries: int = 0

    def wants(self, function: Function, now: float, samples: Samples) -> bool:
        is_due = now >= self.stretches.due
        if not self.is_dear:
            return is_due
        self._tries += is_due
        if function in self._barren and not (is_due and self._tries > _MOST_TRIES):
            return False
        if not is_due:
            is_notable = samples.seconds[function] > _NOTABLE_SHARE * samples.total_seconds
            is_notable = is_notable and samples.counts[function] >= _NOTABLE_SAMPLES
            return bool(is_notable and self.taken and function not in self.seen)
        claims = {
            each: seconds / (1 + self._by_function[each])
            for each, seconds in samples.seconds.items()
            if each not in self._barren
        }
        return self._tries > _MOST_TRIES or 2 * claims[function] >= max(claims.values())

    def add(self, function: Function, now: float, counts: Counts | None) -> None:
        if counts is None:
            self._barren |= {function} - self._by_function.keys()
        else:
            self.taken.append(Window(now, function, counts))
            self._by_function[function] += 1
            self.seen.add(function)
        if now >= self.stretches.due and (counts or self._tries > _MOST_TRIES):
            self._tries = 0
            self.stretches.begin(now)

    def weighted(self, samples: Samples) -> NDArray[np.float64]:
        """A row for each window. A sample's time goes to the nearest window in its function."""
        if not self.taken:
            return np.empty((0, 1))
        moments, weights = np.array([each.moment for each in self.taken]), np.zeros(len(self.taken))
        for function, own in samples.by_function().items():
            alike = [n for n, each in enumerate(self.taken) if each.function == function]
            if alike:
                gaps = np.abs(np.array([each.moment for each in own])[:, None] - moments[alike])
                np.add.at(weights, np.take(alike, gaps.argmin(axis=1)), [s.seconds for s in own])
        counts = np.array([each.counts for each in self.taken], dtype=float)
        return np.compress(weights > 0, counts * weights[:, None], axis=0)


def ratio_with_interval(above: ArrayLike, below: ArrayLike) -> tuple[float, float]:
    """The ratio of the sums, and the half-width of its 95% interval by the jackknife."""
    above, below = np.asarray(above), np.asarray(below)
    without_each = (above.sum() - above) / (below.sum() - below)
    error = math.sqrt((len(below) - 1) * without_each.var())
    # Windows with little weight add little knowledge.
    effective_windows = below.sum() ** 2 / (below**2).sum()
    margin = error * special.stdtrit(max(1, effective_windows - 1), 0.975)
    return float(above.sum() / below.sum()), float(margin)
