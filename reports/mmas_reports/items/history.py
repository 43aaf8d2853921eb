"""asv's results across commits, with a figure for each benchmark and machine."""

import re
from functools import partial

import pandas as pd

from mmas_reports.figures.history import DisplayUnit, draw_history
from mmas_reports.figures.palette import Palette
from mmas_reports.frames import MILLISECONDS_PER_SECOND, rows_of
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.columns import significant_column, text_column
from mmas_reports.tables.table import Table, label_column

# By the name of asv's unit. Any other unit is shown as it is.
_DISPLAY_UNITS = {
    "seconds": DisplayUnit("ms", MILLISECONDS_PER_SECOND),
    "bytes": DisplayUnit("MB", 1e-6),
}
_COMMIT_DIGITS = 8
_LONGEST_NAME_IN_FILES = 150  # characters of a benchmark's name


def line_names(history: pd.DataFrame) -> pd.Series:
    """Return the name of each result's line in a figure: its kernel, ACOTSP, or just "value"."""
    is_acotsp = history["benchmark"].str.contains(".Acotsp.", regex=False)  # a class in the suite
    return history["kernel"].fillna(is_acotsp.map({True: "acotsp", False: "value"}))


def history_items(history: pd.DataFrame, palette: Palette) -> list[ReportItem]:
    """Return an item for each benchmark in each machine's environments, which never share one."""
    items = []
    groups = history.groupby(["machine", "environment"], sort=True)
    for number, ((machine, environment), results) in enumerate(groups, start=1):
        where = str(machine)
        if history["environment"][history["machine"] == machine].nunique() > 1:
            where += f", {environment}"
        commits = list(results["commit"].unique())
        usable = results[results["is_current"] & (results["status"] == "ok")]
        for benchmark, frame in usable.groupby("benchmark"):
            name = f"history-{number}-{_for_a_file_name(str(benchmark))}"
            items.append(_item(name, f"{benchmark} on {where}", frame, commits, palette))
    return items


def history_warnings(history: pd.DataFrame) -> list[str]:
    """Return a sentence on the failed results of each commit, and one on outdated results."""
    warnings = []
    failed = history[history["status"] == "failed"]
    for (machine, commit), results in failed.groupby(["machine", "commit"], sort=False):
        short_hash = str(commit)[:_COMMIT_DIGITS]
        warnings.append(f"{len(results)} results failed on {machine} at commit {short_hash}.")
    outdated = int((~history["is_current"]).sum())
    if outdated:
        warnings.append(
            f"{outdated} results come from older versions of the benchmarks, so they are not "
            "drawn. They are listed in history.csv."
        )
    return warnings


def _for_a_file_name(benchmark: str) -> str:
    """Return the name with a hyphen for each run of characters other than letters, digits and _."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", benchmark)[:_LONGEST_NAME_IN_FILES]


def _item(
    name: str, heading: str, frame: pd.DataFrame, commits: list[str], palette: Palette
) -> ReportItem:
    """Return the item for one benchmark's results in one environment."""
    asv_unit = str(frame["unit"].iloc[0])
    unit = _DISPLAY_UNITS.get(asv_unit, DisplayUnit(asv_unit, 1))
    lines = frame.assign(algorithm=line_names(frame), role="contender")
    return ReportItem(
        name=name,
        heading=heading,
        draw=partial(draw_history, lines, commits, unit, palette),
        caption=f"{heading}; lower is better. Bars are asv's 99% confidence intervals, where "
        "available. A commit has no point if the benchmark was skipped or failed there.",
        tables=[_first_and_last_table(heading, frame, unit)],
        data=frame,
    )


def _first_and_last_table(title: str, frame: pd.DataFrame, unit: DisplayUnit) -> Table:
    """Return the oldest and the newest result of each combination of parameters."""
    ends = frame.groupby("parameters", sort=False).agg(
        first_value=("value", "first"),
        last_value=("value", "last"),
        first_commit=("commit", "first"),
        last_commit=("commit", "last"),
    )
    rows = rows_of(ends.reset_index())
    commit_ranges = [
        f"{row['first_commit'][:_COMMIT_DIGITS]} to {row['last_commit'][:_COMMIT_DIGITS]}"
        for row in rows
    ]
    columns = [
        text_column("Parameters", rows, "parameters"),
        label_column("Commits", commit_ranges),
        significant_column(f"First ({unit.name})", rows, "first_value", unit.scale),
        significant_column(f"Last ({unit.name})", rows, "last_value", unit.scale),
    ]
    return Table(title, columns)
