"""Where each contender's time goes: by activity, and by function."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mmas_reports.digits import fixed, interval
from mmas_reports.exhibit import Exhibit, Row, table_of, text
from mmas_reports.plotting import WIDTH, Palette, shortened
from mmas_reports.series_exhibits import row_labels
from mmas_results.activities import ACTIVITIES
from mmas_results.series import Series

_COLOURS = "#0173b2", "#de8f05", "#029e73", "#cccccc", "#6b6b6b"
_MOST_BARS = 30
_LEAST_SHARE = 0.02
_METHOD = (
    "Selection is the building of tours. Waiting is the time that threads were idle in the timed "
    "runs. The rest is shared out by samples of the instruction pointer in a profiled run."
)


def activities(series: Series, palette: Palette) -> Exhibit | None:
    if (rows := series.activities).empty:
        return None
    rows = rows.iloc[pd.factorize(rows["algorithm"])[0].argsort(kind="stable")]
    labels = row_labels(series, rows)
    numbers = {name.capitalize(): partial(_percent, name) for name in ACTIVITIES}
    notes = [_METHOD, "Ranges are 95% intervals."]
    if (rows["other"] > 0.5).any():
        notes.append("Code whose symbols are stripped, or are not ACOTSP 1.03's, counts as other.")
    table = table_of("Share of the time (%)", rows, labels, numbers, notes)
    shown = [n for n, head in enumerate(labels) if n < 2 or (head != "Threads" and len(rows) > 1)]
    names = [", ".join(filter(None, (row[n] for n in shown))) for row in table.rows]
    cut = f" The first {_MOST_BARS} of {len(rows)} rows are drawn." * (len(rows) > _MOST_BARS)
    return Exhibit(
        name="activities",
        draw=partial(_draw, rows.head(_MOST_BARS), names[:_MOST_BARS]),
        caption=f"Shares of each row's time. {' '.join([_METHOD, *notes[2:]])}{cut}",
        tables=[table],
        data=rows,
    )


def hottest_functions(series: Series, palette: Palette) -> Exhibit | None:
    if (rows := series.hot_spots).empty:
        return None
    shown = rows[(rows["share"] >= _LEAST_SHARE) & (rows["activity"] != "waiting")]
    shown = shown.iloc[pd.factorize(shown["algorithm"])[0].argsort(kind="stable")]
    labels = {
        **row_labels(series, rows),
        "Function": text("function"),
        "Activity": text("activity"),
    }
    numbers: dict[str, Callable[[Row], str]] = {
        "CPU time (%)": partial(_percent, "share"),
        "VI": lambda row: fixed(float(row["vector_intensity"] or "nan"), 1),
    }
    notes = [
        f"Those with {_LEAST_SHARE:.0%} of a profiled run's CPU time or more, without OpenMP's "
        "waiting. Ranges are 95% intervals."
    ]
    table = table_of("Hottest functions", shown, labels, numbers, notes)
    return Exhibit(name="hot_spots", tables=[table], data=rows)


def _percent(column: str, row: Row) -> str:
    value, low, high = (100 * row[column + end] for end in ("", "_low", "_high"))
    return f"{value:.0f} {interval(low, high, 0)}" if low < high and value else f"{value:.0f}"


def _draw(rows: pd.DataFrame, names: list[str]) -> Figure:
    figure = Figure(figsize=(WIDTH, 1.1 + 0.21 * len(rows)), layout="constrained")
    axes, left = figure.add_subplot(), np.zeros(len(rows))
    for name, colour in zip(ACTIVITIES, _COLOURS, strict=True):
        shares = 100 * rows[name].to_numpy(float)
        axes.barh(range(len(rows)), shares, left=left, color=colour, label=name, linewidth=0)
        left = left + shares
    axes.set_yticks(range(len(rows)), [shortened(name, 40) for name in names])
    axes.set(xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5), xlabel="Share of the time (%)")
    axes.grid(visible=False)
    figure.legend(
        loc="outside upper center", ncols=5, frameon=False, columnspacing=1, handlelength=1
    )
    return figure
