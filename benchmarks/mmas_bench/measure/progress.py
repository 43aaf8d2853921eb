"""This module shows messages and a study's progress bar, on standard error."""

import contextlib
import time
from collections.abc import Iterator
from typing import Protocol

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, ProgressColumn, Task, TextColumn
from rich.text import Text

from mmas_bench.measure.durations import describe_duration
from mmas_bench.records.run import Run
from mmas_bench.study.keys import Study

_PAUSE_SECONDS_PER_RUN = 0.0005  # between two updates of the bar, for each run of the study


def message_console() -> Console:
    """Return a console that prints text to standard error as it is, without markup or wrapping."""
    return Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)


class ShowProgress(Protocol):
    """A function of this type updates the progress bar."""

    def __call__(
        self, description: str, runs_done: int, runs_left: int, seconds_left: float
    ) -> None:
        """Show the description of the batch that starts now, and how far the study has come."""


class _TimeLeftColumn(ProgressColumn):
    """This column counts down to the predicted end of the study.

    rich would predict the end from the count of runs, but runs differ a thousandfold in length.
    """

    def render(self, task: Task) -> Text:
        """Return the text of the column."""
        seconds_left = max(0, task.fields.get("ends_at", 0) - time.monotonic())
        return Text(f"about {describe_duration(seconds_left)} left")


@contextlib.contextmanager
def progress_bar(console: Console) -> Iterator[ShowProgress]:
    """Show a progress bar if the console is a terminal, and yield the function that updates it."""
    progress = Progress(
        BarColumn(bar_width=24),
        MofNCompleteColumn(),
        _TimeLeftColumn(),
        TextColumn("{task.description}", markup=False),
        console=console,
        disable=not console.is_terminal,
        transient=True,
        refresh_per_second=0.5,  # Drawing takes a core from the run that is being timed.
    )
    task = progress.add_task("", visible=False)

    def show(description: str, runs_done: int, runs_left: int, seconds_left: float) -> None:
        progress.update(
            task,
            description=description,
            completed=runs_done,
            total=runs_done + runs_left,
            ends_at=time.monotonic() + seconds_left,
            visible=True,
            refresh=True,
        )

    with progress:
        yield show


class ProgressPace:
    """This spaces the updates of the bar. Estimating the time left takes long in a large study."""

    def __init__(self, runs: int) -> None:
        self._pause_seconds = runs * _PAUSE_SECONDS_PER_RUN
        self._next_update_at = 0.0

    def is_due(self) -> bool:
        """Return whether to update the bar now."""
        if time.monotonic() < self._next_update_at:
            return False
        self._next_update_at = time.monotonic() + self._pause_seconds
        return True


def describe_batch(batch: list[Run]) -> str:
    """Return a label for a batch, which names the contender of a lone run, or else the round."""
    first = batch[0]
    subject = first.settings.contender if len(batch) == 1 else f"round {first.round + 1}"
    return f"{first.kind}: {subject} on {first.instance.name}"


def describe_further_rounds(study: Study) -> str | None:
    """Return a sentence on the rounds that may follow the planned ones, or None if none may."""
    if study.minutes:
        return (
            f"More runs will follow, to make the speed-ups more precise, until {study.minutes:g} "
            "minutes are up."
        )
    if study.precision:
        return (
            f"More runs may follow, until each speed-up is known to within {study.precision:g}% "
            f"or has {study.max_rounds} runs."
        )
    return None
