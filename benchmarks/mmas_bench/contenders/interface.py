"""What a contender provides."""

from typing import Protocol

from mmas_bench.process import Job, Output
from mmas_bench.runs import Json, Run


class Contender(Protocol):
    def identity(self) -> Json | None:
        """Which program this is, for the record. None for the kernels: the build says it."""

    def job(self, run: Run) -> Job: ...

    def read(self, run: Run, output: Output) -> Json:
        """The run's measurements. Raises RunFailedError where the output cannot be trusted."""
