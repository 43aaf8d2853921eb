"""Comparing two builds by running them in turns of some milliseconds.

The gate plans its runs as a study does, and makes the same records. It measures every row for the
study's number of rounds, and looks at the verdicts. Rows that are still inconclusive get half as
many rounds more, and so on, until all are decided, one is a regression, or the time is up.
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

from mmas_bench.analysis.entrants import telling_apart
from mmas_bench.gate.builds import BuiltRevision
from mmas_bench.gate.interleaved import RowRecords, interleaved_comparison
from mmas_bench.gate.metrics import METRICS, Thresholds
from mmas_bench.gate.paired_runs import FeatureMissingError, SideFailedError, measure_pair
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
# The gate stops after this long or, for a long study, after so many times its first look.
_MOST_SECONDS = 110
_MOST_FIRST_LOOKS = 3


@dataclass(eq=False)
class _Case:
    """One row that is being measured."""

    run: Run  # of its first round
    first_rounds: int  # before the first look
    instance_file: Path
    records: RowRecords
    missing_feature: RevisionLacksFeature | None = None

    @property
    def is_left_out(self) -> bool:
        return self.missing_feature is not None or self.records.has_failed

    def needs_round(self, look: int) -> bool:
        wanted_rounds = self.first_rounds * _ROUNDS_GROWTH**look
        return not self.is_left_out and self.records.rounds < wanted_rounds


def check_study(study: Study) -> None:
    """Raise InputError unless the study can be run on two builds."""
    listed = [name for lists in (study, *study.also) for name in lists.contenders]
    if study.seconds or study.solvers or not all(map(study.is_kernel, listed)):
        raise InputError("to compare revisions, a study needs kernels alone, and iterations")


def compare_builds(
    revisions: list[BuiltRevision], study: Study, thresholds: Thresholds, console: Console
) -> tuple[Comparison, list[list[Record]]]:
    """Time the base and the new revision. Return their comparison, and the records of each."""
    with tempfile.TemporaryDirectory(prefix="mmas-bench-") as folder:
        gate = _Gate(revisions, study, thresholds, Path(folder))
        gate.measure(console)
    return gate.comparison(), gate.records()


class _Gate:
    """The state of one comparison of two builds."""

    def __init__(
        self, revisions: list[BuiltRevision], study: Study, thresholds: Thresholds, folder: Path
    ) -> None:
        self._revisions = revisions
        self._thresholds = thresholds
        self._cases = _cases(study, folder)
        # Every interval allows for every metric of every row at every look.
        self._tests = len(METRICS) * len(self._cases) * len(_COLONIES_BY_LOOK)
        interleaving = Interleaving(uuid.uuid4().hex[:12], self._tests)
        self._headers = [_header(study, revision, interleaving) for revision in revisions]

    def measure(self, console: Console) -> None:
        """Do rounds until every row has a verdict, one is a regression, or the time is up."""
        undecided = self._cases
        began = time.monotonic()
        deadline = math.inf
        for look, colonies in enumerate(_COLONIES_BY_LOOK):
            again = " again" if look > 0 else ""
            console.print(f"Timing {len(undecided)} rows{again}...")
            while time.monotonic() < deadline:
                due = [case for case in undecided if case.needs_round(look)]
                if not due:
                    break
                self._do_round(due, colonies)
            if look == 0:
                first_look_seconds = time.monotonic() - began
                deadline = began + max(_MOST_SECONDS, _MOST_FIRST_LOOKS * first_look_seconds)

            measured = [case for case in undecided if not case.is_left_out]
            rows = {case: case.records.judged(self._thresholds, self._tests) for case in measured}
            undecided = [case for case in measured if rows[case].runs_to_decide]
            has_regression = any(row.is_regression for row in rows.values())
            if has_regression or not undecided or time.monotonic() > deadline:
                return

    def comparison(self) -> Comparison:
        """Return the verdicts on all that was measured."""
        return interleaved_comparison(
            [case.records for case in self._cases],
            [revision.label for revision in self._revisions],
            list(self._missing_features()),
            self._thresholds,
            self._tests,
        )

    def records(self) -> list[list[Record]]:
        """Return each side's records as a series, whose length is known only now."""
        notes = self._missing_features()
        by_side = []
        for side in range(len(self._revisions)):
            records = [record for case in self._cases for record in case.records.by_side[side]]
            by_side.append([
                structs.replace(record, index=index, planned=len(records), notes=notes)
                for index, record in enumerate(records)
            ])  # fmt: skip
        return by_side

    def _missing_features(self) -> tuple[RevisionLacksFeature, ...]:
        missing = [case.missing_feature for case in self._cases if case.missing_feature]
        return tuple(dict.fromkeys(missing))

    def _do_round(self, cases: list[_Case], colonies: int) -> None:
        """Measure each case once, in fresh processes: where their memory lands shifts their times.

        A crash costs only its own row, since new processes then do the remaining cases.
        """
        waiting = list(cases)
        while waiting:
            threads = max(case.run.settings.threads for case in waiting)
            with contextlib.ExitStack() as stack:
                timers = [
                    stack.enter_context(started_timer(revision.folder, threads))
                    for revision in self._revisions
                ]
                while waiting:
                    case = waiting.pop(0)
                    self._measure(case, timers, colonies)
                    if case.records.has_failed:
                        break

    def _measure(self, case: _Case, timers: list[TimerProcess], colonies: int) -> None:
        """Do the case's next round, and record it for both sides or for the one that failed."""
        number = case.records.rounds
        settings = case.run.settings.with_parameters(seed=case.run.settings.seed + number)
        run = replace(case.run, settings=settings, round=number, method=SHORT_TURNS)
        instance = facts_of(run.instance, with_bound=False)
        pending = [begin_record(header, run, instance) for header in self._headers]
        try:
            measurements = measure_pair(run, case.instance_file, timers, colonies)
        except FeatureMissingError as missing:
            label = self._revisions[missing.side].label
            case.missing_feature = RevisionLacksFeature(label, missing.feature)
        except SideFailedError as failed:
            record = failed_record(pending[failed.side], failed.failure)
            case.records.by_side[failed.side].append(record)
        else:
            for side, measured in enumerate(measurements):
                case.records.by_side[side].append(pending[side](status="ok", measurements=measured))


def _cases(study: Study, folder: Path) -> list[_Case]:
    """Return a case for each run of the study's first round. Instances are saved in `folder`."""
    cases = []
    kernels = kernels_of(study)
    for number, (source, instance) in enumerate(load_instances(study).by_source.items()):
        instance_file = folder / f"{number}.npy"
        numbers = instance.matrix if instance.points is None else instance.points
        np.save(instance_file, np.asarray(numbers))
        runs = [run for cell in cells_for(study, source, instance, kernels) for run in cell]
        combinations = telling_apart([run.settings for run in runs])
        for run in runs:
            labels = RowLabels.of(run.settings, instance.name, combinations[run.settings])
            cases.append(_Case(run, study.runs_for(source), instance_file, RowRecords(labels)))
    return cases


def _header(study: Study, revision: BuiltRevision, interleaving: Interleaving) -> Header:
    """Return what the records of one side share."""
    return Header(
        schema=SCHEMA,
        series=uuid.uuid4().hex[:12],
        study=study.name,
        study_text=study.text,
        study_is_built_in=study.is_built_in,
        planned=0,
        baseline=NO_BASELINE,
        host=describe_host(),
        build=Build(commit=revision.commit, compiler=revision.compiler),
        interleaving=interleaving,
    )
