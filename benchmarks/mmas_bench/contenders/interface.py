"""The interface of a contender. The harness uses it alone, and never tests for a certain one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from mmas_bench.contenders.job import Job, Output
from mmas_bench.contenders.outcome import Outcome
from mmas_bench.contenders.solver_files import SolverFiles
from mmas_bench.records.record import Measurements, Program
from mmas_bench.records.run import Run
from mmas_core import Instance

# Such a function does further runs of a contender, in turns, and returns the CPU time of each.
MeasureCpuSeconds = Callable[[list[Run]], list[float]]


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What a contender supports."""

    # The harness can tell when its set-up ends, and so can leave that out of a time budget.
    marks_set_up: bool = False
    # It can be paused between short turns, because the pauses do not show in the time it reports.
    takes_turns: bool = False
    # It can repeat a run in the same process, without setting up again.
    repeats_runs: bool = False
    # It ends by itself when its time is up. The profiler needs that, as it stops nothing.
    keeps_deadline: bool = False
    # It refuses some runs, or caps the ants: see `refusal` and `most_ants`.
    has_limits: bool = False
    # With local search on, it uses a 3-opt of its own, which differs from the kernels'.
    has_own_local_search: bool = False


class Contender(ABC):
    """Something that can be timed: the kernels, ACOTSP, or a user's program or function.

    Attributes
    ----------
    takes
        The names of the settings and the budgets that it can be given.
    capabilities
        What it supports.
    identity
        What tells this program from another, for the record. None for the kernels, which the
        record's `build` describes.
    files
        The user's files that its runs depend on, which must not change while the study runs.
    kept_defaults
        The value that it uses for a setting that it knows by name but does not take from the study.
    """

    takes: frozenset[str]
    capabilities: Capabilities
    identity: Program | None
    files: SolverFiles
    kept_defaults: Mapping[str, object] = MappingProxyType({})

    @abstractmethod
    def job(self, run: Run) -> Job:
        """Return the command for a run, which starts in a folder that holds the instance."""

    @abstractmethod
    def read(self, run: Run, output: Output) -> Outcome:
        """Return what the run measured. Raise RunFailedError if the output cannot be trusted."""

    def refusal(self, instance: Instance, neighbors: int) -> str | None:
        """Return the limit that a run on this instance with this list size would break, if any."""
        return None

    def most_ants(self, wanted: int) -> int:
        """Return `wanted`, or the most ants that it can run if that is fewer."""
        return wanted

    def bytes_needed(self, run: Run) -> float:
        """Return about how much memory a run needs, or 0 if that is unknown.

        A contender that takes turns should know, since the runs of a round are in memory together.
        """
        return 0

    def with_overheads(
        self, run: Run, measured: Measurements, measure_cpu_seconds: MeasureCpuSeconds
    ) -> Measurements:
        """Return the measurements, allowing for any work that other contenders do not do."""
        return measured
