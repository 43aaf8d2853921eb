"""Tour quality along each swept setting, and over each two of them."""

from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from mmas_reports.digits import significant
from mmas_reports.exhibit import (
    Exhibit,
    estimate,
    excess,
    marked,
    reference_note,
    settings,
    table_of,
    text,
    unchecked_notes,
)
from mmas_reports.names import setting_heading
from mmas_reports.plotting import (
    Palette,
    categories,
    draw_estimates,
    excess_label,
    labelled,
    panel_an_instance,
    panels,
    style_of,
)
from mmas_reports.series_exhibits import setting_note
from mmas_results.labels import algorithm_name, setting_name, setting_value
from mmas_results.series import Series

_MOST_MAPPED = 3  # settings, whose every pair gets a heat map
_MOST_NUMBERED = 7  # values along a side of one, for its cells to hold numbers
_MOST_PANELS = 6  # a sweep has many figures, and a panel takes a fifth of a second
_MOST_TICKS = 7
_SIDE = ["algorithm", "role", "instance"]


def sweep_exhibits(series: Series, palette: Palette) -> list[Exhibit]:
    if not set(series.swept) - {"neighbors"}:  # which Figure 2 is for
        return []
    by_size = sorted(series.swept, key=lambda key: -series.measures[key].nunique())
    mapped = [key for key in series.swept if key in by_size[:_MOST_MAPPED]]
    made = [
        *(_along(series, palette, key) for key in series.swept),
        *(_heat_map(series, *pair) for pair in combinations(mapped, 2)),
    ]
    return [exhibit for exhibit in made if exhibit]


def _along(series: Series, palette: Palette, key: str) -> Exhibit | None:
    rows = _through_main(series, key)
    if not _takes_several(rows, key).any():
        return None
    level = " A level line is a contender that does not follow it." * (
        not _takes_several(rows, key).all()
    )
    return _exhibit(
        series,
        rows,
        [key],
        f"sweep_{key}",
        partial(_draw_along, rows, palette, key),
        f"Mean excess by {setting_name(key)}; lower is better. Bars are 95% intervals.{level}"
        + _cut(rows["instance"].nunique()),
    )


def _heat_map(series: Series, first: str, second: str) -> Exhibit | None:
    rows = _through_main(series, first, second)
    rows = rows[_takes_several(rows, first) & _takes_several(rows, second)]
    if rows.empty:
        return None
    rows = rows.sort_values("role", ascending=False, kind="stable")
    count = rows.groupby(_SIDE).ngroups
    return _exhibit(
        series,
        rows,
        [first, second],
        f"sweep_{first}_{second}",
        partial(_draw_map, rows, first, second),
        f"Mean excess in % by {setting_name(first)} and {setting_name(second)}; lighter is better. "
        f"Small differences may be noise: the numbers have their intervals.{_cut(count)}",
    )


def _exhibit(
    series: Series, rows: pd.DataFrame, keys: list[str], name: str, draw: partial[Figure], what: str
) -> Exhibit:
    labels = {
        "Algorithm": lambda row: algorithm_name(row["algorithm"], row["role"]),
        "Instance": text("instance"),
        **settings(keys),
    }
    numbers = {"Runs": text("runs"), "Excess (%)": marked(excess)}
    if not series.seconds:
        numbers["ms per iteration"] = estimate("seconds_per_iteration", 1e3)
    held = f"{reference_note(rows)} {setting_note(series, rows, *keys)}"
    title = f"Tour quality by {' and '.join(map(setting_name, keys))}"
    notes = [held, *unchecked_notes(rows["length_checked"])]
    values = [
        f"{n}{end}" for n in ("quality", "seconds_per_iteration") for end in ("", "_low", "_high")
    ]
    columns = [*_SIDE, "isa", "threads", *series.swept, "runs", *values, "quality_relative_to"]
    return Exhibit(
        name=name,
        draw=draw,
        caption=f"{what} {held}",
        tables=[table_of(title, rows, labels, numbers, notes)],
        data=rows[[*columns, "length_checked"]],
    )


