"""What a contender provides."""

from typing import NamedTuple, Protocol

from mmas_bench.contenders.process import Job, Output
from mmas_bench.records.record import Measurements, Program
from mmas_bench.records.run import Run


class Outcome(NamedTuple):
    measurements: Measurements
    tour: list[int] | None = None  # cities from 0


class Contender(Protocol):
    def identity(self) -> Program | None:
        """Which program this is, for the record. None for the kernels: the build says it."""

    def job(self, run: Run) -> Job: ...

    def read(self, run: Run, output: Output) -> Outcome:
        """Raises RunFailedError where the output cannot be trusted."""
