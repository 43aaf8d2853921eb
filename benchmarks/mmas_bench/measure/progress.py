"""Messages and the progress bar, on standard error."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, ProgressColumn, Task, TextColumn
from rich.text import Text

from mmas_bench.measure.durations import describe_duration
from mmas_bench.records.run import Run
from mmas_bench.study.keys import Study


def messages() -> Console:
    return Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)


class _TimeLeft(ProgressColumn):
    """Runs differ a thousandfold in length, so their count says nothing about the time left."""

    def render(self, task: Task) -> Text:
        left = max(0, task.fields.get("ends_at", 0) - time.monotonic())
        return Text(f"about {describe_duration(left)} left")


Show = Callable[[str, int, int, float], None]  # what starts; runs done and left; seconds left


@contextlib.contextmanager
def progress_bar(console: Console) -> Iterator[Show]:
    progress = Progress(
        BarColumn(bar_width=24),
        MofNCompleteColumn(),
        _TimeLeft(),
        TextColumn("{task.description}", markup=False),
        console=console,
        disable=not console.is_terminal,
        transient=True,
        refresh_per_second=0.5,  # drawing takes a core from the run being timed
    )
    task = progress.add_task("", visible=False)

    def show(description: str, done: int, left: int, seconds_left: float) -> None:
        progress.update(
            task,
            description=description,
            completed=done,
            total=done + left,
            ends_at=time.monotonic() + seconds_left,
            visible=True,
            refresh=True,
        )

    with progress:
        yield show


def describe_batch(batch: list[Run]) -> str:
    first = batch[0]
    who = first.settings.contender if len(batch) == 1 else f"round {first.round + 1}"
    return f"{first.kind}: {who} on {first.instance.name}"


def describe_precision(study: Study) -> str | None:
    if study.minutes:
        return f"Further rounds will follow until {study.minutes:g} minutes are up."
    if not study.precision:
        return None
    return f"A precision of {study.precision:g}% may add rounds, up to {study.cap} in all."
