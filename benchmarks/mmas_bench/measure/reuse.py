"""This module decides which earlier runs a changed study can keep, and why it must do the others.

A run is kept if it had the same instance, contender, code, settings, budget and seed. A speed-up
needs more, since a host's speed changes from hour to hour: its two runs must have been timed
together. So if a round gets a new run, the baseline runs again beside it. The baseline's earlier
run then stays only for the speed-ups of the contenders that were timed beside that run.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from mmas_bench.analysis.samples import grouped
from mmas_bench.records.attempts import round_of
from mmas_bench.records.continuations import origin_of
from mmas_bench.records.record import Record, Standing
from mmas_bench.records.run import SHORT_TURNS, WHOLE_RUNS, Run
from mmas_bench.records.settings import RunSettings
from mmas_bench.study.keys import SERIAL
from mmas_bench.study.plan import Plan


class Reruns(NamedTuple):
    """What the user asks to have done again, although the folder has it."""

    failed: bool = False  # the runs that failed
    contenders: tuple[str, ...] = ()  # all runs of these


class Cause(Enum):
    """Why a run has to be done."""

    REDO = auto()
    FAILED = auto()
    NEW_CONTENDER = auto()
    NEW_INSTANCE = auto()
    CHANGED_SOLVER = auto()
    CHANGED_CLOCK = auto()
    NEW_SETTINGS = auto()
    MORE_RUNS = auto()
    PAIRING = auto()  # it must be timed together with another run that has to be done


class Match(NamedTuple):
    """A run of the plan, and an earlier record of it."""

    run: Run
    record: Record


@dataclass
class Reuse:
    """What a plan can keep. `causes` has an entry for each other run, by the run's index."""

    kept: list[Match] = field(default_factory=list)
    only_for_speedups: list[Match] = field(default_factory=list)
    causes: dict[int, Cause] = field(default_factory=dict)


class _RunKey(NamedTuple):
    """What a run and a record of it have in common, apart from the solver's code."""

    kind: str
    instance: tuple[str, str, float]  # its name, content hash and unit
    settings: RunSettings
    role: str | None  # only for `serial`, which alone can run in both roles
    clock: str | None

    def with_any_seed(self) -> "_RunKey":
        return self._replace(settings=self.settings.with_parameters(seed=0))


def find_reuse(plan: Plan, earlier: list[Record], reruns: Reruns) -> Reuse:
    """Return which of the earlier records the plan keeps. They are in the order of their runs."""
    finder = _RecordFinder(plan, earlier, reruns)
    reuse = Reuse()
    timed_runs = [run for run in plan.runs if run.kind == "timing"]
    for runs_of_round in grouped(timed_runs, round_of):
        _reuse_round(runs_of_round, finder, reuse)
    for run in plan.runs:
        record = finder.profile_of(run) if run.kind == "profile" else None
        if record:
            reuse.kept.append(Match(run, record))

    kept_indices = {match.run.index for match in reuse.kept}
    for run in plan.runs:
        if run.index not in kept_indices:
            reuse.causes[run.index] = finder.cause_of(run)
    return reuse


def has_changed_files(plan: Plan, record: Record) -> bool:
    """Return whether a file of the record's solver now differs from the one that its run used."""
    contender = plan.contenders.get(record.settings.contender)
    if contender is None:
        return False
    present = contender.files.first_hashes
    return any(present.get(name, digest) != digest for name, digest in record.file_hashes.items())


