"""The outcome of one run of a contender, and the part of it that came within a time budget."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from mmas_bench.records.record import Measurements
from mmas_bench.records.run import RunFailedError
from mmas_core import Instance
from mmas_core.instances.instance import length_in_own_units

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
        measured = self.measurements
        times = [seconds for seconds, _ in measured.improvements]
        in_time = [position for position, seconds in enumerate(times) if seconds <= deadline]
        if not in_time:
            raise no_tour_failure(deadline, times)
        shortest = min(measured.improvements[position][1] for position in in_time)
        # The contender's tour is its final one, which may have come too late.
        tour = self.tour if shortest == measured.length else None

        kept = _thinned(in_time, times)
        by_deadline = replace(
            measured,
            length=shortest,
            improvements=tuple(measured.improvements[position] for position in kept),
            improvement_iterations=_counts_at(kept, measured.improvement_iterations),
            improvement_tours=_counts_at(kept, measured.improvement_tours),
        )
        return Outcome(by_deadline, tour)

    def in_units_of(self, instance: Instance) -> "Outcome":
        """Return the outcome with its lengths in the units of the instance's file."""
        if instance.unit == 1:
            return self
        convert = partial(length_in_own_units, instance)
        measured = self.measurements
        given_up = measured.given_up_length
        converted = replace(
            measured,
            length=convert(measured.length),
            improvements=tuple(
                (seconds, convert(length)) for seconds, length in measured.improvements
            ),
            given_up_length=None if given_up is None else convert(given_up),
        )
        return Outcome(converted, self.tour)


def no_tour_failure(deadline: float | None, tour_times: Iterable[float]) -> RunFailedError:
    """Return the failure of a run that had no tour in time, given the times of any later tours."""
    reason = "the solver reported no tour"
    if deadline:
        reason += f" within {deadline:g} s"
    first_time = min(tour_times, default=None)
    if first_time is not None:
        reason += f"; its first tour came after {first_time:.3g} s"
    return RunFailedError(reason)


def _counts_at(positions: list[int], counts: tuple[int, ...] | None) -> tuple[int, ...] | None:
    return tuple(counts[position] for position in positions) if counts else None


def _thinned(positions: list[int], times: Sequence[float]) -> list[int]:
    """Return these positions in `times` or, if they are many, the last in each 1% of elapsed time.

    Keeping the last means that no length is dated earlier than it was found.
    """
    if len(positions) <= _MOST_IMPROVEMENTS:
        return positions
    kept: list[int] = []
    latest_slot = None
    for position in positions:
        seconds = max(times[position], SHORTEST_SECONDS)
        slot = math.floor(math.log(seconds, _THINNING_FACTOR))
        if slot == latest_slot:
            kept.pop()
        kept.append(position)
        latest_slot = slot
    return kept
