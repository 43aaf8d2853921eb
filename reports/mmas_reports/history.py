"""asv's results across commits: a figure for each benchmark and machine."""

import re
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from mmas_reports.digits import significant
from mmas_reports.exhibit import Exhibit, table_of, text
from mmas_reports.formats import Table
from mmas_reports.plotting import (
    MAX_PANELS,
    Palette,
    draw_estimates,
    labelled,
    logarithmic,
    panels,
)

_UNITS = {"seconds": ("ms", 1e3), "bytes": ("MB", 1e-6)}
_MOST_TICKS = 8
_WIDE_RANGE = 8


def lines_of(history: pd.DataFrame) -> pd.Series:
    """Whose colour each row takes."""
    is_acotsp = history["benchmark"].str.contains(".Acotsp.", regex=False)
    return history["kernel"].fillna(is_acotsp.map({True: "acotsp", False: "value"}))


def history_exhibits(history: pd.DataFrame, palette: Palette) -> list[tuple[str, Exhibit]]:
    """With their headings. Machines and environments never share a line."""
    shown = history[history["is_current"] & (history["status"] == "ok")]
    shown = shown.assign(algorithm=lines_of(shown), role="contender")
    exhibits = []
    places = history.groupby(["machine", "environment"], sort=True)
    for number, ((machine, environment), everything) in enumerate(places, start=1):
        commits = list(everything["commit"].unique())
        has_several = history[history["machine"] == machine]["environment"].nunique() > 1
        place = f"{machine}, {environment}" if has_several else str(machine)
        for benchmark, rows in shown[shown.index.isin(everything.index)].groupby("benchmark"):
            exhibit = Exhibit(
                name=f"history-{number}-{re.sub(r'[^A-Za-z0-9_]+', '-', str(benchmark))[:150]}",
                draw=partial(_draw, rows, commits, palette),
                caption=f"{benchmark} on {place}; lower is better. Bars are asv's 99% intervals, "
                "where it has them. A commit without a point skipped the benchmark or failed.",
                tables=[_first_and_last(f"{benchmark} on {place}", rows)],
                data=rows.drop(columns=["algorithm", "role"]),
            )
            exhibits.append((f"{benchmark} on {place}", exhibit))
    return exhibits


def history_warnings(history: pd.DataFrame) -> list[str]:
    failed = history[history["status"] == "failed"].groupby(["machine", "commit"], sort=False)
    warnings = [
        f"{len(rows)} results failed on {machine} at commit {str(commit)[:8]}."
        for (machine, commit), rows in failed
    ]
    if outdated := int((~history["is_current"]).sum()):
        warnings.append(f"{outdated} results of older benchmark versions are in history.csv alone.")
    return warnings


def _unit(rows: pd.DataFrame) -> tuple[str, float]:
    unit = str(rows["unit"].iloc[0])
    return _UNITS.get(unit, (unit, 1))


def _first_and_last(title: str, rows: pd.DataFrame) -> Table:
    unit, scale = _unit(rows)
    ends = rows.groupby("parameters", sort=False).agg(
        first=("value", "first"),
        last=("value", "last"),
        since=("commit", "first"),
        until=("commit", "last"),
    )
    labels = {
        "Parameters": text("parameters"),
        "Commits": lambda row: f"{row['since'][:8]} to {row['until'][:8]}",
    }
    numbers = {
        f"First ({unit})": lambda row: significant(scale * row["first"]),
        f"Last ({unit})": lambda row: significant(scale * row["last"]),
    }
    return table_of(title, ends.reset_index(), labels, numbers)


def _draw(rows: pd.DataFrame, commits: list[str], palette: Palette) -> Figure:
    unit, scale = _unit(rows)
    others = [
        ", ".join(word for word in parameters.split(", ") if word != kernel)
        for parameters, kernel in zip(rows["parameters"], rows["kernel"], strict=True)
    ]
    rows = rows.assign(panel=others, x=rows["commit"].map({c: i for i, c in enumerate(commits)}))
    titles = sorted(set(others))[:MAX_PANELS]
    figure, each = panels(titles, height=2.3)
    ticks = range(len(commits) - 1, -1, -1 - (len(commits) - 1) // _MOST_TICKS)
    for axes, title in zip(each, titles, strict=True):
        own = rows[rows["panel"] == title]
        draw_estimates(axes, own, "value", palette, scale=scale, joined=True, spread=0.2)
        axes.set_xticks(ticks, [commits[tick][:7] for tick in ticks], rotation=60, ha="right")
        axes.set_xlim(-0.5, len(commits) - 0.5)
        if own["value"].max() > _WIDE_RANGE * own["value"].min() > 0:
            logarithmic(axes)
            axes.set_title(f"{axes.get_title()} (log)")
        else:
            axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    return labelled(figure, "Commit, oldest first", unit, rows, palette)
