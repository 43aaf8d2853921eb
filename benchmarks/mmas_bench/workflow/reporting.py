"""This module turns records into a report, and prints the report's summary."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from mmas_bench.analysis.commits import find_repository
from mmas_bench.analysis.history import load_history
from mmas_bench.analysis.history_changes import analyse_history
from mmas_bench.analysis.results import analyse, rank_together
from mmas_bench.analysis.tidy import tidy_runs
from mmas_bench.measure.progress import message_console
from mmas_bench.records.record import Record
from mmas_core import InputError
from mmas_reports.report import write_report
from mmas_reports.terminal import print_history, print_summary
from mmas_reports.wording import sentence
from mmas_results.history import History
from mmas_results.notes import Note

_ALLOCATIONS_PER_COLLECTION = 200_000
_FIGURES_PER_LOGGED_LINE = 10


@contextlib.contextmanager
def _collecting_garbage_rarely() -> Iterator[None]:
    """Make Python's garbage collector run rarely within the block.

    At its usual rate, its passes over a large study's records take a tenth of the report's time.
    """
    usual_thresholds = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION, *usual_thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual_thresholds)


@_collecting_garbage_rarely()
def write_and_print_report(
    records: list[Record], asv_folders: list[Path], folder: Path, all_figures: bool = False
) -> None:
    """Write a report on the records and on asv's results into `folder`, and print its summary.

    `all_figures` lifts the limit on a history's figures. Raise InputError if there is nothing to
    report on.
    """
    all_series = analyse(records, _print_note)
    if not all_series and not asv_folders:
        raise InputError(
            "there is nothing to report, because the results hold no run of a kernel or solver"
        )
    history = None
    if asv_folders:
        history = _load_and_analyse(asv_folders)
        print_history(history)  # at once, since the figures take far longer than the findings
    runs = tidy_runs(records)
    joint = rank_together(records, all_series)
    with _drawing_progress(is_logged=history is not None) as show_progress:
        contents = write_report(
            all_series, runs, history, folder, all_figures, show_progress, joint
        )
    if contents is not None:
        print_summary(contents)
    message_console().print(f"\nThe full report: {folder / 'index.html'}")


def _print_note(note: Note) -> None:
    message_console().print(sentence(note))


def _load_and_analyse(asv_folders: list[Path]) -> History:
    """Return the results in all of these folders, and what changed in them."""
    results = pd.concat(map(load_history, asv_folders), ignore_index=True)
    repository = find_repository(asv_folders, set(results["commit"]))
    return analyse_history(results, repository)


@contextlib.contextmanager
def _drawing_progress(is_logged: bool) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that shows how many figures have been drawn, and out of how many.

    A terminal gets a bar. Any other output gets a line now and then, but only if `is_logged`.
    """
    console = message_console()
    bar = Progress(
        TextColumn("Drawing figures"),
        BarColumn(bar_width=24),
        MofNCompleteColumn(),
        console=console,
        disable=not console.is_terminal,
        transient=True,
        auto_refresh=False,  # beside a thread that refreshes it, no worker would be forked
    )
    task = bar.add_task("", visible=False)

    def show(drawn: int, total: int) -> None:
        bar.update(task, completed=drawn, total=total, visible=True, refresh=True)
        if is_logged and not console.is_terminal and drawn % _FIGURES_PER_LOGGED_LINE == 0:
            console.print(f"Drawing figure {drawn + 1} of {total}")

    # A disabled bar that is started would still print an empty line when it stops.
    with bar if console.is_terminal else contextlib.nullcontext():
        yield show
