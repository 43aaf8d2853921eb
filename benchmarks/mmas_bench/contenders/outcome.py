"""The outcome of one run of a contender, and the part of it that came within a time budget."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from mmas_bench.records.record import Measurements
from mmas_bench.records.run import RunFailedError

# A shorter time is raised to this one wherever a time must be above 0.
SHORTEST_SECONDS = 1e-6

_MOST_IMPROVEMENTS = 500  # more are thinned out
_THINNING_FACTOR = 1.01  # each slot of time ends this many times as late as it begins


class Improvement(NamedTuple):
    """The length of a better tour, and the time into the run at which it was found."""

    seconds: float
    length: float


class Outcome(NamedTuple):
    """A run's measurements, and its best tour if the contender delivers one."""

    measurements: Measurements
    tour: list[int] | None = None  # cities from 0

    def by_deadline(self, deadline: float | None) -> "Outcome":
        """Return the outcome without the tours that came after the time budget, if there is one.

        Raises RunFailedError if that leaves no tour.
        """
        if deadline is None:
            return self
        improvements = self.measurements.improvements
        in_time = [
            Improvement(seconds, length) for seconds, length in improvements if seconds <= deadline
        ]
        if not in_time:
            raise no_tour_failure(deadline, [seconds for seconds, _ in improvements])
        shortest = min(improvement.length for improvement in in_time)
        # The contender's tour is its final one, which may have come too late.
        tour = self.tour if shortest == self.measurements.length else None
        measurements = replace(self.measurements, length=shortest, improvements=_thinned(in_time))
        return Outcome(measurements, tour)


def no_tour_failure(deadline: float | None, tour_times: Iterable[float]) -> RunFailedError:
    """Return the failure of a run that had no tour in time, given the times of any later tours."""
    reason = "the solver reported no tour"
    if deadline:
        reason += f" within {deadline:g} s"
    first_time = min(tour_times, default=None)
    if first_time is not None:
        reason += f"; its first tour came after {first_time:.3g} s"
    return RunFailedError(reason)


def _thinned(improvements: list[Improvement]) -> tuple[Improvement, ...]:
    """Return the improvements or, if there are many, only the last in each 1% of elapsed time.

    Keeping the last means that no length is dated earlier than it was found.
    """
    if len(improvements) <= _MOST_IMPROVEMENTS:
        return tuple(improvements)
    kept: list[Improvement] = []
    latest_slot = None
    for improvement in improvements:
        seconds = max(improvement.seconds, SHORTEST_SECONDS)
        slot = math.floor(math.log(seconds, _THINNING_FACTOR))
        if slot == latest_slot:
            kept.pop()
        kept.append(improvement)
        latest_slot = slot
    return tuple(kept)
