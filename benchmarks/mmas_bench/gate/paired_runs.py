"""This module measures one round of one row: the same run in both builds, in short turns."""

import math
from itertools import chain
from pathlib import Path
from statistics import fmean, geometric_mean

from mmas_bench.gate.interleaved import BASE, NEW
from mmas_bench.gate.timer_process import (
    FeatureMissingError,
    TimerAnswer,
    TimerFailedError,
    TimerProcess,
    set_up_request,
)
from mmas_bench.measure.durations import default_timeout
from mmas_bench.measure.turns import take_turns
from mmas_bench.records.record import Measurements
from mmas_bench.records.run import Run, RunFailedError

# Each build runs each of its colonies this often. The number is even, so that each build goes first
# equally often.
_TURNS_PER_COLONY = 4


def measure_pair(
    run: Run, instance_file: Path, timers: list[TimerProcess], colonies: int
) -> list[Measurements]:
    """Return the measurements of the base and of the new build, from `colonies` colonies each.

    Raises FeatureMissingError or TimerFailedError if either build cannot do the run.
    """
    builds = [_BuildRuns(side, timer, run) for side, timer in enumerate(timers)]
    for colony in range(colonies):
        # The build that goes first changes from colony to colony, and from round to round.
        base_goes_first = (run.round + colony) % 2 == 1
        order = [BASE, NEW] if base_goes_first else [NEW, BASE]
        for side in order:
            builds[side].set_up_colony(instance_file)
        take_turns([builds[side] for side in order])
    return [build.measurements() for build in builds]


class _BuildRuns:
    """One build's runs in a round. Each run is short enough to be a turn."""

    def __init__(self, side: int, timer: TimerProcess, run: Run) -> None:
        self._side = side
        self._timer = timer
        self._run = run
        self._turn_seconds_by_colony: list[list[float]] = []
        self._queued_seconds_by_turn: list[float] = []
        self._length = 0

    def set_up_colony(self, instance_file: Path) -> None:
        """Have the timer replace its colony with a new one."""
        answer = self._ask(set_up_request(self._run, instance_file))
        if answer.lacks:
            raise FeatureMissingError(self._side, answer.lacks[0])
        self._turn_seconds_by_colony.append([])

    @property
    def progress(self) -> float:
        """The turns that the latest colony has had, or infinity once it has had them all."""
        turns = len(self._turn_seconds_by_colony[-1])
        return turns if turns < _TURNS_PER_COLONY else math.inf

    def take_turn(self) -> None:
        """Run the latest colony once from its start, and note the time."""
        answer = self._ask({"iterations": self._run.settings.iterations})
        seconds = answer.seconds
        if self._run.settings.threads == 1:
            # What is left is the time that the run would have taken with a core to itself. A wait
            # may have fallen just outside the run, so the CPU time is a lower limit.
            seconds = max(seconds - answer.queued_seconds, answer.cpu_seconds)
        self._turn_seconds_by_colony[-1].append(seconds)
        self._queued_seconds_by_turn.append(answer.queued_seconds)
        self._length = answer.length  # every turn has the same seed, and so the same tour

    def measurements(self) -> Measurements:
        """Return the round's measurements, whose time is the geometric mean of all the turns."""
        by_colony = self._turn_seconds_by_colony
        seconds = geometric_mean(chain.from_iterable(by_colony))
        iterations = self._run.settings.iterations or 1
        return Measurements(
            length=self._length,
            iterations=iterations,
            seconds_per_iteration=seconds / iterations,
            wall_seconds=seconds,
            improvements=(),
            queued_seconds=fmean(self._queued_seconds_by_turn),
            turn_seconds=tuple(tuple(turn_seconds) for turn_seconds in by_colony),
        )

    def _ask(self, request: dict[str, object]) -> TimerAnswer:
        """Return the timer's answer, after verifying its tour if it has one."""
        try:
            answer = self._timer.ask(request, default_timeout(self._run))
            if answer.tour is not None:
                self._run.check_tour(answer.tour, answer.length)
        except RunFailedError as failure:
            raise TimerFailedError(self._side, failure) from failure
        return answer
