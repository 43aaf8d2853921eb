"""This module compares two builds by running them in turns of some milliseconds.

The gate plans its runs as a study does, and makes the same records. It measures every row for the
study's number of rounds, and then takes a *look* at the verdicts, as a sequential test does. Rows
that are still inconclusive get half as many rounds more before the next look. This goes on until
all rows are decided or the time is up.

Instructions are counted before the timing. Slower rows are sampled after it.
"""

import contextlib
import math
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec import structs
from rich.console import Console

from mmas_bench.gate import callgrind
from mmas_bench.gate.builds import BuiltRevision
from mmas_bench.gate.counting import CountedRun, CountRequest, count_instructions, run_to_count
from mmas_bench.gate.coverage import notes_on_builds
from mmas_bench.gate.functions import counted_changes, sampled_growth
from mmas_bench.gate.interleaved import BASE, NEW, interleaved_comparison
from mmas_bench.gate.metrics import INSTRUCTIONS, TIME, Metric, Thresholds
from mmas_bench.gate.paired_runs import measure_pair
from mmas_bench.gate.rows import GateRow, plan_rows
from mmas_bench.gate.timer_process import (
    FeatureMissingError,
    TimerFailedError,
    TimerProcess,
    started_timer,
)
from mmas_bench.gate.verdicts import Comparison, ComparisonRow, RowLabels
from mmas_bench.measure.host import describe_host
from mmas_bench.measure.recording import PendingRecord, begin_record, failed_record
from mmas_bench.records.record import SCHEMA, Build, Header, Interleaving, Record
from mmas_bench.records.run import NO_BASELINE, Run, RunFailedError
from mmas_bench.study.instances import facts_of
from mmas_bench.study.keys import Study
from mmas_reports.names import counted
from mmas_results.notes import FunctionsNotSampled, GateNote, RevisionLacksFeature, StoppedEarly

# How many colonies a round sets up, at each look. Where a colony's memory lands can shift all of
# its times by a tenth, so the later rounds average over several.
_COLONIES_BY_LOOK = (1, 1, 2, 2, 4, 4, 8, 8)
_ROUNDS_GROWTH = 1.5  # from one look to the next
# By default, the timing stops after these seconds, or after this many times the duration of its
# first look if that is longer.
_TIME_LIMIT_SECONDS = 110
_TIME_LIMIT_IN_FIRST_LOOKS = 3
# Once the counts have shown a regression, the user is waiting for little more than that answer.
_TIME_LIMIT_AFTER_MORE_INSTRUCTIONS = 10
_ID_DIGITS = 12


@dataclass(frozen=True, kw_only=True)
class GateOptions:
    """What to compare, and for how long."""

    study: Study
    thresholds: Thresholds  # instructions are counted if INSTRUCTIONS has a threshold
    kernels: Sequence[str] = ()  # the only kernels to run, if any are named
    time_limit: float | None = None  # for the timing, in seconds; None for the default
    metrics: Sequence[Metric] | None = None  # those that need a verdict; None for all
    # If given, the only rows to run, each with the metrics that need a verdict in it.
    watched: Mapping[RowLabels, Sequence[Metric]] | None = None
    # If true, the gate only has to find whether there is any regression. It stops at the first, and
    # names no functions.
    seeks_any_regression: bool = False


def compare_builds(
    revisions: list[BuiltRevision], options: GateOptions, console: Console
) -> tuple[Comparison, list[list[Record]]]:
    """Measure the base and the new revision. Return their comparison, and the records of each."""
    with tempfile.TemporaryDirectory(prefix="mmas-bench-") as folder:
        gate = _Gate(revisions, options, Path(folder), console)
        gate.count()
        gate.time()
        gate.name_functions()
    return gate.comparison(), [gate.series(BASE), gate.series(NEW)]


