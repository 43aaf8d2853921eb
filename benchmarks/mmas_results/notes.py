"""Notes: what a reader of the numbers must be told, as values and not as sentences.

The harness makes notes, and only `mmas_reports.wording` puts them into words. So rewording a note
never changes what the program does. A note's class says what kind it is, and equal notes are shown
once. In the fields, `contender` is a name from the study, and `metric` is L1HR, VI or TU.
"""

from collections.abc import Callable
from enum import Enum, StrEnum, auto
from typing import ClassVar

from msgspec import Struct


class Severity(Enum):
    """How much a note matters to a reader."""

    WARNING = auto()  # it can change a conclusion
    DETAIL = auto()  # it describes the method or a choice of the study, or explains an empty cell


class _Warning(Struct, frozen=True, tag_field="code"):
    """The base of the notes that are warnings."""

    severity: ClassVar[Severity] = Severity.WARNING


class _Detail(Struct, frozen=True, tag_field="code"):
    """The base of the notes that are details."""

    severity: ClassVar[Severity] = Severity.DETAIL


# Notes on a study's plan. Records store these, so their codes and field names must never change.


class SerialBaseline(_Warning, frozen=True, tag="serial-baseline"):
    """Speed-ups are over the kernel `serial`, and not over ACOTSP."""


class NoBaseline(_Detail, frozen=True, tag="no-baseline"):
    """The study has no baseline, and so no speed-ups."""


class TimeBudget(_Detail, frozen=True, tag="time-budget"):
    """The study's budget is a time, so it has no speed-ups per iteration."""


class OwnLocalSearch(_Detail, frozen=True, tag="own-local-search"):
    """Local search is on, and this contender's 3-opt is not the kernels'."""

    contender: str


class CountersOff(_Detail, frozen=True, tag="counters-off"):
    """The study asks for no counters."""


class CounterUnavailable(_Detail, frozen=True, tag="counter-unavailable"):
    """No source can measure this metric on the host."""

    metric: str
    reason: str


class CounterSourceDistrusted(_Detail, frozen=True, tag="counter-source-distrusted"):
    """The preferred source seems to work but miscounts, so another was used."""

    metric: str
    distrusted: str
    reason: str
    used: str


class StandIns(_Warning, frozen=True, tag="stand-ins"):
    """These TSPLIB instances were not found, and generated ones of their sizes were used."""

    instances: tuple[str, ...]


class ScaledInstance(_Detail, frozen=True, tag="scaled-instance"):
    """The study multiplies this instance's distances."""

    instance: str
    scale: float


class IgnoredSetting(_Warning, frozen=True, tag="ignored-setting"):
    """A user's function has its own default for a setting that the study gives."""

    contender: str
    setting: str
    asked: tuple[str, ...]  # the study's values, as JSON
    default: str


class AntsCapped(_Detail, frozen=True, tag="ants-capped"):
    """Every contender ran fewer ants than were asked for, because one of them takes no more."""

    instance: str
    ants: int
    asked: int
    capped_by: str


class PointsMerged(_Warning, frozen=True, tag="points-merged"):
    """A kernel merged the cities that lie at one point, and so solved a smaller instance."""

    contender: str
    instance: str
    cities: int
    distinct_points: int


class RunRefused(_Warning, frozen=True, tag="run-refused"):
    """A contender was left out, because the instance or the list size is beyond its limits."""

    contender: str
    instance: str
    neighbors: int
    reason: str
    loses_speedup: bool  # it is the baseline of a study that measures speed-ups


class DepositsEvaporate(_Warning, frozen=True, tag="deposits-evaporate"):
    """A kernel deposits first with a rho so near 1 that ants hardly see the deposit."""

    rho: float


class TooManyThreads(_Warning, frozen=True, tag="too-many-threads"):
    """Some runs had more threads than the host has usable cores."""

    cores: int


