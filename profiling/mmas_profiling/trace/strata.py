"""This module decides when to take windows, and how much of the measured region each stands for.

The measured region is the part of the command's run that is profiled. A sample notes where a thread
is at one stop. A window follows the thread from such a stop through a short stretch of
instructions, and counts their vector lanes or cache hits.

A window costs as much as hundreds of samples. So the samples say how the time is shared among the
functions, and the windows are shared out and weighted by that. One window in a short phase then
counts for no more than that phase.
"""

import math
import random
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from mmas_profiling.spots.binaries import BinaryFunction
from mmas_profiling.spots.samples import AddressSamples

# An expensive window that is due waits for a suitable function for at most this many stops.
_MOST_ATTEMPTS = 12
# A function gets an extra window if it has more than this share of the time, from at least this
# many samples, and no window has covered it.
_NOTABLE_SHARE = 0.02
_NOTABLE_SAMPLES = 4
# This quantile gives a two-sided 95% interval.
_UPPER_QUANTILE = 0.975

# These are the counts of one window: first the denominator of its metric, and then the numerators.
WindowCounts = tuple[float, ...]


@dataclass
class StratifiedSchedule:
    """A schedule that divides the region into strata of time, and picks a random moment in each.

    Past the region's expected end the strata grow longer, so a long command needs few more of them.
    All times are in seconds into the region.

    Attributes
    ----------
    strata
        The number of strata in a region of the expected length.
    expected_seconds
        That length.
    stratum_end
        The end of the current stratum.
    due
        The moment that was picked in the current stratum.
    """

    strata: int
    expected_seconds: float
    stratum_end: float = 0.0
    due: float = 0.0

    def advance(self, now: float) -> None:
        """Move on to the next stratum, and pick its moment."""
        length = max(self.expected_seconds, 2 * now - self.expected_seconds) / self.strata
        # A schedule that has fallen behind skips ahead, so that it is at most one stratum late.
        start = max(self.stratum_end, now - length)
        self.stratum_end = start + length
        self.due = start + random.random() * length


class TracedWindow(NamedTuple):
    """A window's counts, with the moment at which it began and the function in which it did."""

    moment: float
    function: BinaryFunction
    counts: WindowCounts


class MetricWindows:
    """The windows of one metric, and the choice of the stops that get one.

    A cheap window is taken whenever the schedule says. Expensive windows are so few that chance
    would share them out badly, so each is steered to a function that is short of windows.

    Attributes
    ----------
    taken
        The windows that were completed.
    covered_functions
        The functions that any of those windows began in. The caller may add the functions that a
        window passed through.
    """

    def __init__(self, schedule: StratifiedSchedule, is_expensive: bool) -> None:
        self.taken: list[TracedWindow] = []
        self.covered_functions: set[BinaryFunction] = set()
        self._schedule = schedule
        self._is_expensive = is_expensive
        self._windows_by_function: Counter[BinaryFunction] = Counter()
        # In these functions, a window was cut short before any had been completed.
        self._unsuitable_functions: set[BinaryFunction] = set()
        # This counts the stops that were offered since the current window became due.
        self._attempts = 0

    def wants_window(self, function: BinaryFunction, now: float, samples: AddressSamples) -> bool:
        """Return whether to take a window at a stop in this function. Call it once per stop."""
        is_due = now >= self._schedule.due
        if not self._is_expensive:
            return is_due
        if is_due:
            self._attempts += 1
            if self._attempts > _MOST_ATTEMPTS:
                return True
        if function in self._unsuitable_functions:
            return False
        if is_due:
            return self._is_short_of_windows(function, samples)
        return self._needs_extra_window(function, samples)

    def add(self, function: BinaryFunction, now: float, counts: WindowCounts | None) -> None:
        """Record a window that began in this function. `counts` is None if it was cut short."""
        if counts is not None:
            self.taken.append(TracedWindow(now, function, counts))
            self._windows_by_function[function] += 1
            self.covered_functions.add(function)
        elif function not in self._windows_by_function:
            self._unsuitable_functions.add(function)

        was_due = now >= self._schedule.due
        if was_due and (counts is not None or self._attempts > _MOST_ATTEMPTS):
            self._attempts = 0
            self._schedule.advance(now)

    def weighted_counts(self, samples: AddressSamples) -> NDArray[np.float64]:
        """Return a row for each window, of its counts times the CPU time that it stands for.

        Each sample's time goes to the window nearest in time among those that began in the
        sample's function. A window that gets no time has no row.
        """
        if not self.taken:
            return np.empty((0, 1))
        window_moments = np.array([window.moment for window in self.taken])
        weights = np.zeros(len(self.taken))
        for function, function_samples in samples.by_function().items():
            indices = [i for i, window in enumerate(self.taken) if window.function == function]
            if not indices:
                continue
            sample_moments = np.array([sample.moment for sample in function_samples])
            # The gaps have a row for each sample, and a column for each of the function's windows.
            gaps = np.abs(sample_moments[:, np.newaxis] - window_moments[indices])
            nearest_windows = np.take(indices, gaps.argmin(axis=1))
            np.add.at(weights, nearest_windows, [sample.seconds for sample in function_samples])
        counts = np.array([window.counts for window in self.taken], dtype=float)
        return np.compress(weights > 0, counts * weights[:, np.newaxis], axis=0)

    def _is_short_of_windows(self, function: BinaryFunction, samples: AddressSamples) -> bool:
        """Return whether the function's priority for a window is at least half of the highest.

        A function's priority is the CPU time that each of its windows would stand for if it got
        one more.
        """
        priorities = {
            candidate: seconds / (1 + self._windows_by_function[candidate])
            for candidate, seconds in samples.seconds_by_function.items()
            if candidate not in self._unsuitable_functions
        }
        return 2 * priorities[function] >= max(priorities.values())

    def _needs_extra_window(self, function: BinaryFunction, samples: AddressSamples) -> bool:
        """Return whether the windows so far have missed this function, though it is notable."""
        if not self.taken or function in self.covered_functions:
            return False
        return (
            samples.seconds_by_function[function] > _NOTABLE_SHARE * samples.total_seconds
            and samples.count_by_function[function] >= _NOTABLE_SAMPLES
        )


def ratio_with_margin(numerators: ArrayLike, denominators: ArrayLike) -> tuple[float, float]:
    """Return the ratio of the two sums, and the half-width of its 95% confidence interval.

    Each array has a value for each window. The standard error is the jackknife's, which comes from
    how the ratio varies as each window in turn is left out.
    """
    numerators = np.asarray(numerators)
    denominators = np.asarray(denominators)
    leave_one_out_ratios = (numerators.sum() - numerators) / (denominators.sum() - denominators)
    standard_error = math.sqrt((len(denominators) - 1) * leave_one_out_ratios.var())
    # A window with little weight adds little knowledge, so Student's t takes its degrees of freedom
    # from the effective number of windows.
    effective_windows = denominators.sum() ** 2 / (denominators**2).sum()
    degrees_of_freedom = max(1, effective_windows - 1)
    margin = standard_error * special.stdtrit(degrees_of_freedom, _UPPER_QUANTILE)
    return float(numerators.sum() / denominators.sum()), float(margin)