class _Gate:
    """The state of one comparison of two builds."""

    def __init__(
        self, revisions: list[BuiltRevision], options: GateOptions, folder: Path, console: Console
    ) -> None:
        self._revisions = revisions
        self._options = options
        self._console = console
        needs_counts = INSTRUCTIONS in options.thresholds
        self._rows = plan_rows(options.study, options.kernels, folder, needs_counts=needs_counts)
        if options.watched is not None:
            self._rows = [row for row in self._rows if row.records.labels in options.watched]
        # The Bonferroni correction counts a test for every noisy metric of every row at every look.
        noisy_metrics = [metric for metric in options.thresholds if not metric.is_exact]
        self._tests = len(noisy_metrics) * len(self._rows) * len(_COLONIES_BY_LOOK)
        self._id = _random_id()
        self._headers = [_header(options.study, revision) for revision in revisions]
        self._counted: dict[GateRow, tuple[CountedRun, CountedRun]] = {}
        isas = {row.records.labels.isa for row in self._rows}
        self._notes: list[GateNote] = notes_on_builds(revisions[BASE], revisions[NEW], isas)

    def count(self) -> None:
        """Count the instructions of every row that needs that, where Valgrind can."""
        requests_by_row = {}
        for row in self._rows:
            run = run_to_count(row.first_run)
            if run and INSTRUCTIONS in self._metrics_of(row):
                requests_by_row[row] = CountRequest(run, row.instance_file)
        # Rows that differ only in their threads or their ants can share a counted run.
        distinct = {_identity(request): request for request in requests_by_row.values()}
        if not distinct:
            return
        self._console.print(f"Counting the instructions of {counted(len(distinct), 'run')}...")
        by_side = count_instructions(self._revisions, list(distinct.values()))
        outcomes = dict(zip(distinct, zip(*by_side, strict=True), strict=True))

        for row, request in requests_by_row.items():
            base, new = outcomes[_identity(request)]
            if isinstance(base, CountedRun) and isinstance(new, CountedRun):
                self._counted[row] = (base, new)
            for outcome in (base, new):
                if not isinstance(outcome, CountedRun):
                    self._leave_out(row, outcome, self._pending_records(row.first_run))

    def time(self) -> None:
        """Do rounds until every row has its verdicts, or the time is up."""
        began = time.monotonic()
        self._do_first_round(began)

        limit = self._options.time_limit
        with_more_instructions = [row for row in self._measured() if self._has_regressed(row)]
        if with_more_instructions and self._options.seeks_any_regression:
            return
        if with_more_instructions and limit is None:
            limit = _TIME_LIMIT_AFTER_MORE_INSTRUCTIONS

        while undecided := self._undecided():
            deadline = math.inf if limit is None else began + limit
            if time.monotonic() >= deadline:
                self._notes.append(StoppedEarly(round(time.monotonic() - began), len(undecided)))
                return
            rows = _next_to_time(undecided, with_more_instructions)
            if any(row.looks for row in rows):
                self._console.print(f"Timing {counted(len(rows), 'row')} further...")
            self._do_rounds_for_next_look(rows, deadline)
            if limit is None:
                first_look_seconds = time.monotonic() - began
                limit = max(_TIME_LIMIT_SECONDS, _TIME_LIMIT_IN_FIRST_LOOKS * first_look_seconds)
            if self._options.seeks_any_regression and any(map(self._has_regressed, rows)):
                return

    def name_functions(self) -> None:
        """Find the functions whose counts changed, and sample the slower rows that need it."""
        if self._options.seeks_any_regression:
            return
        to_sample = []
        for row in self._measured():
            if row in self._counted:
                base, new = self._counted[row]
                row.records.add_counted_functions(counted_changes(base.counts, new.counts))
            judgements = self._judged(row).judgements
            is_explained = INSTRUCTIONS in judgements and judgements[INSTRUCTIONS].is_regression
            if judgements[TIME].is_regression and not is_explained:
                to_sample.append(row)

        if to_sample:
            self._console.print(f"Sampling {counted(len(to_sample), 'slower row')}...")
        for row in to_sample:
            try:
                self._sample(row)
            except RunFailedError as failure:
                self._notes.append(FunctionsNotSampled(str(failure)))
                return

    def comparison(self) -> Comparison:
        """Return the verdicts on all that was measured."""
        return interleaved_comparison(
            rows=[row.records for row in self._rows],
            names=[revision.label for revision in self._revisions],
            headers=self._headers,
            notes=[*self._missing_features(), *self._notes],
            thresholds=self._options.thresholds,
            tests=self._tests,
        )

    def series(self, side: int) -> list[Record]:
        """Return one side's records, with what is known of the whole series only now."""
        records = []
        for row in self._rows:
            records += row.records.by_side[side]
        shared = {
            "planned": len(records),
            "notes": self._missing_features(),
            "interleaving": Interleaving(self._id, self._tests, tuple(self._notes)),
        }
        return [
            structs.replace(record, index=index, **shared) for index, record in enumerate(records)
        ]

    def _do_first_round(self, began: float) -> None:
        """Time each row once, and keep its counts in the records of that round.

        The counted rows on one thread go first. If their counts show a regression, the default time
        limit applies to the other rows, which on a busy host would take long and add little.
        """
        rows = [row for row in self._rows if not row.is_left_out]
        self._console.print(f"Timing {counted(len(rows), 'row')}...")
        first_rows = [row for row in rows if row in self._counted and row.threads == 1]
        self._do_round(first_rows, math.inf)
        self._add_counts_to_records()

        deadline = math.inf
        if self._options.time_limit is None and any(map(self._has_regressed, first_rows)):
            deadline = began + _TIME_LIMIT_AFTER_MORE_INSTRUCTIONS
        self._do_round([row for row in rows if row not in first_rows], deadline)
        self._add_counts_to_records()

    def _metrics_of(self, row: GateRow) -> Sequence[Metric]:
        """Return the metrics on which a row needs a verdict."""
        if self._options.watched is None:
            return self._options.metrics or list(self._options.thresholds)
        return self._options.watched[row.records.labels]

    def _measured(self) -> list[GateRow]:
        return [row for row in self._rows if row.is_measured]

    def _judged(self, row: GateRow) -> ComparisonRow:
        return row.records.judged(self._options.thresholds, self._tests)

    def _has_regressed(self, row: GateRow) -> bool:
        if not row.is_measured:
            return False
        regressions = self._judged(row).regressions
        return any(metric in regressions for metric in self._metrics_of(row))

    def _undecided(self) -> list[GateRow]:
        """Return the rows that need more rounds and may have them."""
        rows = [row for row in self._rows if not row.is_left_out and not row.is_measured]
        for row in self._measured():
            judgements = self._judged(row).judgements
            noisy = [judgements[metric] for metric in self._metrics_of(row) if not metric.is_exact]
            needs_first_look = bool(noisy) and row.looks == 0
            if self._options.seeks_any_regression:
                noisy = [judgement for judgement in noisy if not judgement.rules_out_regression]
            is_undecided = any(judgement.is_undecided for judgement in noisy)
            if needs_first_look or (is_undecided and row.looks < len(_COLONIES_BY_LOOK)):
                rows.append(row)
        return rows

    def _missing_features(self) -> tuple[RevisionLacksFeature, ...]:
        """Return one note for each feature that a build lacks."""
        missing = [row.missing_feature for row in self._rows if row.missing_feature]
        return tuple(dict.fromkeys(missing))

    def _do_rounds_for_next_look(self, rows: list[GateRow], deadline: float) -> None:
        """Do rounds until these rows have enough for their next look, or the deadline passes."""
        while due := [row for row in rows if _needs_round(row)]:
            if time.monotonic() >= deadline:
                return
            self._do_round(due, deadline)
        for row in rows:
            row.looks += 1

    def _do_round(self, rows: list[GateRow], deadline: float) -> None:
        """Measure each row once, in fresh processes: where their memory lands shifts their times.

        A crash costs only its own row, since new processes then do the remaining rows.
        """
        # The rows on one thread go first, before OpenMP has started threads that spin beside them.
        waiting = sorted(rows, key=lambda row: row.threads)
        while waiting:
            with contextlib.ExitStack() as stack:
                timers = [
                    stack.enter_context(started_timer(revision.folder, waiting[-1].threads))
                    for revision in self._revisions
                ]
                while waiting:
                    if time.monotonic() >= deadline:
                        return
                    row = waiting.pop(0)
                    self._measure_row(row, timers)
                    if row.records.has_failed:
                        break

    def _measure_row(self, row: GateRow, timers: list[TimerProcess]) -> None:
        """Do the row's next round, and record it for both sides or for the one that failed."""
        run = row.next_run()
        pending_records = self._pending_records(run)
        try:
            measurements = measure_pair(
                run, row.instance_file, timers, _COLONIES_BY_LOOK[row.looks]
            )
        except (FeatureMissingError, TimerFailedError) as error:
            self._leave_out(row, error, pending_records)
            return
        for side in (BASE, NEW):
            finish_record = pending_records[side]
            record = finish_record(status="ok", measurements=measurements[side])
            row.records.by_side[side].append(record)

    def _pending_records(self, run: Run) -> list[PendingRecord]:
        instance_facts = facts_of(run.instance, with_bound=False)
        return [begin_record(header, run, instance_facts) for header in self._headers]

    def _leave_out(
        self,
        row: GateRow,
        error: FeatureMissingError | TimerFailedError,
        pending_records: list[PendingRecord],
    ) -> None:
        """Note why one side cannot run the row."""
        if isinstance(error, FeatureMissingError):
            label = self._revisions[error.side].label
            row.missing_feature = RevisionLacksFeature(label, error.feature)
        else:
            record = failed_record(pending_records[error.side], error.failure)
            row.records.by_side[error.side].append(record)

    def _add_counts_to_records(self) -> None:
        for row, (base, new) in self._counted.items():
            if row.is_measured:
                totals = [callgrind.total(base.counts), callgrind.total(new.counts)]
                row.records.add_counts(totals, [base.tour, new.tour])

    def _sample(self, row: GateRow) -> None:
        """Sample both sides of a slower row, and keep the functions that grew."""
        judged = self._judged(row)
        assert judged.base_seconds
        seconds = [judged.base_seconds, judged.judgements[TIME].ratio.value * judged.base_seconds]
        grown = sampled_growth(self._revisions, row.first_run, row.instance_file, seconds)
        row.records.add_sampled_functions(grown)


