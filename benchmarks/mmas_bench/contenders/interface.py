"""What a contender provides."""

from typing import NamedTuple, Protocol

from msgspec.structs import replace

from mmas_bench.contenders.process import Output
from mmas_bench.records.record import Measurements, Program
from mmas_bench.records.run import Run, RunFailedError
from mmas_profiling.execution import Command


class Outcome(NamedTuple):
    measurements: Measurements
    tour: list[int] | None = None  # cities from 0

    def by_deadline(self, seconds: float | None) -> "Outcome":
        """Without the tours that it found after its time was up."""
        found = self.measurements.improvements
        if seconds is None:
            return self
        if not (in_time := tuple(step for step in found if step[0] <= seconds)):
            first = f"; its first came after {min(found)[0]:.3g} s" if found else ""
            raise RunFailedError(f"it reported no tour within {seconds:g} s{first}")
        length = min(length for _, length in in_time)
        tour = self.tour if length == self.measurements.length else None
        return Outcome(replace(self.measurements, length=length, improvements=in_time), tour)


class Contender(Protocol):
    identity: Program | None  # for the record; None for the kernels, as the build says it

    def job(self, run: Run) -> Command: ...

    def read(self, run: Run, output: Output) -> Outcome:
        """Raises RunFailedError where the output cannot be trusted."""
