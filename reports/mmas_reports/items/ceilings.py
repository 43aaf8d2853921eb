"""The table of a host's ceilings: its bandwidths and its rates of vector operations."""

import pandas as pd

from mmas_reports.digits import in_bytes
from mmas_reports.figures.palette import Palette
from mmas_reports.frames import BILLION, Row, rows_of
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.cells import significant
from mmas_reports.tables.table import Caption, Column, Table, label_column, number_column
from mmas_results.series import Series


def ceilings_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return the ceilings of the series' host, if the study measured them."""
    limits = series.limits
    if limits is None:
        return None
    table = ceilings_table(limits.ceilings, limits.cores, limits.lanes)
    return ReportItem(name="ceilings", tables=[table], data=limits.ceilings)


def ceilings_table(ceilings: pd.DataFrame, cores: int, lanes: int) -> Table:
    """Return each ceiling on one core and on all. `lanes` are those of the widest vector."""
    rows = rows_of(ceilings)
    columns = [
        label_column("Ceiling", map(_ceiling_name, rows)),
        _billions_column("One core", rows, "one_core"),
    ]
    if cores > 1:
        columns.append(_billions_column(f"All {cores} cores", rows, "all_cores"))
    caption = Caption(
        "A ceiling is the highest rate that the host reached in seven short trials, with vectors "
        f"of {lanes} 32-bit lanes. The vector rate is for the fastest mix of instructions."
    )
    return Table("This host's ceilings", columns, [caption])


def _ceiling_name(row: Row) -> str:
    if row["unit"] != "bytes":
        return f"{row['ceiling'].capitalize()} (billion lanes/s)"
    if pd.isna(row["capacity_bytes"]):
        return f"Reading from {row['ceiling']} (GB/s)"
    return f"Reading from {row['ceiling']}, {in_bytes(row['capacity_bytes'])} (GB/s)"


def _billions_column(heading: str, rows: list[Row], key: str) -> Column:
    return number_column(heading, [significant(row[key] / BILLION) for row in rows])