def _through_main(series: Series, *varied: str) -> pd.DataFrame:
    """Each contender's samples that differ from its main one in these settings alone."""
    rows = series.measures
    held = ["isa", "threads", *(key for key in series.swept if key not in varied)]
    words = rows.groupby(held, dropna=False).ngroup()
    ordered = words[rows.sort_values("is_main", ascending=False, kind="stable").index]
    main = ordered.groupby([rows[key] for key in _SIDE]).transform("first")
    chosen = rows[words == main[words.index]]
    return chosen.iloc[
        chosen.groupby(["algorithm", "role"], sort=False).ngroup().argsort(kind="stable")
    ]


def _takes_several(rows: pd.DataFrame, key: str) -> pd.Series:
    return rows.groupby(_SIDE)[key].transform("nunique") > 1


def _cut(panels: int) -> str:
    return f" The first {_MOST_PANELS} of {panels} panels are drawn." * (panels > _MOST_PANELS)


def _ticks(values: list[object]) -> list[str]:
    step = -(-len(values) // _MOST_TICKS)
    return [setting_value(value) * (n % step == 0) for n, value in enumerate(values)]


def _in_percent(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(
        **{f"excess{e}": 100 * (rows[f"quality{e}"] - 1) for e in ("", "_low", "_high")}
    )


def _draw_along(rows: pd.DataFrame, palette: Palette, key: str) -> Figure:
    figure, each = panel_an_instance(_in_percent(rows), _MOST_PANELS)
    for axes, own in each:
        is_swept = _takes_several(own, key)
        values = sorted(own[key][is_swept].unique().tolist())
        if values:
            placed = own[is_swept].assign(x=own[key][is_swept].map(values.index))
            draw_estimates(axes, placed, "excess", palette, joined=True, spread=0.3)
            categories(axes, _ticks(values), room=34)
        for level in own[~is_swept].to_dict("records"):
            style = style_of(palette, level["algorithm"], level["role"])
            axes.axhline(level["excess"], clip_on=False, **style)
            if pd.notna(level["excess_low"]):
                ends = level["excess_low"], level["excess_high"]
                axes.axhspan(*ends, color=style["color"], alpha=0.1, lw=0)
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, 0), min(top, 1.5 * own["excess"].max() + 0.1))
    return labelled(figure, setting_heading(key), excess_label(rows), rows, palette)


def _draw_map(rows: pd.DataFrame, first: str, second: str) -> Figure:
    parts = [own for _, own in _in_percent(rows).groupby(_SIDE, sort=False)][:_MOST_PANELS]
    titles = [f"{algorithm_name(p['algorithm'].iloc[0])}, {p['instance'].iloc[0]}" for p in parts]
    grids = [own.pivot_table("excess", second, first) for own in parts]
    every = pd.concat(parts)["excess"]
    scale = PowerNorm(0.5, every.min(), every.max())  # the good end matters most
    is_numbered = max(side for grid in grids for side in grid.shape) <= _MOST_NUMBERED
    figure, each = panels(titles, height=2.3)
    for axes, grid in zip(each, grids, strict=True):
        values = grid.to_numpy(float)
        edges = [np.arange(count + 1) - 0.5 for count in values.shape[::-1]]
        mesh = axes.pcolormesh(*edges, values, cmap="YlGnBu", norm=scale)
        categories(axes, _ticks(list(grid.columns)), room=30)
        axes.set_yticks(range(len(grid)), _ticks(list(grid.index)))
        axes.grid(visible=False)
        for y, x in np.argwhere(np.isfinite(values) & is_numbered):
            colour = "white" if np.ma.asarray(scale(values[y, x])) > 0.55 else "black"
            cell = significant(values[y, x], 2)
            axes.text(x, y, cell, ha="center", va="center", color=colour, size=8)
    if not is_numbered:
        figure.colorbar(mesh, ax=each, label=excess_label(rows), aspect=40)
    figure.supxlabel(setting_heading(first), size="medium")
    figure.supylabel(setting_heading(second), size="medium")
    return figure