def _identity(request: CountRequest) -> object:
    return request.run.settings, request.instance_file


def _needs_round(row: GateRow) -> bool:
    """Return whether the row needs another round before its next look."""
    wanted_rounds = row.rounds_before_first_look * _ROUNDS_GROWTH**row.looks
    return not row.is_left_out and row.records.rounds < wanted_rounds


def _next_to_time(undecided: list[GateRow], with_more_instructions: list[GateRow]) -> list[GateRow]:
    """Return the undecided rows that get rounds next. The choice never depends on their ratios.

    On a busy host, the rows on one thread come first, since only their times survive the load.
    Rows with more instructions come first too, since a faster time would clear them.
    """
    on_one_thread = [row for row in undecided if row.threads == 1]
    on_several = [row for row in undecided if row.threads > 1]
    is_host_busy = 2 * sum(row.records.was_busy for row in on_several) > len(on_several)
    rows = on_one_thread if is_host_busy and on_one_thread else undecided
    return [row for row in rows if row in with_more_instructions] or rows


def _header(study: Study, revision: BuiltRevision) -> Header:
    """Return what the records of one side share, as far as that is known at the start."""
    return Header(
        schema=SCHEMA,
        series=_random_id(),
        study=study.name,
        study_text=study.text,
        study_is_built_in=study.is_built_in,
        planned=0,  # `_Gate.series` fills this in
        baseline=NO_BASELINE,
        host=describe_host(),
        build=Build(commit=revision.commit, compiler=revision.compiler, flags=revision.flags),
    )


def _random_id() -> str:
    return uuid.uuid4().hex[:_ID_DIGITS]
