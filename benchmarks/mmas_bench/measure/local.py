"""Carrying out a plan on this host."""

import contextlib
from typing import Protocol

from rich.console import Console

from mmas_bench.measure.disturbances import Disturbances
from mmas_bench.measure.durations import describe_duration, kind_of
from mmas_bench.measure.progress import describe_batch, describe_precision, progress_bar
from mmas_bench.measure.runner import Runner, keep, scaled
from mmas_bench.measure.scheduler import Pace, batches_due, due
from mmas_bench.measure.series import SAME_SERIES, continued, new_header
from mmas_bench.measure.versions import check_can_continue
from mmas_bench.records.journal import Journal
from mmas_bench.records.run import Run, RunDisturbedError
from mmas_bench.study.plan import Plan
from mmas_results.notes import Wording

_PILOT_ABOVE_SECONDS = 600
_PILOT_RUN_SECONDS = 0.5


class StudyExecutor(Protocol):
    def announce(self) -> None:
        """Say how long the whole study would take."""

    def run_study(self, journal: Journal, retry_failed: bool) -> str | None:
        """Do the rounds that the journal lacks. Returns why some are still missing, if any are."""


class LocalExecutor:
    def __init__(self, plan: Plan, console: Console, wording: Wording) -> None:
        self._runner, self._console = Runner(plan, new_header(plan)), console
        for note in plan.notes:
            console.print(wording(note))

    def run_study(self, journal: Journal, retry_failed: bool) -> str | None:
        runner, console, runs = self._runner, self._console, self._runner.plan.runs
        check_can_continue(runner.plan, journal.records)
        runner.header = continued(runner.header, journal.records, SAME_SERIES)
        waiting = due(runs, journal.records, retry_failed)
        done = len({r.index for r in journal.records} - {run.index for run in waiting})
        if journal.records:
            console.print(f"The folder already holds {done} of the {done + len(waiting)} runs.")
        runner.durations.recall(runs, journal.records)
        self.announce(waiting)
        pace = Pace(runner.plan.study.spacing)
        disturbances = Disturbances(console.print)
        with progress_bar(console) as show:
            for batch in batches_due(runs, lambda: journal.records, retry_failed):
                if console.is_terminal:
                    waiting = waiting or due(runs, journal.records)
                    left = runner.durations.seconds(waiting)
                    show(describe_batch(batch), done, len(waiting), left)
                    done, begun = done + len(batch), {run.index for run in batch}
                    waiting = [run for run in waiting if run.index not in begun]
                pace.await_round(batch[0])
                try:
                    records = runner.attempt(batch)
                except RunDisturbedError as cause:
                    disturbances.note(batch, cause)
                    continue
                for record in records:
                    keep(record, journal, console.print)
        return None

    def announce(self, waiting: list[Run] | None = None) -> None:
        """For a long study, short unrecorded runs tell."""
        durations, say = self._runner.durations, self._console.print
        runs = due(self._runner.plan.runs, []) if waiting is None else waiting
        counted = [run for run in runs if run.kind == "timing" and run.settings.iterations]
        unknown = [run for run in counted if not durations.knows(run)]
        if unknown and (guess := durations.seconds(runs)) > _PILOT_ABOVE_SECONDS:
            say(f"A first estimate is {describe_duration(guess)}. Timing a few iterations...")
            for run in {kind_of(run): run for run in reversed(unknown)}.values():
                share = min(1, _PILOT_RUN_SECONDS / durations.iterating_seconds(run))
                with contextlib.suppress(RunDisturbedError):  # it only costs the estimate
                    self._runner.attempt([scaled(run, share)])
        if runs:
            study, duration = self._runner.header.study, describe_duration(durations.seconds(runs))
            say(f"Study {study}: {len(runs)} runs, estimated duration {duration}.")
            if more := describe_precision(self._runner.plan.study):
                say(more)
