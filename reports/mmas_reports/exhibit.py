"""One item of the report: a figure or tables, and the files that carry them."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mmas_reports.digits import significant, with_interval
from mmas_reports.formats import Table
from mmas_reports.names import listed, setting_heading
from mmas_results.labels import setting_value

TOO_WIDE = (
    "Too wide: the interval ends at over twice the value. The count is a rough guess at the runs "
    "that would bring it within 20%."
)
STATISTICS = (
    "Statistics: the share of ACOTSP's time, and so of the speed-up, that goes to the statistics "
    "that it computes every 100th iteration. The kernels compute none."
)
UNCHECKED = "† Length reported by the solver and not verified: it saved no tour of that length."
Row = dict[Any, Any]


@dataclass(frozen=True, kw_only=True)
class Exhibit:
    name: str  # of its files
    tables: list[Table] = field(default_factory=list)
    data: pd.DataFrame | None = None  # the tables' numbers, unrounded
    draw: Callable[[], Figure] | None = None
    caption: str = ""
    findings: list[str] = field(default_factory=list)  # sentences that stand above it


def table_of(
    title: str,
    rows: pd.DataFrame,
    labels: Mapping[str, Callable[[Row], str]],
    numbers: Mapping[str, Callable[[Row], str]],
    notes: list[str] | None = None,
) -> Table:
    columns = {**labels, **numbers}
    cells = [[cell(row) for cell in columns.values()] for row in rows.to_dict("records")]
    return Table(title, list(columns), cells, len(labels), notes or [])


def text(column: str) -> Callable[[Row], str]:
    return lambda row: "" if pd.isna(row[column]) else str(row[column])


def settings(keys: Iterable[str]) -> dict[str, Callable[[Row], str]]:
    def column(key: str) -> Callable[[Row], str]:
        return lambda row: setting_value(row[key])

    return {setting_heading(key): column(key) for key in keys}


def marked(cell: Callable[[Row], str], flag: str = "length_checked") -> Callable[[Row], str]:
    """For a cell that rests on a tour's length."""
    return lambda row: cell(row) + "†" * (row[flag] is False)


def unchecked_notes(*flags: pd.Series) -> list[str]:
    return [UNCHECKED] * any(flag is False for each in flags for flag in each.tolist())


def reference_note(rows: pd.DataFrame, column: str = "quality_relative_to") -> str:
    sentences = [
        f"No optimum is known for {listed(own['instance'])}: quality is relative to the {name}."
        for name, own in rows[rows[column] != "optimum"].groupby(column)
    ]
    return " ".join(sentences) or "Quality is relative to the published optimum."


def estimate(column: str, scale: float = 1, digits: int = 2) -> Callable[[Row], str]:
    def cell(row: Row) -> str:
        value, low, high = (scale * row[column + end] for end in ("", "_low", "_high"))
        if pd.notna(needed := row.get(f"{column}_runs_needed", math.nan)):
            return f"{significant(value, 2)} (too wide: needs {needed:.0f} runs)"
        return with_interval(value, low, high, digits)

    return cell


def excess(row: Row) -> str:
    """Tour quality as a percentage above the reference."""
    value, low, high = (100 * (row["quality" + end] - 1) for end in ("", "_low", "_high"))
    return with_interval(value, 0 if low < 0 else low, high)  # no tour beats the reference
