"""What a contender provides."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple, Protocol

from msgspec.structs import replace

from mmas_bench.contenders.job import Job, Output
from mmas_bench.contenders.solver_files import SolverFiles
from mmas_bench.records.record import Measurements, Program
from mmas_bench.records.run import Run, RunFailedError

Step = tuple[float, float]  # seconds, and the length that it had then

_MOST_STEPS = 500
_THINNED_GAP = 1.01


class Outcome(NamedTuple):
    measurements: Measurements
    tour: list[int] | None = None  # cities from 0

    def by_deadline(self, seconds: float | None) -> "Outcome":
        """Without the tours that it found after its time was up."""
        found = self.measurements.improvements
        if seconds is None:
            return self
        if not (in_time := [step for step in found if step[0] <= seconds]):
            raise no_tour(seconds, (at for at, _ in found))
        length = min(length for _, length in in_time)
        tour = self.tour if length == self.measurements.length else None
        return Outcome(replace(self.measurements, length=length, improvements=_few(in_time)), tour)


class Contender(Protocol):
    identity: Program | None  # for the record; None for the kernels, as the build says it
    files: SolverFiles  # which must not change while the study runs
    takes: frozenset[str]  # the settings and the budgets that it can be told
    marks_set_up: bool  # the harness can tell when its set-up ends

    def job(self, run: Run) -> Job: ...

    def read(self, run: Run, output: Output) -> Outcome:
        """Raises RunFailedError where the output cannot be trusted."""


def no_tour(deadline: float | None, times: Iterable[float]) -> RunFailedError:
    first = min(times, default=None)
    within = f" within {deadline:g} s" if deadline else ""
    late = "" if first is None else f"; its first came after {first:.3g} s"
    return RunFailedError(f"it reported no tour{within}{late}")


def _few(steps: list[Step]) -> tuple[Step, ...]:
    """Of many, the last in each 1% of time, so that none is dated too early."""
    if len(steps) <= _MOST_STEPS:
        return tuple(steps)
    slots = [math.floor(math.log(max(at, 1e-6), _THINNED_GAP)) for at, _ in steps]
    ends = [slot != following for slot, following in pairwise([*slots, None])]
    return tuple(step for step, is_last in zip(steps, ends, strict=True) if is_last)
