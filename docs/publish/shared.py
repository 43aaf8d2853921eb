"""What several of the docs' tables have in common. `host` is always the folder of a kept CPU."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from mmas_reports.conditions import short_commit
from mmas_reports.figures.palette import Palette
from mmas_reports.frames import Row, rows_of
from mmas_reports.names import listed
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.cells import MISSING, TableCell, exact
from mmas_reports.tables.columns import estimate_cell
from mmas_reports.tables.table import Caption, Table, label_column, number_column
from mmas_results.labels import ISA_NAMES, algorithm_name
from mmas_results.series import Series
from publish.kept import hosts, series_of

_COMMIT_DIGITS = 7


class KernelOnThreads(NamedTuple):
    """A kernel at one thread count, which is a row in several tables."""

    algorithm: str
    threads: int


def provenance_caption(name: str) -> Caption:
    """Return the commit, CPU, instruction sets and compiler of these kept records."""
    series = series_of(name)
    provenance = series.provenance
    return Caption(
        f"Measured at commit {short_commit(provenance, _COMMIT_DIGITS)} on {provenance.cpu}, "
        f"with {_instruction_sets(series)} and {provenance.compiler}."
    )


def speedup_cell(row: Row) -> TableCell:
    """Return a contender's speed-up, or exactly 1 for the baseline."""
    return exact(1) if row["role"] == "baseline" else estimate_cell(row, "speedup")


def cpu_name(host: str) -> str:
    """Return a kept CPU's name, with the instruction set that its Table I used."""
    series = series_of(f"{host}/table1")
    return f"{series.provenance.cpu} with {_instruction_sets(series)}"


def _instruction_sets(series: Series) -> str:
    return listed(series.table1["isa"].dropna().map(ISA_NAMES))


def for_each_cpu(make_tables: Callable[[str], list[Table]]) -> Callable[[], list[Table]]:
    """Return a function that makes these tables for every kept CPU, and names it in each title."""

    def make_all_tables() -> list[Table]:
        tables = []
        for host in hosts():
            for table in make_tables(host):
                title = f"{cpu_name(host)}. {table.numbered_title}"
                tables.append(replace(table, title=title, numeral=""))
        return tables

    return make_all_tables


def table1_study_item(
    make_item: Callable[[Series, Palette], ReportItem | None], host: str | None = None
) -> ReportItem:
    """Return an item of the report on a CPU's study `table1`, by default on the first CPU's."""
    series = series_of(f"{host or hosts()[0]}/table1")
    item = make_item(series, Palette(series.measures["algorithm"]))
    assert item
    return item


def table_by_kernel(
    title: str, frames_by_heading: dict[str, pd.DataFrame], key: str, notes: list[Caption]
) -> Table:
    """Return a row for each kernel and thread count, and a column of `key` for each frame."""
    cells_by_heading: dict[str, dict[KernelOnThreads, TableCell]] = {}
    all_kernels: set[KernelOnThreads] = set()
    for heading, frame in frames_by_heading.items():
        cells_by_heading[heading] = {
            KernelOnThreads(row["algorithm"], row["threads"]): estimate_cell(row, key)
            for row in rows_of(frame)
        }
        all_kernels.update(cells_by_heading[heading])

    kernels = sorted(all_kernels, key=lambda kernel: (kernel.algorithm, -kernel.threads))
    columns = [
        label_column("Kernel", [algorithm_name(kernel.algorithm) for kernel in kernels]),
        number_column("Threads", [exact(kernel.threads) for kernel in kernels]),
    ]
    for heading, cells in cells_by_heading.items():
        columns.append(number_column(heading, [cells.get(kernel, MISSING) for kernel in kernels]))
    return Table(title, columns, notes)


def bullet_list(sentences: list[str]) -> str:
    """Return the sentences as a list in Markdown."""
    return "".join(f"- {sentence}\n" for sentence in sentences)
