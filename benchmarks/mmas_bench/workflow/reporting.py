"""This module turns records into a report, and prints the report's summary."""

import contextlib
import gc
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from mmas_bench.analysis.history import in_order_of_ancestry, load_history
from mmas_bench.analysis.results import analyse
from mmas_bench.analysis.tidy import tidy_runs
from mmas_bench.measure.progress import message_console
from mmas_bench.records.record import Record
from mmas_core import InputError
from mmas_reports.report import write_report
from mmas_reports.terminal import print_summary
from mmas_reports.wording import sentence
from mmas_results.notes import Note

_ALLOCATIONS_PER_COLLECTION = 200_000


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
def write_and_print_report(records: list[Record], asv_folders: list[Path], folder: Path) -> None:
    """Write a report on the records and on asv's results into `folder`, and print its summary.

    Raise InputError if there is nothing to report on.
    """
    all_series = analyse(records, _print_note)
    if not all_series and not asv_folders:
        raise InputError(
            "there is nothing to report, because the results hold no run of a kernel or solver"
        )
    history = _load_histories(asv_folders)
    contents = write_report(all_series, tidy_runs(records), history, folder)
    if contents is not None:
        print_summary(contents)
    message_console().print(f"\nThe full report: {folder / 'index.html'}")


def _print_note(note: Note) -> None:
    message_console().print(sentence(note))


def _load_histories(asv_folders: list[Path]) -> pd.DataFrame:
    """Return the results in all of these folders, in the order of their commits."""
    frames = [load_history(asv_folder) for asv_folder in asv_folders]
    frames.append(pd.DataFrame())  # so that there is a frame to join even without folders
    history = pd.concat(frames, ignore_index=True)
    # The commits' repository may be around one of the folders, or around the current one.
    return in_order_of_ancestry(history, [*asv_folders, Path()])
