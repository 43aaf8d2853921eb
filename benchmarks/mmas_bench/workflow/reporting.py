"""From records to the report's folder, and its first tables on the terminal."""

import contextlib
import gc
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from mmas_bench.analysis.history import in_order_of_ancestry, load_history
from mmas_bench.analysis.results import analyse
from mmas_bench.analysis.tidy import tidy_runs
from mmas_bench.measure.progress import messages
from mmas_bench.records.record import Record
from mmas_core import InputError
from mmas_reports.formats import print_table
from mmas_reports.report import write_report
from mmas_reports.wording import sentence


@contextlib.contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Looking through a large study's records again and again took a tenth of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_collecting_rarely()
def write(records: list[Record], asv_folders: list[Path], folder: Path) -> None:
    everything = analyse(records, lambda note: messages().print(sentence(note)))
    if not (everything or asv_folders):
        raise InputError("the records hold no run of a contender")
    history = pd.concat([*map(load_history, asv_folders), pd.DataFrame()], ignore_index=True)
    history = in_order_of_ancestry(history, [*asv_folders, Path()])
    for table in write_report(everything, tidy_runs(records), history, folder):
        print_table(table)
    messages().print(f"Wrote {folder / 'index.html'}, with its tables and figures beside it.")
