"""This module defines the record of one run.

The fields' names are the keys in `runs.jsonl`, so they never change. A field that is added needs a
default, or a step in `upgrade.py`. A field that is UNSET is left out of the stored record.
"""

import math
import sys
from collections.abc import Callable
from enum import Enum, auto
from typing import Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from mmas_bench.records.run import WHOLE_RUNS, Clock, Kind, Method, Role
from mmas_bench.records.settings import RunSettings
from mmas_profiling.interface import METRICS, Ceilings, HotSpot, Reading
from mmas_results.notes import GateNote, PlanNote, RowNote

SCHEMA = 1

# A run is crowded if a thread waited for a core for longer than both of these.
_HARMLESS_WAIT_SHARE = 0.1  # of the run's wall time
_HARMLESS_WAIT_SECONDS = 0.001  # waking a thread takes a moment even on an idle host

# msgspec checks these ranges when a record is loaded.
Count = Annotated[int, Meta(ge=1, le=sys.maxsize)]
Amount = Annotated[float, Meta(ge=0, le=sys.float_info.max)]
Length = Annotated[int, Meta(ge=0, le=sys.maxsize)] | Amount  # a solver may report a fraction
_Positive = Annotated[float, Meta(gt=0)]

# The facts that tell one executable from another: its hashes, and a solver's table in the study.
Program = dict[str, str | tuple[str, ...] | dict[str, str] | None]
# A function that shows a warning to the user.
Warn = Callable[[str], None]


class Host(Struct, frozen=True, kw_only=True):
    """The machine that a run was on. None stands for unknown."""

    name: str  # `MMAS_BENCH_HOST` if that is set, or else the machine's network name
    cpu: str  # the CPU's name, with its family and model
    architecture: str | None = None  # such as "x86_64"
    isas: tuple[str, ...] = ()  # the instruction sets that the kernels can use there
    physical_cores: int | None = None
    logical_cores: int | None = None  # counting each hardware thread
    usable_cores: int | None = None  # the cores that the harness was allowed to use
    system: str | None = None  # the operating system and its release
    python: str | None = None  # Python's version


class Build(Struct, frozen=True, kw_only=True):
    """The build of the kernels that ran. None stands for unknown."""

    version: str | None = None  # of the package
    commit: str | None  # ends in "-dirty" if there were uncommitted changes
    compiler: str | None  # the C compiler's name and version
    flags: str | None = None  # the compiler's flags, followed by those for each instruction set
    source_sha256: str | None = None  # of the sources of `mmas_core`
    binary_sha256: str | None = None  # of the compiled kernels


class InstanceFacts(Struct, frozen=True):
    """What a record keeps of its instance."""

    name: str
    cities: Count
    content_hash: str  # tells apart two different instances that have the same name
    optimum: Count | None  # the length of an optimal tour, if that is known
    lower_bound: Length | None = None  # a proven bound on that length, where it is not known
    # All lengths in a record are in the file's own units, and each distance is a multiple of this.
    unit: _Positive = 1
    set_name: str | None = None  # of the set that the instance belongs to
    reference_length: _Positive | None = None  # the length that the set's author gives for it

    @property
    def row_name(self) -> str:
        """The name under which a report shows the instance, which is its set's if it has one."""
        return self.set_name or self.name


