"""This module is the command `mmas-bench report`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.analysis.history import asv_results_in
from mmas_bench.measure.progress import message_console
from mmas_bench.records.journal import FILE_NAME, load_records
from mmas_bench.workflow.reporting import write_and_print_report
from mmas_core import InputError

_SAMPLED_BYTES = 2**20
# Every record has the number of its schema. A record that was cut short may have only the start.
_SIGN_OF_RECORDS = re.compile(rb'"schema"\s*:\s*[0-9]')
_RECORD_OPENING = b'{"schema": '


def report(
    results: Annotated[
        list[Path],
        Argument(
            help="The results to report on: folders written by `mmas-bench run`, their "
            "runs.jsonl files, or asv results folders."
        ),
    ],
    out: Annotated[Path, Option(help="The folder to write the report to.")],
    all_figures: Annotated[
        bool,
        Option(
            "--all-figures",
            help="Draw every benchmark of a large asv history, even those that did not change.",
        ),
    ] = False,
) -> None:
    """Write a report on the stored records and asv results that `results` names."""
    record_sources = []
    asv_folders = []
    for source in dict.fromkeys(results):  # A source that is named twice counts once.
        asv_folder = asv_results_in(source)
        if not asv_folder:
            if source.is_dir() and not (source / FILE_NAME).exists():
                raise InputError(
                    f"{source} holds no results: it has no {FILE_NAME}, and is not an asv results "
                    "folder. Give the folder that `mmas-bench run` was given as --out"
                )
            if source.is_file():
                _check_holds_records(source)
            record_sources.append(source)
        elif asv_folder not in asv_folders:
            asv_folders.append(asv_folder)
    records = load_records(record_sources, message_console().print)
    write_and_print_report(records, asv_folders, out, all_figures)


def _check_holds_records(path: Path) -> None:
    """Refuse a file that is no file of records at all, as opposed to a damaged one."""
    with path.open("rb") as file:
        start = file.read(_SAMPLED_BYTES).strip()
    if _SIGN_OF_RECORDS.search(start) or _RECORD_OPENING.startswith(start):
        return
    raise InputError(
        f"{path} holds no records of mmas-bench. `report` takes a folder that `mmas-bench run` "
        f"wrote, the file {FILE_NAME} in such a folder, or an asv results folder. It cannot read "
        "other tables of results, such as CSV. To compare another solver, add it to a study in a "
        "table [solvers.NAME], and run that study"
    )
