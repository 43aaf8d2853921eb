"""`mmas-bench report`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Argument, Option

from mmas_bench.analysis.history import asv_results_in, in_order_of_ancestry, load_history
from mmas_bench.analysis.results import analyse
from mmas_bench.analysis.tidy import tidy_runs
from mmas_bench.measure.progress import messages
from mmas_bench.records.journal import load_records
from mmas_bench.records.record import Record
from mmas_core import InputError
from mmas_reports.formats import print_table
from mmas_reports.report import write_report
from mmas_reports.table1 import table1_exhibit


def report(
    results: Annotated[
        list[Path], Argument(help="Result folders, runs.jsonl files or asv results folders.")
    ],
    out: Annotated[Path, Option(help="The folder for the report.")],
) -> None:
    histories = {source: asv_results_in(source) for source in results}
    records = load_records([s for s, found in histories.items() if not found], messages().print)
    write(records, list(dict.fromkeys(filter(None, histories.values()))), out)


def write(records: list[Record], asv_folders: list[Path], folder: Path) -> None:
    if not ((everything := analyse(records, messages().print)) or asv_folders):
        raise InputError("the records hold no run of a contender")
    history = pd.concat([*map(load_history, asv_folders), pd.DataFrame()], ignore_index=True)
    history = in_order_of_ancestry(history, [*asv_folders, Path()])
    for table in table1_exhibit(everything).tables if everything else ():
        print_table(table)
    write_report(everything, tidy_runs(records), history, folder)
    messages().print(f"Wrote {folder / 'index.html'}, with its tables and figures beside it.")
