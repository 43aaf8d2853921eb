"""This module picks the tour that counts among those that a user's solver delivered.

The last tour that came in time counts, even if an earlier one was shorter.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from mmas_bench.contenders.outcome import SHORTEST_SECONDS, Improvement, Outcome, no_tour_failure
from mmas_bench.records.record import Measurements
from mmas_bench.records.run import Run


class ScoredTour(NamedTuple):
    """A valid tour of a solver's, with the length that the harness worked out."""

    seconds: float  # when the solver delivered it
    length: int
    cities: NDArray[np.int64]


def deadline_of(run: Run) -> float:
    """Return the run's time budget in seconds, or infinity under an iteration budget."""
    return run.settings.seconds or math.inf


def time_measurements(
    run: Run, wall_seconds: float, reported_seconds: float | None = None
) -> Measurements:
    """Return measurements that hold a solver's times. The caller fills in the lengths.

    The time per iteration rests on the time that the solver reported, if it reported one.
    """
    iterations = run.settings.iterations
    seconds = max(reported_seconds or wall_seconds, SHORTEST_SECONDS)
    return Measurements(
        length=0,
        improvements=(),
        iterations=iterations,
        seconds_per_iteration=seconds / iterations if iterations else None,
        reported_seconds=reported_seconds,
        wall_seconds=wall_seconds,
    )


def outcome_of_last_tour(
    run: Run,
    times: Measurements,
    tours: Sequence[ScoredTour],
    accepted_until: float,
    printed_improvements: Iterable[Improvement] = (),
) -> Outcome:
    """Return the outcome of the last tour that came in time. Raise RunFailedError if none did.

    Parameters
    ----------
    run
        The run, which gives the deadline.
    times
        The result of `time_measurements`.
    tours
        The solver's tours, the earliest first.
    accepted_until
        The deadline, or the end of the grace period if the solver is allowed that. A tour from the
        grace period counts as if it had come at the deadline.
    printed_improvements
        The lengths that the solver printed, which add points to the curve of improvements.
    """
    accepted = [tour for tour in tours if tour.seconds <= accepted_until]
    if not accepted:
        raise no_tour_failure(run.settings.seconds, [tour.seconds for tour in tours])
    last = accepted[-1]
    shortest_length = min(tour.length for tour in accepted)

    deadline = deadline_of(run)
    points = [Improvement(min(tour.seconds, deadline), tour.length) for tour in accepted]
    points += [point for point in printed_improvements if point.seconds <= deadline]
    curve = _curve_down_to(last.length, points)

    # A tour from the grace period is late only if its length had not been reached before.
    is_late = last.seconds > deadline and curve[-1].seconds == deadline
    measurements = replace(
        times,
        length=last.length,
        improvements=tuple(curve),
        is_scored=True,
        given_up_length=shortest_length if shortest_length < last.length else None,
        late_seconds=last.seconds - deadline if is_late else None,
    )
    return Outcome(measurements, last.cities.tolist())


def _curve_down_to(final_length: int, points: list[Improvement]) -> list[Improvement]:
    """Return, in order of time, the points that improve on all before them.

    A point below the final length is left out, because the solver did not keep that tour.
    """
    curve = []
    best_length = math.inf
    for point in sorted(points):
        if final_length <= point.length < best_length:
            curve.append(point)
            best_length = point.length
    return curve
