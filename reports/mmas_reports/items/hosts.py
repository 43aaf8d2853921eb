"""The speed-ups of several hosts side by side, each over its own host's baseline."""

from functools import partial

import pandas as pd

from mmas_reports.conditions import UNKNOWN
from mmas_reports.figures.charts import draw_speedup_by_host
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import MOST_PANELS
from mmas_reports.frames import rows_of
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.captions import STATISTICS, unverified_captions
from mmas_reports.tables.columns import (
    algorithm_column,
    estimate_column,
    excess_column,
    fixed_column,
    instance_column,
    setting_columns,
    text_column,
)
from mmas_reports.tables.table import Caption, ColumnKind, Table, label_column
from mmas_results.labels import algorithm_name
from mmas_results.series import Series

_CSV_COLUMNS = [
    "host", "algorithm", "instance", "speedup", "speedup_low", "speedup_high", "baseline",
    "quality", "quality_low", "quality_high", "quality_relative_to", "isa", "threads", "neighbors",
    "ants", "iterations", "cpu", "commit", "series", "baseline_statistics_percent",
]  # fmt: skip
_CAPTIONS = [
    Caption(
        "Each speed-up is over that host's own baseline, as in its Table I. Compare only rows with "
        "the same baseline, ants and iterations."
    ),
    Caption("Excess: mean tour length above the optimum, else a lower bound, else the best tour."),
]


def hosts_item(all_series: list[Series], palette: Palette) -> ReportItem | None:
    """Return the speed-ups of all series, or None unless they have some and differ in host."""
    if len({series.provenance.hosts for series in all_series}) < 2:
        return None
    parts = [_contenders_of(series, number) for number, series in enumerate(all_series, start=1)]
    frame = pd.concat(parts, ignore_index=True).dropna(subset="speedup")
    if frame.empty:
        return None

    # A host that has several series is labelled with each one's number.
    has_several_series = frame.groupby("host")["series_number"].transform("nunique") > 1
    numbered_hosts = frame["host"] + " #" + frame["series_number"].astype(str)
    frame = frame.assign(host_label=numbered_hosts.where(has_several_series, frame["host"]))

    settings = ["threads", "ants", "iterations"]
    for series in all_series:
        settings += series.swept
    return ReportItem(
        name="hosts",
        draw=partial(draw_speedup_by_host, frame, palette),
        caption="Speed-up on each host over the baseline named under it, with 95% intervals. "
        f"At most {MOST_PANELS} hosts and instances are drawn.",
        tables=[_table(frame, settings)],
        data=frame[_CSV_COLUMNS],
    )


def _contenders_of(series: Series, number: int) -> pd.DataFrame:
    """Return the series' main rows of contenders, with the facts that tell it from other series."""
    main = series.main
    # Only the baseline's row has a share of statistics, and this copies it to the others.
    statistics_percent = main.groupby("instance")["statistics_percent"].transform("max")
    frame = main.assign(
        series_number=number,
        baseline_statistics_percent=statistics_percent,
        cpu=series.provenance.cpu,
        commit=series.provenance.commit or UNKNOWN,
        series=series.provenance.series,
    )
    return frame[frame["role"] == "contender"]


def _table(frame: pd.DataFrame, settings: list[str]) -> Table:
    rows = rows_of(frame)
    columns = [
        text_column("Host", rows, "host_label"),
        algorithm_column(rows),
        instance_column(rows),
        label_column("Baseline", [algorithm_name(row["baseline"]) for row in rows]),
        text_column("ISA", rows, "isa"),
        *setting_columns(rows, settings, ColumnKind.NUMBER),
        estimate_column("Speed-up", rows, "speedup"),
        excess_column(rows),
    ]
    notes = _CAPTIONS + unverified_captions(frame)
    if frame["baseline_statistics_percent"].notna().any():
        columns.append(fixed_column("Statistics (%)", rows, "baseline_statistics_percent", 0))
        notes.append(STATISTICS)
    return Table("Speed-up by host", columns, notes)
