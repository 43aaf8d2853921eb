"""From the tours that a solver hands over to the one that counts, and the way to it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from mmas_bench.contenders.outcome import Improvement, Outcome, no_tour
from mmas_bench.records.record import Measurements
from mmas_bench.records.run import Run


class Scored(NamedTuple):
    seconds: float
    length: int
    tour: NDArray[np.int64]


def timed(run: Run, wall_seconds: float, own_seconds: float | None = None) -> Measurements:
    """With no tour yet."""
    iterations, seconds = run.settings.iterations, max(own_seconds or wall_seconds, 1e-6)
    return Measurements(
        length=0,
        improvements=(),
        iterations=iterations,
        seconds_per_iteration=seconds / iterations if iterations else None,
        reported_seconds=own_seconds,
        wall_seconds=wall_seconds,
    )


def last_tour(
    run: Run,
    times: Measurements,
    tours: Sequence[Scored],
    grace: float,
    said: Iterable[Improvement] = (),
) -> Outcome:
    """Until `grace` is over, a tour counts as at the deadline. `said` fills in the curve."""
    deadline = run.settings.seconds or math.inf
    if not (in_time := [each for each in tours if each.seconds <= max(deadline, grace)]):
        raise no_tour(run.settings.seconds, (each.seconds for each in tours))
    last, shortest = in_time[-1], min(each.length for each in in_time)
    known = [(min(each.seconds, deadline), each.length) for each in in_time]
    steps: list[Improvement] = []
    for step in sorted([*known, *(step for step in said if step[0] <= deadline)]):
        if last.length <= step[1] < (steps[-1][1] if steps else math.inf):
            steps.append(step)
    is_late = last.seconds > deadline and steps[-1][0] == deadline
    measurements = replace(
        times,
        length=last.length,
        improvements=tuple(steps),
        is_scored=True,
        given_up_length=shortest if shortest < last.length else None,
        late_seconds=last.seconds - deadline if is_late else None,
    )
    return Outcome(measurements, last.tour.tolist())
