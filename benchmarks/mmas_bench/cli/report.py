"""`mmas-bench report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.analysis.history import asv_results_in
from mmas_bench.measure.progress import messages
from mmas_bench.records.journal import load_records
from mmas_bench.workflow.reporting import write


def report(
    results: Annotated[
        list[Path], Argument(help="Result folders, runs.jsonl files or asv results folders.")
    ],
    out: Annotated[Path, Option(help="The folder for the report.")],
) -> None:
    histories = {source: asv_results_in(source) for source in results}
    records = load_records([s for s, found in histories.items() if not found], messages().print)
    write(records, list(dict.fromkeys(filter(None, histories.values()))), out)
