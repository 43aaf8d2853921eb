"""What a contender provides."""

from typing import NamedTuple, Protocol

from mmas_bench.contenders.process import Output
from mmas_bench.records.record import Measurements, Program
from mmas_bench.records.run import Run
from mmas_profiling.execution import Command


class Outcome(NamedTuple):
    measurements: Measurements
    tour: list[int] | None = None  # cities from 0


class Contender(Protocol):
    identity: Program | None  # for the record; None for the kernels, as the build says it

    def job(self, run: Run) -> Command: ...

    def read(self, run: Run, output: Output) -> Outcome:
        """Raises RunFailedError where the output cannot be trusted."""
