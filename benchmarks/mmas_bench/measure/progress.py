"""Messages and the progress bar, on standard error."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, ProgressColumn, Task, TextColumn
from rich.text import Text

from mmas_bench.measure.durations import describe_duration


def messages() -> Console:
    return Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)


class _TimeLeft(ProgressColumn):
    """Runs differ a thousandfold in length, so their count says nothing about the time left."""

    def render(self, task: Task) -> Text:
        left = max(0, task.fields.get("ends_at", 0) - time.monotonic())
        return Text(f"about {describe_duration(left)} left")


@contextlib.contextmanager
def progress_bar(console: Console, total: int, done: int) -> Iterator[Callable[[str, float], None]]:
    """Yields a function to call as each run starts, with its name and the seconds left in all."""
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
    task = progress.add_task("", total=total, completed=done - 1)

    def show(description: str, seconds_left: float) -> None:
        ends_at = time.monotonic() + seconds_left
        progress.update(task, advance=1, description=description, ends_at=ends_at, refresh=True)

    with progress:
        yield show
