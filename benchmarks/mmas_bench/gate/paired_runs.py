"""One round of one row of the gate: the same run in both builds, in short turns."""

import math
from pathlib import Path
from statistics import geometric_mean

from mmas_bench.gate.interleaved import BASE, NEW
from mmas_bench.gate.timer_process import TimerAnswer, TimerProcess
from mmas_bench.measure.durations import default_timeout
from mmas_bench.measure.turns import take_turns
from mmas_bench.records.record import Measurements
from mmas_bench.records.run import Run, RunFailedError

_TURNS_PER_COLONY = 4  # for each side; even, so that each goes first equally often


class FeatureMissingError(Exception):
    """One side's revision has no such kernel, setting or method."""

    def __init__(self, side: int, feature: str) -> None:
        super().__init__(side, feature)
        self.side = side
        self.feature = feature


class SideFailedError(Exception):
    """One side's run failed. Its process must not be used again."""

    def __init__(self, side: int, failure: RunFailedError) -> None:
        super().__init__(side, failure)
        self.side = side
        self.failure = failure


def measure_pair(
    run: Run, instance_file: Path, timers: list[TimerProcess], colonies: int
) -> list[Measurements]:
    """Return the measurements of the base and of the new side, from so many colonies each."""
    builds = [_BuildRuns(side, timer, run) for side, timer in enumerate(timers)]
    for colony in range(run.round, run.round + colonies):
        order = [BASE, NEW] if colony % 2 else [NEW, BASE]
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
        self._turn_seconds: list[list[float]] = []  # for each colony so far
        self._length = 0

    def set_up_colony(self, instance_file: Path) -> None:
        answer = self._ask({
            "file": str(instance_file),
            "rule": self._run.instance.rule,
            "settings": self._run.settings.kernel_arguments(),
        })  # fmt: skip
        if answer.lacks:
            raise FeatureMissingError(self._side, answer.lacks[0])
        self._turn_seconds.append([])

    @property
    def progress(self) -> float:
        """The turns that the latest colony has had, or infinity once it has had them all."""
        turns = len(self._turn_seconds[-1])
        return turns if turns < _TURNS_PER_COLONY else math.inf

    def take_turn(self) -> None:
        answer = self._ask({"iterations": self._run.settings.iterations})
        self._turn_seconds[-1].append(answer.seconds)
        self._length = answer.length  # every turn has the same seed, and so the same tour

    def measurements(self) -> Measurements:
        seconds = geometric_mean(turn for colony in self._turn_seconds for turn in colony)
        iterations = self._run.settings.iterations or 1
        return Measurements(
            length=self._length,
            iterations=iterations,
            seconds_per_iteration=seconds / iterations,
            wall_seconds=seconds,
            improvements=(),
            turn_seconds=tuple(map(tuple, self._turn_seconds)),
        )

    def _ask(self, request: dict[str, object]) -> TimerAnswer:
        try:
            answer = self._timer.ask(request, default_timeout(self._run))
            if answer.tour is not None:
                self._run.check_tour(answer.tour, answer.length)
        except RunFailedError as failure:
            raise SideFailedError(self._side, failure) from failure
        return answer
