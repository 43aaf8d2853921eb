"""The record of one run. A field that is added later needs a default, or a step in `upgrade.py`."""

import math
import sys
from collections.abc import Callable
from typing import Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from mmas_bench.records.run import WHOLE_RUNS, Clock, Kind, Method, Role
from mmas_bench.records.settings import RunSettings
from mmas_profiling.interface import METRICS, Ceilings, HotSpot, Reading
from mmas_results.notes import PlanNote, RowNote

SCHEMA = 1

_CROWDED_SHARE = 0.1
_LEAST_WAIT_SECONDS = 0.001  # waking a thread takes a moment even on an idle host

Count = Annotated[int, Meta(ge=1, le=sys.maxsize)]
Amount = Annotated[float, Meta(ge=0, le=sys.float_info.max)]
Length = Annotated[int, Meta(ge=0, le=sys.maxsize)] | Amount  # a solver may report a fraction
# Whatever tells one executable from another.
Program = dict[str, str | tuple[str, ...] | dict[str, str] | None]
Warn = Callable[[str], None]


class Host(Struct, frozen=True, kw_only=True):
    name: str
    cpu: str
    architecture: str | None = None
    isas: tuple[str, ...] = ()
    physical_cores: int | None = None
    logical_cores: int | None = None
    usable_cores: int | None = None
    system: str | None = None
    python: str | None = None


class Build(Struct, frozen=True, kw_only=True):
    version: str | None = None
    commit: str | None
    compiler: str | None
    flags: str | None = None
    source_sha256: str | None = None
    binary_sha256: str | None = None


class InstanceFacts(Struct, frozen=True):
    name: str
    cities: Count
    content_hash: str
    optimum: Count | None
    lower_bound: Length | None = None  # where no optimum is known


class Measurements(Struct, frozen=True, kw_only=True, omit_defaults=True):
    length: Length
    iterations: Count | None
    seconds_per_iteration: Annotated[float, Meta(gt=0, le=sys.float_info.max)] | None
    wall_seconds: Amount
    improvements: tuple[tuple[Amount, Length], ...]  # each new best length, after its seconds
    cpu_seconds: Amount | None = None
    surplus_seconds: Amount | None = None  # of cpu_seconds, and left out of seconds_per_iteration
    statistics_seconds: float | None = None  # an estimate, which noise can make negative
    reported_seconds: Amount | None = None
    construction_seconds: Amount | None = None
    update_seconds: Amount | None = None
    thread_seconds: tuple[Amount, ...] | None = None
    thread_usage: Amount | None = None
    serial_seconds: Amount | None = None  # of thread_seconds: work that the threads cannot share
    queued_seconds: Amount | None = None  # the longest that a thread waited for a core, in all
    peak_memory_bytes: int | None = None
    openmp: dict[str, str] | None = None
    list_steps: Amount | None = None  # that weighed a list, where a kernel counts them
    is_scored: bool = False  # of a solver: the harness worked the length out from its tour
    given_up_length: Length | None = None  # of a shorter tour that it handed over before its last
    set_up_seconds: Amount | None = None  # on the clock, before wall_seconds
    late_seconds: Amount | None = None  # how long after the deadline it handed its tour over
    # From the gate: for each colony that it set up, the time of each of that colony's runs.
    turn_seconds: tuple[tuple[Annotated[float, Meta(gt=0)], ...], ...] = ()

    @property
    def clock_seconds(self) -> float:
        return (self.set_up_seconds or 0) + self.wall_seconds

    @property
    def is_crowded(self) -> bool:
        """Whether a thread waited for a core for long enough to show in the time."""
        harmless = max(_CROWDED_SHARE * self.wall_seconds, _LEAST_WAIT_SECONDS)
        return (self.queued_seconds or 0) > harmless


class StoredTour(Struct, frozen=True):
    cities: list[int]  # from 1
    rule: str
    points: list[tuple[float, ...]] | None  # in the tour's order; None for a matrix

    def __post_init__(self) -> None:
        if self.points and set(map(len, self.points)) not in ({2}, {3}):
            raise ValueError("points must all have two coordinates, or all three")


