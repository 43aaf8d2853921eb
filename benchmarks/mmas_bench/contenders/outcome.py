"""What one run of a contender gave."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from mmas_bench.records.record import Measurements
from mmas_bench.records.run import RunFailedError

Improvement = tuple[float, float]  # the seconds after which a better tour came, and its length

_MOST_IMPROVEMENTS = 500  # more are thinned out
_THINNING_FACTOR = 1.01


class Outcome(NamedTuple):
    """A run's measurements, and its best tour if the contender delivers one."""

    measurements: Measurements
    tour: list[int] | None = None  # cities from 0

    def by_deadline(self, seconds: float | None) -> "Outcome":
        """Return the outcome without the tours that came after the time budget, if there is one.

        Raises RunFailedError if that leaves no tour.
        """
        if seconds is None:
            return self
        improvements = self.measurements.improvements
        in_time = [(at, length) for at, length in improvements if at <= seconds]
        if not in_time:
            raise no_tour(seconds, [at for at, _ in improvements])
        shortest = min(length for _, length in in_time)
        tour = self.tour if shortest == self.measurements.length else None
        measurements = replace(self.measurements, length=shortest, improvements=_thinned(in_time))
        return Outcome(measurements, tour)


def no_tour(deadline: float | None, tour_times: Iterable[float]) -> RunFailedError:
    """Return the failure of a run that had no tour in time, given the times of any later ones."""
    reason = "it reported no tour"
    if deadline:
        reason += f" within {deadline:g} s"
    first_time = min(tour_times, default=None)
    if first_time is not None:
        reason += f"; its first came after {first_time:.3g} s"
    return RunFailedError(reason)


def _thinned(improvements: list[Improvement]) -> tuple[Improvement, ...]:
    """Keep only the last improvement in each 1% of time, if there are many.

    Keeping the last means that no length is dated earlier than it was found.
    """
    if len(improvements) <= _MOST_IMPROVEMENTS:
        return tuple(improvements)
    kept: list[Improvement] = []
    latest_slot = None
    for seconds, length in improvements:
        slot = math.floor(math.log(max(seconds, 1e-6), _THINNING_FACTOR))
        if slot == latest_slot:
            kept.pop()
        kept.append((seconds, length))
        latest_slot = slot
    return tuple(kept)