class Measurements(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What a timed run measured. A field is None where the contender does not give it."""

    length: Length  # of the run's final tour
    iterations: Count | None  # that the run did
    seconds_per_iteration: Annotated[float, Meta(gt=0, le=sys.float_info.max)] | None
    wall_seconds: Amount
    # For each new best tour: the seconds after which it was found, and its length.
    improvements: tuple[tuple[Amount, Length], ...]

    # For each of `improvements`: its iteration, and the tours that were built by that iteration's
    # end. Only the kernels and ACOTSP give these.
    improvement_iterations: tuple[Count, ...] | None = None
    improvement_tours: tuple[Count, ...] | None = None
    # The CPU time that ACOTSP reports.
    cpu_seconds: Amount | None = None
    # The part of `cpu_seconds` that ACOTSP takes even with no iterations. It is left out of
    # `seconds_per_iteration`.
    surplus_seconds: Amount | None = None
    # The part of `cpu_seconds` that ACOTSP spends on statistics of its colony. It is an estimate,
    # which noise can make negative.
    statistics_seconds: float | None = None
    # The time that a user's solver reports for itself.
    reported_seconds: Amount | None = None

    # The parts of a kernel's `wall_seconds` that went to building tours, including local search,
    # and to updating trails and weights.
    construction_seconds: Amount | None = None
    update_seconds: Amount | None = None
    # The CPU time of each of a kernel's threads, without its waiting at barriers.
    thread_seconds: tuple[Amount, ...] | None = None
    # The threads' mean CPU time over the busiest thread's, from 0 to 1. This is the paper's TU.
    thread_usage: Amount | None = None
    # The part of `thread_seconds` that went to work that the threads cannot share.
    serial_seconds: Amount | None = None
    # The longest total time for which one thread waited for a core.
    queued_seconds: Amount | None = None
    # The most memory that the run's process held.
    peak_memory_bytes: int | None = None
    # The environment variables with which OpenMP was set up.
    openmp: dict[str, str] | None = None
    # The steps for which an ant had to weigh a neighbour list, where a kernel counts them.
    list_steps: Amount | None = None

    # Whether the harness computed a solver's `length` from the tour that the solver delivered.
    is_scored: bool = False
    # The length of a shorter tour that a solver delivered before its last one.
    given_up_length: Length | None = None
    # The time for setting up that was on the clock before `wall_seconds` began.
    set_up_seconds: Amount | None = None
    # How long after the deadline a solver delivered its tour.
    late_seconds: Amount | None = None

    # Only the gate fills these in. The first has the time of each turn, for each colony.
    turn_seconds: tuple[tuple[_Positive, ...], ...] = ()
    # In a row's first round: the instructions of the run that was counted, and a hash of its tour.
    instructions: Count | None = None
    counted_tour_sha256: str | None = None

    @property
    def clock_seconds(self) -> float:
        """The run's whole time on the clock, which includes its set-up if that was timed."""
        return (self.set_up_seconds or 0) + self.wall_seconds

    @property
    def is_crowded(self) -> bool:
        """Whether a thread waited for a core for long enough to show in the time."""
        harmless_seconds = max(_HARMLESS_WAIT_SHARE * self.wall_seconds, _HARMLESS_WAIT_SECONDS)
        return (self.queued_seconds or 0) > harmless_seconds


class StoredTour(Struct, frozen=True):
    """A tour, with what a report needs to draw it without the instance's file."""

    cities: list[int]  # in the order of the tour, numbered from 1
    rule: str  # the instance's rule for distances
    points: list[tuple[float, ...]] | None  # in the order of the tour; None for a distance matrix

    def __post_init__(self) -> None:
        if not self.points:
            return
        dimensions = set(map(len, self.points))
        if dimensions not in ({2}, {3}):
            raise ValueError("points must all have two coordinates, or all three")


class Rung(Struct, frozen=True):
    """The times of a kernel's scan on a matrix that fits one cache level."""

    kernel: str
    isa: str
    level: str  # "L1", "L2" and so on, or "memory"
    matrix_bytes: Count
    seconds: tuple[_Positive, ...]  # the time to scan 16 weights, in each round


class Limits(Struct, frozen=True):
    """The measurements of what limits a kernel's speed on the host."""

    ceilings: Ceilings  # the host's bandwidths and vector rate
    ladder: tuple[Rung, ...]  # a rung for each kernel and cache level, from the smallest level up


class Interleaving(Struct, frozen=True):
    """What the two series of one `mmas-bench compare` share, whose runs took turns."""

    id: str  # a random name for the comparison
    tests: Count  # the number of tests that the comparison's intervals are corrected for
    notes: tuple[GateNote, ...] = ()


class ChangedFunction(Struct, frozen=True):
    """What a function cost on the two sides of a comparison, in instructions or in seconds."""

    function: str
    base: int | float
    new: int | float
    line: str | None = None  # the new side's line that explains most of a growth, as "file:line"


class Header(Struct, frozen=True, kw_only=True):
    """The fields that all records of one series on one host share."""

    schema: int  # the version of the format, which is `SCHEMA`
    series: str  # the series' identifier
    study: str  # the study's name
    study_text: str = ""  # the content of the study's file
    study_is_built_in: bool = False
    split: bool = False  # whether the study's cells were shared out among several hosts
    plan_sha256: str | None = None  # tells whether a later command may continue the series
    planned: int  # the number of runs, without any that `precision` or `minutes` adds
    precision: float | None = None  # the margin that the study asks of its speed-ups, in percent
    minutes: float | None = None  # the time that the study may fill with further rounds
    max_runs: int | None = None  # the most rounds that a cell may have with those further rounds
    baseline: str  # the baseline's name, or `NO_BASELINE`
    host: Host
    build: Build
    interleaving: Interleaving | UnsetType = UNSET  # only in the records of the gate

    @property
    def adds_rounds(self) -> bool:
        """Whether the study may add rounds to those that it planned."""
        return bool(self.precision or self.minutes)


class KeptRun(Struct, frozen=True, array_like=True):
    """An earlier run that does duty for a run of a changed plan. It is stored as a list."""

    # These three identify the earlier record.
    series: str
    earlier_index: int
    attempt: int
    # The others are its fields in the changed plan.
    index: int
    cell: int
    entry: int
    round: int
    role: Role
    extra: bool
    notes: int  # a position in `Continuation.notes`
    is_only_for_speedups: bool


class Continuation(Struct, frozen=True, kw_only=True):
    """How a series takes over from an earlier one, after the study was changed."""

    header: Header  # of the new series
    replaces: str  # the earlier series' identifier
    kept: tuple[KeptRun, ...]
    notes: tuple[tuple[PlanNote, ...], ...]  # each distinct value of the kept runs' `notes`
    instances: tuple[InstanceFacts, ...]  # of the kept runs, since their references may be new
    redone: tuple[str, ...] = ()  # the contenders whose earlier runs must never count again

    def __post_init__(self) -> None:
        if not all(0 <= run.notes < len(self.notes) for run in self.kept):
            raise ValueError("a kept run refers to notes that are not there")


class Standing(Enum):
    """What a run of an earlier series counts for, in the series that took over."""

    KEPT = auto()  # it counts like any other run
    # It is a baseline's run that was done again. It still counts in the speed-ups of the contenders
    # that were timed beside it.
    ONLY_FOR_SPEEDUPS = auto()
    REPLACED = auto()  # it counts in nothing, but would again if the study were changed back
    DISCARDED = auto()  # it counts in nothing, because of `--redo`


class Inherited(Struct, frozen=True):
    """Where a run of an earlier series stood in that series, and what it counts for now."""

    series: str
    index: int
    cell: int
    standing: Standing


class Record(Header, frozen=True, kw_only=True):
    """Everything that is kept of one run: what was asked, under which conditions, and the result.

    Making a record raises ValueError if its results do not fit its `kind` and `status`.
    """

    # What was asked.
    index: int  # the run's position in the plan
    kind: Kind  # whether the run was timed or profiled
    role: Role
    method: Method = WHOLE_RUNS  # whether it ran in one piece, or took short turns with others
    clock: Clock | None = None  # the harness's clock, or None if the contender's own was used
    cell: int  # the number of its cell among the cells of its instance
    entry: int = 0  # equal for the runs on a set's instances that have one combination of settings
    round: int  # counted from 0
    attempt: Annotated[int, Meta(ge=0, le=sys.maxsize)] = 0  # at that round, counted from 0
    extra: bool = False  # whether an `[[also]]` table asked for it, so that it is not in Table I
    settings: RunSettings
    instance: InstanceFacts
    notes: tuple[PlanNote, ...]  # what a reader of its numbers must know
    program: Program | None = None  # for ACOTSP and users' solvers

    # The conditions as the run started.
    started: str | None = None  # the time in UTC, in ISO format
    load_average: float | None = None  # the host's, over the last minute
    governor: str | None = None  # the CPU's frequency governor, if the host shows it
    turbo: bool | None = None  # whether the CPU's turbo mode was on, if the host shows it

    # How it ended. All but `status` are for a failed run.
    status: Literal["ok", "failed"]
    reason: str | None = None
    traceback: str | None = None  # of a user's function
    stdout_tail: str | UnsetType = UNSET  # the end of the standard output
    stderr_tail: str | UnsetType = UNSET  # the end of the standard error

    # The results.
    measurements: Measurements | None = None  # of a timed run that succeeded, and of no other
    counters: dict[str, Reading] | UnsetType = UNSET  # by metric; likewise of a profiled run
    hot_spots: tuple[HotSpot, ...] | UnsetType = UNSET  # the functions that took the most time
    # The number of equally weighted samples that would tell as much as those behind `hot_spots`.
    effective_samples: _Positive | UnsetType = UNSET
    limits: Limits | UnsetType = UNSET  # only with a plan's first profiled run
    repeats: int | UnsetType = UNSET  # how often a short run was repeated
    tour: StoredTour | UnsetType = UNSET  # only if it is the series' shortest so far
    # The gate keeps these in the new side's first record of a row. The first has the instructions
    # of every function. The second has the seconds per iteration of those that clearly grew.
    counted_functions: tuple[ChangedFunction, ...] | UnsetType = UNSET
    sampled_functions: tuple[ChangedFunction, ...] | UnsetType = UNSET

    # One record of a series that takes over from another carries this: see `continuations.py`.
    continuation: Continuation | UnsetType = UNSET
    # Only `continuations.py` sets this, and it is never stored.
    inherited: Inherited | UnsetType = UNSET

    # Only `upgrade.py` sets these two, and they are never stored. The first names the settings that
    # the contender did not take, although `settings` has values for them.
    settings_not_taken: tuple[str, ...] | UnsetType = UNSET
    upgrade_notes: tuple[RowNote, ...] | UnsetType = UNSET  # further cautions on the run's numbers

    def __post_init__(self) -> None:
        self._check_results_of("timing", "measurements", is_present=bool(self.measurements))
        self._check_results_of("profile", "counters", is_present=bool(self.counters))
        if self.tour and not self.measurements:
            raise ValueError("`$.tour` needs measurements")
        for metric, reading in (self.counters or {}).items():
            if metric not in METRICS or not _is_complete(reading):
                raise ValueError(f"`$.counters.{metric}` is unknown, or lacks a number or a reason")

    def _check_results_of(self, kind: Kind, field: str, *, is_present: bool) -> None:
        """Raise ValueError unless the field is present just if a run of this kind succeeded."""
        is_expected = self.status == "ok" and self.kind == kind
        if is_present != is_expected:
            raise ValueError(f"`$.{field}` must be there if, and only if, a {kind} run was ok")

    @property
    def standing(self) -> Standing | None:
        """What the run counts for if it is from an earlier series, and otherwise None."""
        return self.inherited.standing if self.inherited else None

    @property
    def is_retired(self) -> bool:
        """Whether the run is from an earlier version of the study, and counts in nothing."""
        return self.standing in (Standing.REPLACED, Standing.DISCARDED)

    @property
    def measured_in(self) -> str:
        """The identifier of the series in which the run was done."""
        return self.inherited.series if self.inherited else self.series

    @property
    def is_checked(self) -> bool:
        """Whether the run's length, if it has one, rests on a tour that the harness scored."""
        return self.settings.is_kernel or not self.measurements or self.measurements.is_scored

    @property
    def file_hashes(self) -> dict[str, str]:
        """The SHA-256 of each of a solver's files of code and of data, if the record has them."""
        hashes: dict[str, str] = {}
        for key in ("code_sha256", "data_sha256"):
            by_name = (self.program or {}).get(key)
            if isinstance(by_name, dict):
                hashes |= by_name
        return hashes


def _is_complete(reading: Reading) -> bool:
    """Return whether a reading has a value or a reason, and all its numbers are usable."""
    if reading.value is None and not reading.reason:
        return False
    numbers = [
        number for number in (reading.value, reading.low, reading.high) if number is not None
    ]
    lacks_one_number = len(numbers) == 2  # a value stands alone, or with both ends of its interval
    return not lacks_one_number and math.isfinite(sum(numbers))
