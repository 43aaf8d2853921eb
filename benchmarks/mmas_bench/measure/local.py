"""This module runs a whole plan on this host, and tells the user how long that will take."""

import contextlib
from typing import Protocol

from rich.console import Console

from mmas_bench.contenders.forking import close_fork_servers
from mmas_bench.measure.continuing import SeriesStart, continue_series
from mmas_bench.measure.disturbances import DisturbanceCounter
from mmas_bench.measure.durations import describe_duration, speed_group_of
from mmas_bench.measure.progress import (
    ProgressPace,
    describe_batch,
    describe_further_rounds,
    progress_bar,
)
from mmas_bench.measure.reuse import Reruns
from mmas_bench.measure.runner import Runner, with_scaled_iterations
from mmas_bench.measure.scheduler import RoundSpacer, batches_due, runs_due
from mmas_bench.measure.series import SAME_HOST_AND_BUILD, new_header
from mmas_bench.measure.storing import store_record
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.journal import Journal
from mmas_bench.records.record import Record
from mmas_bench.records.run import Run, RunDisturbedError
from mmas_bench.study.plan import Plan
from mmas_results.notes import Wording

# If a study seems to take longer than this, short pilot runs first improve the estimate.
_PILOT_ABOVE_SECONDS = 600
_PILOT_RUN_SECONDS = 0.5


class StudyExecutor(Protocol):
    """An executor runs a study, either on this host or on a cluster."""

    def announce(self, earlier: list[Record], reruns: Reruns) -> None:
        """Print what the study would run in a folder with these records, and for how long."""

    def run_study(self, journal: Journal, reruns: Reruns) -> int:
        """Do the rounds that the journal lacks, and return how many runs are still missing."""


class LocalExecutor:
    """This executor runs a study on this host. It prints the plan's notes when it is created."""

    def __init__(self, plan: Plan, console: Console, wording: Wording) -> None:
        self._plan = plan
        self._runner = Runner(plan, new_header(plan))
        self._console = console
        for note in plan.notes:
            console.print(wording(note))

    def announce(self, earlier: list[Record], reruns: Reruns) -> None:
        """Print what the study would run in a folder with these records, and for how long."""
        start = continue_series(
            self._plan, self._runner.header, earlier, SAME_HOST_AND_BUILD, reruns
        )
        self._announce_start(start, reruns)

    def run_study(self, journal: Journal, reruns: Reruns) -> int:
        """Do the rounds that the journal lacks. Return 0, since no run is then missing."""
        runner = self._runner
        start = continue_series(
            self._plan, runner.header, journal.records, SAME_HOST_AND_BUILD, reruns
        )
        runner.header = start.header
        if start.continuation:
            journal.take_over(start.continuation)
        try:
            done, waiting = self._announce_start(start, reruns)
            self._run_batches(journal, reruns.failed, done, waiting)
        finally:
            close_fork_servers()
        journal.store_continuations()
        return 0

    def _announce_start(self, start: SeriesStart, reruns: Reruns) -> tuple[int, list[Run]]:
        """Print what is left to do. Return the number of runs that are done, and the other runs."""
        waiting = runs_due(self._plan.runs, start.records, reruns.failed)
        recorded_indices = {record.index for record in latest_attempts(start.records)}
        done = len(recorded_indices - {run.index for run in waiting})
        if start.records:
            total = done + len(waiting)
            self._console.print(f"The folder already holds {done} of the {total} runs.")
        for line in start.describe_changes(waiting):
            self._console.print(line)
        self._runner.durations.learn_from_records(self._plan.runs, start.records)
        self._announce_runs(waiting)
        return done, waiting

    def _run_batches(
        self, journal: Journal, retry_failed: bool, done: int, waiting: list[Run]
    ) -> None:
        """Do and record every batch that is due. `done` and `waiting` start the progress bar."""
        runs = self._plan.runs
        spacer = RoundSpacer(self._plan.study.spacing)
        disturbances = DisturbanceCounter(self._console.print)
        waiting_by_index = {run.index: run for run in waiting}
        pace = ProgressPace(len(runs))
        with progress_bar(self._console) as show_progress:
            for batch in batches_due(runs, lambda: journal.records, retry_failed):
                if self._console.is_terminal and pace.is_due():
                    # With none waiting, the batch belongs to a round that was added since.
                    if not waiting_by_index:
                        added = runs_due(runs, journal.records)
                        waiting_by_index = {run.index: run for run in added}
                    waiting = list(waiting_by_index.values())
                    seconds_left = self._runner.durations.total_seconds(waiting)
                    show_progress(describe_batch(batch), done, len(waiting), seconds_left)
                done += len(batch)
                for run in batch:
                    waiting_by_index.pop(run.index, None)

                spacer.wait_for_round(batch[0])
                try:
                    records = self._runner.attempt(batch)
                except RunDisturbedError as cause:
                    disturbances.report(batch, cause)
                    continue
                for record in records:
                    store_record(record, journal, self._console.print)

    def _announce_runs(self, runs: list[Run]) -> None:
        """Print how long these runs will take, and whether further rounds may follow."""
        if not runs:
            return
        self._improve_long_estimate(runs)
        study = self._plan.study
        duration = describe_duration(self._runner.durations.total_seconds(runs))
        count = "1 run" if len(runs) == 1 else f"{len(runs)} runs"
        self._console.print(f"Study {study.name}: {count}, estimated duration {duration}.")
        further_rounds = describe_further_rounds(study)
        if further_rounds:
            self._console.print(further_rounds)

    def _improve_long_estimate(self, runs: list[Run]) -> None:
        """If the runs seem to take long, time a short, unrecorded run of each unknown speed."""
        durations = self._runner.durations
        of_unknown_speed = [
            run
            for run in runs
            if run.kind == "timing"
            and not run.settings.seconds
            and not durations.knows_speed_of(run)
        ]
        if not of_unknown_speed:
            return
        first_estimate = durations.total_seconds(runs)
        if first_estimate <= _PILOT_ABOVE_SECONDS:
            return
        self._console.print(
            f"The study may take {describe_duration(first_estimate)}. Timing a few iterations for "
            "a better estimate..."
        )
        # The list is reversed so that each group's first run is the one that stays in the dict.
        first_runs = {speed_group_of(run): run for run in reversed(of_unknown_speed)}
        for run in first_runs.values():
            share = min(1, _PILOT_RUN_SECONDS / durations.iterating_seconds(run))
            # A disturbed pilot run does no more harm than to leave the estimate rough.
            with contextlib.suppress(RunDisturbedError):
                self._runner.attempt([with_scaled_iterations(run, share)])
