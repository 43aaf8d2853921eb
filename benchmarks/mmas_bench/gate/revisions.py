"""This module compares two builds by running them in turns of some milliseconds.

The gate plans its runs as a study does, and makes the same records. It measures every row for the
study's number of rounds, and then takes a *look* at the verdicts, as a sequential test does. Rows
that are still inconclusive get half as many rounds more before the next look. This goes on until
all rows are decided, one is a regression, or the time is up.
"""

import contextlib
import math
import tempfile
import time
import uuid
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from msgspec import structs
from rich.console import Console

from mmas_bench.analysis.entrants import distinguishing_labels
from mmas_bench.gate.builds import BuiltRevision
from mmas_bench.gate.interleaved import BASE, NEW, RowRecords, interleaved_comparison
from mmas_bench.gate.metrics import METRICS, Thresholds
from mmas_bench.gate.paired_runs import FeatureMissingError, TimerFailedError, measure_pair
from mmas_bench.gate.timer_process import TimerProcess, started_timer
from mmas_bench.gate.verdicts import Comparison, RowLabels
from mmas_bench.measure.host import describe_host
from mmas_bench.measure.recording import begin_record, failed_record
from mmas_bench.records.record import SCHEMA, Build, Header, Interleaving, Record
from mmas_bench.records.run import NO_BASELINE, SHORT_TURNS, Run
from mmas_bench.study.cells import cells_for
from mmas_bench.study.contenders import kernels_of
from mmas_bench.study.instances import facts_of, load_instances
from mmas_bench.study.keys import Study
from mmas_core import InputError
from mmas_results.notes import RevisionLacksFeature

# How many colonies a round sets up, at each look. Where a colony's memory lands can shift all of
# its times by a tenth, so the later rounds average over several.
_COLONIES_BY_LOOK = (1, 1, 2, 2, 4, 4, 8, 8)
_ROUNDS_GROWTH = 1.5  # from one look to the next
# The gate stops after these seconds, or after this many times the duration of its first look if
# that is longer.
_TIME_LIMIT_SECONDS = 110
_TIME_LIMIT_IN_FIRST_LOOKS = 3
_ID_DIGITS = 12


@dataclass(eq=False)
class _GateRow:
    """One row of the comparison, while it is being measured."""

    first_run: Run  # the run of round 0; later rounds differ only in their seed
    rounds_before_first_look: int
    instance_file: Path
    records: RowRecords
    missing_feature: RevisionLacksFeature | None = None

    @property
    def is_left_out(self) -> bool:
        """Whether the row gets no more rounds and no verdict, because a build cannot run it."""
        return self.missing_feature is not None or self.records.has_failed

    def needs_round(self, look: int) -> bool:
        """Return whether the row needs another round before this look. Looks count from 0."""
        wanted_rounds = self.rounds_before_first_look * _ROUNDS_GROWTH**look
        return not self.is_left_out and self.records.rounds < wanted_rounds

    def next_run(self) -> Run:
        """Return the run of the row's next round, which has a new seed."""
        round_number = self.records.rounds
        first_settings = self.first_run.settings
        settings = first_settings.with_parameters(seed=first_settings.seed + round_number)
        return replace(self.first_run, settings=settings, round=round_number, method=SHORT_TURNS)


def check_study(study: Study) -> None:
    """Raise InputError unless the study can be run on two builds."""
    contenders = list(study.contenders)
    for extra in study.also:
        contenders += extra.contenders
    has_only_kernels = not study.solvers and all(study.is_kernel(name) for name in contenders)
    if study.seconds or not has_only_kernels:
        raise InputError("to compare revisions, a study needs kernels alone, and iterations")


def compare_builds(
    revisions: list[BuiltRevision], study: Study, thresholds: Thresholds, console: Console
) -> tuple[Comparison, list[list[Record]]]:
    """Time the base and the new revision. Return their comparison, and the records of each."""
    with tempfile.TemporaryDirectory(prefix="mmas-bench-") as folder:
        gate = _Gate(revisions, study, thresholds, Path(folder))
        gate.measure(console)
    return gate.comparison(), [gate.series(BASE), gate.series(NEW)]