class ToursRoundedUp(_Warning, frozen=True, tag="tours-rounded-up"):
    """A contender built more tours than the budget, which is no multiple of its ants."""

    contender: str
    instance: str
    asked: int
    built: int


class SetsNotProfiled(_Detail, frozen=True, tag="sets-not-profiled"):
    """The study allows counters, but the runs on its sets get none."""


class RevisionLacksFeature(_Warning, frozen=True, tag="revision-lacks-feature"):
    """The gate left out some rows, because a revision has no such kernel, setting or method."""

    revision: str
    feature: str


class StoredSentence(_Warning, frozen=True, tag="stored-sentence"):
    """A note from an older record, which holds only its words."""

    text: str


PlanNote = (
    SerialBaseline
    | NoBaseline
    | TimeBudget
    | OwnLocalSearch
    | CountersOff
    | CounterUnavailable
    | CounterSourceDistrusted
    | StandIns
    | ScaledInstance
    | IgnoredSetting
    | AntsCapped
    | PointsMerged
    | RunRefused
    | DepositsEvaporate
    | TooManyThreads
    | ToursRoundedUp
    | SetsNotProfiled
    | RevisionLacksFeature
    | StoredSentence
)


# Notes on a series as a whole.


class NoRowsYet(_Warning, frozen=True):
    """A series has no run of a contender, so it is left out of the report."""

    series: str


class Unfinished(_Warning, frozen=True):
    """Some planned runs have no record."""

    done: int
    planned: int


class MovedHosts(_Detail, frozen=True):
    """In a split study, a host was lost and another finished its work."""


class UncommittedChanges(_Detail, frozen=True):
    """The code that ran differed from its commit."""


class PrecisionState(Enum):
    """Whether a cell's speed-ups are as precise as the study asks."""

    MET = auto()
    CAPPED = auto()  # not met, and the cell may have no more rounds
    UNFINISHED = auto()  # not met yet


class CellPrecision(Struct, frozen=True):
    """The precision that one cell reached."""

    label: str  # the instance, with the baseline's settings if it has several there
    state: PrecisionState
    rounds: int
    widest_percent: float  # how far above its value the cell's widest interval ends


class PrecisionReached(_Detail, frozen=True):
    """The study asks for a precision, and this is what each cell reached."""

    asked_percent: float
    cells: tuple[CellPrecision, ...]


class NoisyRuns(_Detail, frozen=True):
    """In some samples, the slowest run took over `limit` times as long as the fastest."""

    noisy_samples: int
    samples: int
    limit: float
    largest_spread: float


class Occasion(Struct, frozen=True):
    """The contenders that one `mmas-bench run` measured, and the ISO time at which it began."""

    contenders: tuple[str, ...]
    started: str | None


class EqualTimeOnSeveralOccasions(_Warning, frozen=True):
    """Under a time budget, the contenders did not all run on the same occasions."""

    occasions: tuple[Occasion, ...]


class TimedOnSeveralOccasions(_Detail, frozen=True):
    """Under another budget, where that affects only their times, they did not."""

    occasions: tuple[Occasion, ...]


class RunsRetired(_Detail, frozen=True):
    """Some earlier runs of a contender no longer count, because of a change or `--redo`."""

    contender: str
    runs: int
    failed_runs: int  # among them


class SettingsFollowSize(_Detail, frozen=True):
    """A set's instances differ in size, and so do these settings of some contender."""

    set_name: str
    settings: tuple[str, ...]


SeriesNote = (
    NoRowsYet
    | Unfinished
    | MovedHosts
    | UncommittedChanges
    | PrecisionReached
    | NoisyRuns
    | EqualTimeOnSeveralOccasions
    | TimedOnSeveralOccasions
    | RunsRetired
    | SettingsFollowSize
)


# Notes on the runs behind one row of Table I.


