"""Carrying out a plan on this host: one process and one record a run."""

from typing import Protocol

from rich.console import Console

from mmas_bench.attempt import attempt, scaled
from mmas_bench.estimate import Estimator, describe_duration, kind_of
from mmas_bench.plan import Plan
from mmas_bench.progress import progress_bar
from mmas_bench.records import Journal
from mmas_bench.runs import Run
from mmas_bench.series import SAME_SERIES, continued, new_header, record_run

_PILOT_ABOVE_SECONDS = 600
_PILOT_RUN_SECONDS = 0.5


class Work(Protocol):
    def announce(self) -> None:
        """Say how long the whole study would take."""

    def carry_out(self, journal: Journal) -> str | None:
        """Do the runs that the journal lacks. Returns why some are still missing, if any are."""


class LocalWork:
    def __init__(self, plan: Plan, console: Console) -> None:
        self._plan = plan
        self._console = console
        self._estimator = Estimator()
        for note in plan.notes:
            console.print(note)

    def announce(self) -> None:
        self._announce(self._plan.runs)

    def carry_out(self, journal: Journal) -> str | None:
        plan, console, estimator = self._plan, self._console, self._estimator
        header = continued(new_header(plan), journal.records, SAME_SERIES)
        done = {record["index"] for record in journal.records}
        waiting = {index: run for index, run in enumerate(plan.runs) if index not in done}
        if done:
            console.print(f"The folder already holds {len(done)} of the {len(plan.runs)} runs.")
        estimator.recall(plan.runs, journal.records)
        self._announce(list(waiting.values()))
        with progress_bar(console, len(plan.runs), len(done)) as show:
            for index, run in list(waiting.items()):
                left = estimator.seconds(waiting.values()) if console.is_terminal else 0
                show(f"{run.kind}: {run.settings.contender} on {run.instance.name}", left)
                outcome = attempt(plan, waiting.pop(index), estimator)
                record_run(journal, header, plan, index, outcome, console.print)
        return None

    def _announce(self, runs: list[Run]) -> None:
        """For a long study, short unrecorded runs tell."""
        estimator, say = self._estimator, self._console.print
        counted = [run for run in runs if run.kind == "timing" and run.settings.iterations]
        unknown = [run for run in counted if not estimator.knows(run)]
        if unknown and (guess := estimator.seconds(runs)) > _PILOT_ABOVE_SECONDS:
            say(f"A first estimate is {describe_duration(guess)}. Timing a few iterations...")
            for run in {kind_of(run): run for run in reversed(unknown)}.values():
                share = min(1, _PILOT_RUN_SECONDS / estimator.iterating_seconds(run))
                attempt(self._plan, scaled(run, share), estimator)
        if runs:
            duration = describe_duration(estimator.seconds(runs))
            say(f"Study {self._plan.study.name}: {len(runs)} runs, estimated duration {duration}.")
