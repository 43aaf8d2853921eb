"""Speed-ups side by side, each against its own host's baseline."""

from functools import partial

import pandas as pd

from mmas_reports.digits import fixed
from mmas_reports.exhibit import (
    STATISTICS,
    Exhibit,
    estimate,
    excess,
    marked,
    settings,
    table_of,
    text,
    unchecked_notes,
)
from mmas_reports.figures import speedup_by_host
from mmas_reports.plotting import MAX_PANELS, Palette
from mmas_results.labels import algorithm_name
from mmas_results.series import Series

_COLUMNS = [
    "host", "algorithm", "instance", "speedup", "speedup_low", "speedup_high", "baseline",
    "quality", "quality_low", "quality_high", "quality_relative_to", "isa", "threads", "neighbors",
    "ants", "iterations", "cpu", "commit", "series", "baseline_statistics_percent",
]  # fmt: skip


def speedups_by_host(everything: list[Series], palette: Palette) -> Exhibit | None:
    parts = [
        series.main[series.main["role"] == "contender"].assign(
            number=number,
            baseline_statistics_percent=_statistics_by_instance(series),
            cpu=series.provenance.cpu,
            commit=series.provenance.commit or "unknown",
            series=series.provenance.series,
        )
        for number, series in enumerate(everything, start=1)
    ]
    if len({series.provenance.hosts for series in everything}) < 2:
        return None
    if (rows := pd.concat(parts, ignore_index=True).dropna(subset="speedup")).empty:
        return None
    is_repeated = rows.groupby("host")["number"].transform("nunique") > 1
    numbered = rows["host"] + " #" + rows["number"].astype(str)
    rows["place"] = numbered.where(is_repeated, rows["host"])
    labels = {
        "Host": text("place"),
        "Algorithm": lambda row: algorithm_name(row["algorithm"]),
        "Instance": text("instance"),
        "Baseline": lambda row: algorithm_name(row["baseline"]),
        "ISA": text("isa"),
    }
    numbers = settings(["threads", "ants", "iterations", *(k for s in everything for k in s.swept)])
    numbers |= {"Speed-up": estimate("speedup"), "Excess (%)": marked(excess)}
    notes = [
        "Each speed-up is over that host's own baseline, as in its Table I. Compare only rows with "
        "the same baseline, ants and iterations.",
        "Excess: mean tour length above the optimum, else a lower bound, else the best tour.",
        *unchecked_notes(rows["length_checked"]),
    ]
    if rows["baseline_statistics_percent"].notna().any():
        numbers["Statistics (%)"] = lambda row: fixed(row["baseline_statistics_percent"], 0)
        notes.append(STATISTICS)
    return Exhibit(
        name="hosts",
        draw=partial(speedup_by_host, rows, palette),
        caption="Speed-up on each host over the baseline named under it, with 95% intervals. "
        f"At most {MAX_PANELS} hosts and instances are drawn.",
        tables=[table_of("Speed-up by host", rows, labels, numbers, notes)],
        data=rows[_COLUMNS],
    )


def _statistics_by_instance(series: Series) -> pd.Series:
    shares = series.main.groupby("instance")["statistics_percent"].transform("max")
    return shares[series.main["role"] == "contender"]