class FailedRuns(_Warning, frozen=True):
    """A contender's runs on an instance failed `count` times for one reason."""

    contender: str
    instance: str
    kind: str  # "timing" or "profile"
    count: int
    reason: str | None


class CounterMissing(_Detail, frozen=True):
    """One profiled run gave no value for a metric that the host can measure."""

    metric: str
    contender: str
    instance: str
    reason: str | None


class CounterMayBeMultiplexed(_Detail, frozen=True):
    """The metric is from VTune, which does not say whether it shared counters among events."""

    metric: str


class CounterMultiplexed(_Detail, frozen=True):
    """The metric's events shared counters, and their counts were scaled up."""

    metric: str


class CounterIsUpperLimit(_Warning, frozen=True):
    """The CPU's events count some cache misses as hits."""

    metric: str


class WallAndCpuTimeDiffer(_Warning, frozen=True):
    """A baseline that reports CPU time took much longer, or shorter, by the wall clock."""

    contender: str
    instance: str
    differing_runs: int
    runs: int
    tolerance: float  # as a share of the CPU time


class FirstTrailsIncluded(_Detail, frozen=True):
    """The baseline's time includes laying its first trails, which matters in a short run."""

    contender: str
    iterations: int  # below which it matters


class ImpossibleReportedTime(_Warning, frozen=True):
    """A solver reports more time than its process took."""

    contender: str


class SinglePairOfRuns(_Warning, frozen=True):
    """A speed-up rests on one round, so it has no interval."""


class ToursAfterDeadline(_Warning, frozen=True):
    """The lengths of some runs are those of tours found after the time budget was used up."""

    contender: str
    instance: str
    late_runs: int
    runs: int
    budget_seconds: float


class LateFinish(_Warning, frozen=True):
    """A solver stopped by itself, but delivered its tour noticeably after the deadline."""

    contender: str
    instance: str
    late_seconds: float
    budget_seconds: float


class ShorterTourReplaced(_Warning, frozen=True):
    """A solver delivered a shorter tour before its last one, and the last one counts."""

    contender: str
    instance: str


class SetUpIncluded(_Warning, frozen=True):
    """A solver's time per iteration includes initialisation, and a kernel's does not."""

    contender: str


class BusyHost(_Warning, frozen=True):
    """Threads of some runs waited for a core long enough to spoil their times."""

    instance: str


class RoundsTooClose(_Detail, frozen=True):
    """Rounds were less than `seconds` apart, and so may not be independent."""

    seconds: int


class RoundsRepeated(_Detail, frozen=True):
    """Some rounds were done again, and only their last attempt counts."""

    instance: str
    may_be_for_busy_host: bool  # besides a failure or an interruption


class StatisticsNotMeasured(_Detail, frozen=True):
    """An older record does not say how much of ACOTSP's time went to its statistics."""


class LastIterationCutShort(_Warning, frozen=True):
    """In an older record with local search, ACOTSP did less work than the other contenders."""


class PartialTours(_Detail, frozen=True):
    """The ants of only one of the two build whole tours, so there is no speed-up between them."""

    contender: str
    baseline: str


class UnlikeIterations(_Detail, frozen=True):
    """Under a budget in tours, the two do not do the same iterations, so there is no speed-up."""

    contender: str
    baseline: str


class UnlikeSettings(_Warning, frozen=True):
    """A contender and its baseline differ in settings that change the work of an iteration."""

    contender: str
    baseline: str
    settings: tuple[str, ...]


RowNote = (
    FailedRuns
    | CounterMissing
    | CounterMayBeMultiplexed
    | CounterMultiplexed
    | CounterIsUpperLimit
    | WallAndCpuTimeDiffer
    | FirstTrailsIncluded
    | ImpossibleReportedTime
    | SinglePairOfRuns
    | ToursAfterDeadline
    | LateFinish
    | ShorterTourReplaced
    | SetUpIncluded
    | BusyHost
    | RoundsTooClose
    | RoundsRepeated
    | StatisticsNotMeasured
    | LastIterationCutShort
    | PartialTours
    | UnlikeIterations
    | UnlikeSettings
)