class Rung(Struct, frozen=True):
    """A kernel's steps on a matrix that fits one level."""

    kernel: str
    isa: str
    level: str
    matrix_bytes: Count
    seconds: tuple[Annotated[float, Meta(gt=0)], ...]  # for 16 weights, in each round


class Limits(Struct, frozen=True):
    ceilings: Ceilings
    ladder: tuple[Rung, ...]


class Interleaving(Struct, frozen=True):
    """What the two series of one `mmas-bench compare` share, whose runs took turns."""

    id: str
    tests: Count  # that the comparison's intervals allow for


class Header(Struct, frozen=True, kw_only=True):
    """What the records of one series on one host share."""

    schema: int
    series: str
    study: str
    study_text: str = ""
    study_is_built_in: bool = False
    split: bool = False
    plan_sha256: str | None = None
    planned: int  # runs, before any that `precision` or `minutes` adds
    precision: float | None = None
    minutes: float | None = None
    max_runs: int | None = None
    baseline: str
    host: Host
    build: Build
    interleaving: Interleaving | UnsetType = UNSET

    @property
    def adds_rounds(self) -> bool:
        """Whether its study leaves the number of runs open. Any other does just what it planned."""
        return bool(self.precision or self.minutes)


class Record(Header, frozen=True, kw_only=True):
    index: int
    kind: Kind
    role: Role
    method: Method = WHOLE_RUNS
    clock: Clock | None = None  # None: the contender's own clock
    cell: int  # its number among the cells of its instance
    round: int
    attempt: Annotated[int, Meta(ge=0, le=sys.maxsize)] = 0
    extra: bool = False
    settings: RunSettings
    instance: InstanceFacts
    notes: tuple[PlanNote, ...]
    program: Program | None = None
    started: str | None = None
    load_average: float | None = None
    governor: str | None = None  # this and the next: None where the host does not show it
    turbo: bool | None = None
    status: Literal["ok", "failed"]
    reason: str | None = None
    traceback: str | None = None
    stdout_tail: str | UnsetType = UNSET  # this and the next: the end of a failed run's output
    stderr_tail: str | UnsetType = UNSET
    measurements: Measurements | None = None  # of a timed run that ended well, and of no other
    counters: dict[str, Reading] | UnsetType = UNSET  # the same for a profiled run
    hot_spots: tuple[HotSpot, ...] | UnsetType = UNSET
    effective_samples: Annotated[float, Meta(gt=0)] | UnsetType = UNSET  # behind the hot spots
    limits: Limits | UnsetType = UNSET  # with a plan's first profiled run
    repeats: int | UnsetType = UNSET
    tour: StoredTour | UnsetType = UNSET
    # Only `upgrade.py` sets these two, and they are never stored.
    settings_not_taken: tuple[str, ...] | UnsetType = UNSET  # although `settings` has their values
    upgrade_notes: tuple[RowNote, ...] | UnsetType = UNSET

    def __post_init__(self) -> None:
        for name, kind in (("measurements", "timing"), ("counters", "profile")):
            if bool(getattr(self, name)) != (self.status == "ok" and self.kind == kind):
                raise ValueError(f"`$.{name}` must be there if, and only if, a {kind} run was ok")
        if self.tour and not self.measurements:
            raise ValueError("`$.tour` needs measurements")
        for metric, reading in (self.counters or {}).items():
            numbers = [n for n in (reading.value, reading.low, reading.high) if n is not None]
            is_whole = len(numbers) != 2 and (reading.value is not None or reading.reason)
            if not (metric in METRICS and is_whole and math.isfinite(sum(numbers))):
                raise ValueError(f"`$.counters.{metric}` is unknown, or lacks a number or a reason")

    @property
    def is_checked(self) -> bool:
        """Whether its length, if it has one, rests on a tour that the harness scored."""
        return self.settings.is_kernel or not self.measurements or self.measurements.is_scored

    @property
    def file_hashes(self) -> dict[str, str]:
        """The SHA-256 of each of a solver's files of code and of data. Older records have none."""
        hashes: dict[str, str] = {}
        for key in ("code_sha256", "data_sha256"):
            by_name = (self.program or {}).get(key)
            if isinstance(by_name, dict):
                hashes |= by_name
        return hashes