class _Gate:
    """The state of one comparison of two builds."""

    def __init__(
        self, revisions: list[BuiltRevision], study: Study, thresholds: Thresholds, folder: Path
    ) -> None:
        self._revisions = revisions
        self._thresholds = thresholds
        self._rows = _plan_rows(study, folder)
        # The Bonferroni correction counts a test for every metric of every row at every look.
        self._tests = len(METRICS) * len(self._rows) * len(_COLONIES_BY_LOOK)
        interleaving = Interleaving(_random_id(), self._tests)
        self._headers = [_header(study, revision, interleaving) for revision in revisions]

    def measure(self, console: Console) -> None:
        """Do rounds until every row has a verdict, one is a regression, or the time is up."""
        undecided = self._rows
        began = time.monotonic()
        deadline = math.inf  # the first look is always completed
        for look in range(len(_COLONIES_BY_LOOK)):
            again = " again" if look > 0 else ""
            console.print(f"Timing {len(undecided)} rows{again}...")
            self._do_rounds_for_look(undecided, look, deadline)
            if look == 0:
                first_look_seconds = time.monotonic() - began
                limit = max(_TIME_LIMIT_SECONDS, _TIME_LIMIT_IN_FIRST_LOOKS * first_look_seconds)
                deadline = began + limit

            measured = [row for row in undecided if not row.is_left_out]
            judged = {row: row.records.judged(self._thresholds, self._tests) for row in measured}
            undecided = [row for row in measured if judged[row].runs_to_decide > 0]
            has_regression = any(judged[row].is_regression for row in measured)
            if has_regression or not undecided or time.monotonic() > deadline:
                return

    def comparison(self) -> Comparison:
        """Return the verdicts on all that was measured."""
        return interleaved_comparison(
            rows=[row.records for row in self._rows],
            names=[revision.label for revision in self._revisions],
            notes=list(self._missing_features()),
            thresholds=self._thresholds,
            tests=self._tests,
        )

    def series(self, side: int) -> list[Record]:
        """Return one side's records, numbered as a series, whose length is known only now."""
        records = []
        for row in self._rows:
            records += row.records.by_side[side]
        notes = self._missing_features()
        return [
            structs.replace(record, index=index, planned=len(records), notes=notes)
            for index, record in enumerate(records)
        ]

    def _missing_features(self) -> tuple[RevisionLacksFeature, ...]:
        """Return one note for each feature that a build lacks."""
        missing = [row.missing_feature for row in self._rows if row.missing_feature]
        return tuple(dict.fromkeys(missing))

    def _do_rounds_for_look(self, rows: list[_GateRow], look: int, deadline: float) -> None:
        """Do rounds until these rows have enough for this look, or the deadline has passed."""
        while time.monotonic() < deadline:
            due = [row for row in rows if row.needs_round(look)]
            if not due:
                return
            self._do_round(due, _COLONIES_BY_LOOK[look])

    def _do_round(self, rows: list[_GateRow], colonies: int) -> None:
        """Measure each row once, in fresh processes: where their memory lands shifts their times.

        A crash costs only its own row, since new processes then do the remaining rows.
        """
        waiting = list(rows)
        while waiting:
            threads = max(row.first_run.settings.threads for row in waiting)
            with contextlib.ExitStack() as stack:
                timers = [
                    stack.enter_context(started_timer(revision.folder, threads))
                    for revision in self._revisions
                ]
                while waiting:
                    row = waiting.pop(0)
                    self._measure_row(row, timers, colonies)
                    if row.records.has_failed:
                        break

    def _measure_row(self, row: _GateRow, timers: list[TimerProcess], colonies: int) -> None:
        """Do the row's next round, and record it for both sides or for the one that failed."""
        run = row.next_run()
        instance_facts = facts_of(run.instance, with_bound=False)
        pending_records = [begin_record(header, run, instance_facts) for header in self._headers]
        try:
            measurements = measure_pair(run, row.instance_file, timers, colonies)
        except FeatureMissingError as error:
            label = self._revisions[error.side].label
            row.missing_feature = RevisionLacksFeature(label, error.feature)
        except TimerFailedError as error:
            record = failed_record(pending_records[error.side], error.failure)
            row.records.by_side[error.side].append(record)
        else:
            for side in (BASE, NEW):
                finish_record = pending_records[side]
                record = finish_record(status="ok", measurements=measurements[side])
                row.records.by_side[side].append(record)


def _plan_rows(study: Study, folder: Path) -> list[_GateRow]:
    """Return a row for each run of the study's first round. Instances are saved in `folder`."""
    rows = []
    kernels = kernels_of(study)
    instances = load_instances(study).by_source
    for number, (source, instance) in enumerate(instances.items()):
        # The timers get a plain array, which a build of any revision can load.
        instance_file = folder / f"{number}.npy"
        matrix_or_points = instance.matrix if instance.points is None else instance.points
        np.save(instance_file, np.asarray(matrix_or_points))

        runs = []
        for cell in cells_for(study, source, instance, kernels):
            runs += cell
        combinations = distinguishing_labels([run.settings for run in runs])
        for run in runs:
            labels = RowLabels.of(run.settings, instance.name, combinations[run.settings])
            rows.append(_GateRow(run, study.runs_for(source), instance_file, RowRecords(labels)))
    return rows


def _header(study: Study, revision: BuiltRevision, interleaving: Interleaving) -> Header:
    """Return what the records of one side share."""
    return Header(
        schema=SCHEMA,
        series=_random_id(),
        study=study.name,
        study_text=study.text,
        study_is_built_in=study.is_built_in,
        planned=0,  # `_Gate.series` fills this in
        baseline=NO_BASELINE,
        host=describe_host(),
        build=Build(commit=revision.commit, compiler=revision.compiler),
        interleaving=interleaving,
    )


def _random_id() -> str:
    return uuid.uuid4().hex[:_ID_DIGITS]