# Notes on a comparison of two revisions or two result folders.


class TimeBasis(StrEnum):
    """What the time ratios of two result folders are made from."""

    NOT_COMPARED = auto()  # under a time budget
    PLAIN = auto()  # times, with no baseline in common
    PLAIN_ACROSS_HOSTS = auto()
    RELATIVE = auto()  # times over those of a baseline that is no part of the build
    RELATIVE_ACROSS_HOSTS = auto()
    PLAIN_AND_RELATIVE = auto()  # both, because the baseline is part of the build


class NotInterleaved(_Warning, frozen=True):
    """The two sides were measured at different times."""


class TimesComparedAs(_Detail, frozen=True):
    """How the times of some rows were compared."""

    basis: TimeBasis
    baseline: str | None = None  # for RELATIVE and PLAIN_AND_RELATIVE


class UnmatchedSettings(_Detail, frozen=True):
    """Some settings, `count` in all, were measured on one side only and are not compared."""

    count: int


class RevisionFailed(_Warning, frozen=True):
    """A row is left out, because its run failed in one revision."""

    revision: str
    kernel: str
    isa: str
    instance: str
    reason: str


class MoreRunsNeeded(_Warning, frozen=True):
    """Some rows are inconclusive, and `runs` runs would decide them."""

    runs: int
    is_interleaved: bool
    # The largest slowdown that could have been missed. Infinite for a slowdown of any size, and
    # None if only tour lengths are undecided.
    unseen_percent: float | None
    is_host_busy: bool = False  # so more runs are a poor remedy
    are_one_thread_rows_decided: bool = False  # and there are such rows


class CompilersDiffer(_Warning, frozen=True):
    """The two sides were built by different compilers."""

    base: str
    new: str


class FlagsDiffer(_Warning, frozen=True):
    """One compiler built the two sides, with different flags."""

    only_base: tuple[str, ...]
    only_new: tuple[str, ...]


class IsasNotRun(_Detail, frozen=True):
    """The host cannot run these instruction sets."""

    isas: tuple[str, ...]


class ComparedOnBusyHost(_Warning, frozen=True):
    """In so many rows on one thread, and on several, threads waited for a core in most rounds."""

    rows_on_one_thread: int
    rows_on_several_threads: int


class CountedToursDiffer(_Warning, frozen=True):
    """The counted runs of this contender found another tour on each side."""

    contender: str


# Records store the next four, so their codes and field names must never change.


class ChangedCodeNotRun(_Warning, frozen=True, tag="changed-code-not-run"):
    """These source files changed, and no row has their instruction set."""

    files: tuple[str, ...]


class VariablesChangedNothing(_Warning, frozen=True, tag="variables-changed-nothing"):
    """The sides were built with different variables, but with the same compiler and flags."""


class StoppedEarly(_Warning, frozen=True, tag="stopped-early"):
    """The timing reached its time limit after `seconds`, with so many `rows` undecided."""

    seconds: int
    rows: int


class FunctionsNotSampled(_Detail, frozen=True, tag="functions-not-sampled"):
    """Some slower rows name no functions, because their processes could not be sampled."""

    reason: str


GateNote = ChangedCodeNotRun | VariablesChangedNothing | StoppedEarly | FunctionsNotSampled

ComparisonNote = (
    NotInterleaved
    | TimesComparedAs
    | UnmatchedSettings
    | RevisionFailed
    | MoreRunsNeeded
    | CompilersDiffer
    | FlagsDiffer
    | IsasNotRun
    | ComparedOnBusyHost
    | CountedToursDiffer
    | GateNote
)

Note = PlanNote | SeriesNote | RowNote | ComparisonNote

# Puts a note into words. Code that must store or print a note is given one of these.
Wording = Callable[[Note], str]