class _RecordFinder:
    """This looks up the earlier records of a plan's runs."""

    def __init__(self, plan: Plan, earlier: list[Record], reruns: Reruns) -> None:
        self._plan = plan
        self._reruns = reruns
        self._records: dict[_RunKey, list[Record]] = defaultdict(list)
        for record in earlier:
            self._records[_key_of(record)].append(record)
        self._contenders = {key.settings.contender for key in self._records}
        self._instances = {key.instance for key in self._records}
        self._keys_with_any_clock = {key._replace(clock=None) for key in self._records}
        self._keys_with_any_seed = {key.with_any_seed() for key in self._records}

    def latest(self, run: Run, beside: Record | None = None) -> Record | None:
        """Return the run's latest record, or the one that was timed together with `beside`.

        Return None if there is no such record that may be kept.
        """
        records = self._of_same_solver(run)
        if beside is not None:
            records = [record for record in records if _occasion(record) == _occasion(beside)]
        if not records or run.settings.contender in self._reruns.contenders:
            return None
        record = records[-1]
        is_retried = self._reruns.failed and record.status != "ok"
        took_unwanted_turns = record.method == SHORT_TURNS and run.method == WHOLE_RUNS
        if is_retried or (took_unwanted_turns and run.kind == "timing"):
            return None
        return record

    def profile_of(self, run: Run) -> Record | None:
        """Return the record of a profiled run, if the timed runs of its row are unchanged.

        A profiled run may be prolonged, so its own record does not tell the budget of its row.
        """
        record = self.latest(run)
        timed = self._of_same_solver(replace(run, kind="timing"))
        if record is None or record.is_retired or all(other.is_retired for other in timed):
            return None
        return None if run.measures_limits and not record.limits else record

    def cause_of(self, run: Run) -> Cause:
        """Return why a run that is not kept has to be done."""
        key = _key_of(replace(run, kind="timing"))
        same_solver = self._of_same_solver(run)
        if run.settings.contender in self._reruns.contenders:
            return Cause.REDO
        if same_solver and self._reruns.failed and same_solver[-1].status != "ok":
            return Cause.FAILED
        if run.kind == "timing" and self.latest(run):
            return Cause.PAIRING
        if run.settings.contender not in self._contenders:
            return Cause.NEW_CONTENDER
        if key.instance not in self._instances:
            return Cause.NEW_INSTANCE
        if key in self._records:
            is_changed = not any(map(self._is_same_solver, self._records[key]))
            return Cause.CHANGED_SOLVER if is_changed else Cause.NEW_SETTINGS
        if key._replace(clock=None) in self._keys_with_any_clock and run.kind == "timing":
            return Cause.CHANGED_CLOCK
        if key.with_any_seed() in self._keys_with_any_seed:
            return Cause.MORE_RUNS
        return Cause.NEW_SETTINGS

    def _of_same_solver(self, run: Run) -> list[Record]:
        return [
            record
            for record in self._records.get(_key_of(run), [])
            if record.standing is not Standing.DISCARDED and self._is_same_solver(record)
        ]

    def _is_same_solver(self, record: Record) -> bool:
        program = dict(record.program or {})
        program.pop("data_sha256", None)
        identity = self._plan.contenders[record.settings.contender].identity
        return program == (identity or {}) and not has_changed_files(self._plan, record)


def _key_of(run: Run | Record) -> _RunKey:
    settings = run.settings
    clock = run.clock
    if run.kind == "profile":
        settings = replace(settings, iterations=None)
        clock = None
    instance = run.instance.name, run.instance.content_hash, run.instance.unit
    role = run.role if settings.contender == SERIAL else None
    return _RunKey(run.kind, instance, settings, role, clock)


def _occasion(record: Record) -> Hashable:
    """Return what is equal for those runs with one instance and seed that were timed together."""
    origin = origin_of(record)
    return origin.series, origin.cell, record.attempt


def _reuse_round(runs: list[Run], finder: _RecordFinder, reuse: Reuse) -> None:
    """Add to `reuse` what can be kept of one round."""
    if runs[0].settings.seconds:  # a time budget gives no speed-ups
        reuse.kept += _matches(runs, finder)
        return

    baseline_runs = [run for run in runs if run.role == "baseline"]
    contender_runs = [run for run in runs if run.role == "contender"]
    baselines_by_occasion: dict[Hashable, list[Match]] = {}
    is_complete = True
    # A contender's runs with other threads or instruction sets are set against each other too.
    for siblings in grouped(contender_runs, _apart_from_speed):
        latest = finder.latest(siblings[0])
        together = _matches([*siblings, *baseline_runs], finder, beside=latest) if latest else []
        if latest is None or len(together) < len(siblings) + len(baseline_runs):
            is_complete = False
            continue
        reuse.kept += together[: len(siblings)]
        baselines_by_occasion[_occasion(latest)] = together[len(siblings) :]

    earlier_baselines = sorted(baselines_by_occasion.values(), key=_start_of_first)
    if not contender_runs:
        reuse.kept += _matches(baseline_runs, finder)
    elif is_complete:
        reuse.kept += earlier_baselines.pop()
    for baselines in earlier_baselines:
        reuse.only_for_speedups += baselines


def _matches(runs: list[Run], finder: _RecordFinder, beside: Record | None = None) -> list[Match]:
    """Return a match for each of the runs that has a record."""
    matches = []
    for run in runs:
        record = finder.latest(run, beside)
        if record:
            matches.append(Match(run, record))
    return matches


def _apart_from_speed(run: Run) -> Hashable:
    return run.settings.contender, run.settings.swept


def _start_of_first(matches: list[Match]) -> str:
    return (matches[0].record.started or "") if matches else ""
