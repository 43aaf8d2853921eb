"""The cells and columns that many tables have, made from the rows of a frame.

In these functions, `key` is the name of a frame's column. An estimate `x` has its interval in
`x_low` and `x_high`.
"""

import math
from collections.abc import Iterable

import pandas as pd

from mmas_reports.digits import decimals_for
from mmas_reports.frames import MILLISECONDS_PER_SECOND, Row
from mmas_reports.names import setting_heading
from mmas_reports.tables.cells import (
    BLANK,
    Interval,
    Missing,
    Reason,
    TableCell,
    Text,
    exact,
    fixed,
    significant,
)
from mmas_reports.tables.table import Column, ColumnKind, label_column, number_column
from mmas_results.labels import algorithm_name, setting_value
from mmas_results.terms import REFERENCE_LENGTH

ESTIMATE_DIGITS = 2  # significant digits, unless a narrow interval needs more
_LENGTH_DIGITS = 4  # significant digits, unless the whole part has more
_ROUNDING_ERROR = 1e-12  # relative


def interval_of(row: Row, key: str, scale: float = 1) -> Interval:
    """Return the interval of an estimate, multiplied by `scale`."""
    return Interval(scale * row[f"{key}_low"], scale * row[f"{key}_high"])


def estimate_cell(row: Row, key: str, scale: float = 1, digits: int = ESTIMATE_DIGITS) -> TableCell:
    """Return an estimate times `scale` with its interval, marked if that is too wide to use."""
    value = scale * row[key]
    interval = interval_of(row, key, scale)
    runs_needed = row.get(f"{key}_runs_needed")
    if pd.isna(runs_needed):
        return significant(value, digits, interval)
    return significant(value, ESTIMATE_DIGITS, interval).marked(Reason.TOO_WIDE, int(runs_needed))


def length_cell(length: float) -> TableCell:
    """Return a tour length, such as 42029 or 8.729."""
    return fixed(length, length_decimals(length))


def length_decimals(length: float) -> int:
    """Return the decimals to show of a length, which are none for a whole number."""
    if math.isnan(length) or length % 1 == 0:
        return 0
    return decimals_for(length, _LENGTH_DIGITS)


def gap_cell(row: Row) -> TableCell:
    """Return the mean tour length in percent above the reference, with its interval."""
    gap = 100 * (row["quality"] - 1)
    if math.isclose(row["quality_low"], row["quality_high"], rel_tol=_ROUNDING_ERROR):
        return significant(gap, ESTIMATE_DIGITS).marked(Reason.ALL_RUNS_EQUAL)
    low = 100 * (row["quality_low"] - 1)
    high = 100 * (row["quality_high"] - 1)
    can_be_beaten = row.get("quality_relative_to") == REFERENCE_LENGTH
    if low < 0 and not can_be_beaten:
        low = 0
    return significant(gap, ESTIMATE_DIGITS, Interval(low, high))


def marked_gap_cell(row: Row) -> TableCell:
    """Return the row's `gap_cell`, marked if its tour lengths were not verified."""
    return marked_if_unverified(gap_cell(row), row["length_checked"])


def marked_if_unverified(cell: TableCell, is_verified: bool | None) -> TableCell:
    """Return a cell that rests on tour lengths, marked if those were not verified.

    `is_verified` is None or NaN where there are no lengths, and then the cell gets no mark.
    """
    if is_verified is False:
        return cell.marked(Reason.UNVERIFIED)
    return cell


def marked_if_busy(cell: TableCell, is_busy: bool) -> TableCell:
    """Return a cell that rests on times, marked if it has a value and the host was busy."""
    if is_busy and not isinstance(cell, Missing):
        return cell.marked(Reason.BUSY_HOST)
    return cell


def text_column(
    heading: str, rows: list[Row], key: str, kind: ColumnKind = ColumnKind.LABEL
) -> Column:
    """Return a column of words, which is blank where the frame has no value."""
    cells = [BLANK if pd.isna(row[key]) else Text(str(row[key])) for row in rows]
    return Column(heading, kind, cells)


def count_column(heading: str, rows: list[Row], key: str) -> Column:
    """Return a column of counts, which is blank where the frame has no value."""
    return number_column(heading, [BLANK if pd.isna(row[key]) else exact(row[key]) for row in rows])


def fixed_column(heading: str, rows: list[Row], key: str, decimals: int) -> Column:
    """Return a column of values with so many decimals."""
    return number_column(heading, [fixed(row[key], decimals) for row in rows])


def significant_column(heading: str, rows: list[Row], key: str, scale: float = 1) -> Column:
    """Return a column of values times `scale`, with three significant digits."""
    return number_column(heading, [significant(scale * row[key]) for row in rows])


def estimate_column(heading: str, rows: list[Row], key: str, scale: float = 1) -> Column:
    """Return a column of estimates times `scale`, with their intervals."""
    return number_column(heading, [estimate_cell(row, key, scale) for row in rows])


def timed_column(heading: str, rows: list[Row], key: str, scale: float = 1) -> Column:
    """Return a column of estimates that rest on times, marked where `busy_host` is true."""
    cells = [
        marked_if_busy(estimate_cell(row, key, scale), row.get("busy_host", False)) for row in rows
    ]
    return number_column(heading, cells)


def milliseconds_column(rows: list[Row]) -> Column:
    """Return the column of times per iteration, with their intervals."""
    return timed_column(
        "Time per iteration (ms)", rows, "seconds_per_iteration", MILLISECONDS_PER_SECOND
    )


def gap_column(rows: list[Row]) -> Column:
    """Return the column of mean tour lengths in percent above the reference."""
    return number_column("Gap (%)", [marked_gap_cell(row) for row in rows])


def algorithm_column(rows: list[Row], heading: str = "Algorithm") -> Column:
    """Return the column of the contenders' names."""
    return label_column(heading, [algorithm_name(row["algorithm"]) for row in rows])


def instance_column(rows: list[Row]) -> Column:
    """Return the column of the instances' names."""
    return text_column("Instance", rows, "instance")


def sample_columns(rows: list[Row]) -> list[Column]:
    """Return the columns of contenders and of instances, with the baseline named as such."""
    names = [algorithm_name(row["algorithm"], row["role"]) for row in rows]
    return [label_column("Algorithm", names), instance_column(rows)]


def setting_columns(
    rows: list[Row], settings: Iterable[str], kind: ColumnKind = ColumnKind.LABEL
) -> list[Column]:
    """Return a column for each distinct setting, blank for contenders that do not take it."""
    columns = []
    for setting in dict.fromkeys(settings):
        cells = [Text(setting_value(row[setting])) for row in rows]
        columns.append(Column(setting_heading(setting), kind, cells))
    return columns
