"""How tours improve with time: excess, the ECDF over targets, and expected running time."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from mmas_reports.conditions import (
    clock_sentence,
    is_on_harness_clock,
)
from mmas_reports.digits import fixed, significant, with_interval
from mmas_reports.exhibit import Exhibit, Row, reference_note, unchecked_notes
from mmas_reports.formats import Table
from mmas_reports.plotting import (
    Palette,
    categories,
    cut_note,
    draw_estimates,
    excess_label,
    labelled,
    logarithmic,
    panel_an_instance,
    panels,
    sides,
    style_of,
)
from mmas_results.labels import algorithm_name
from mmas_results.series import Series
from mmas_results.terms import SHARES_OF_THE_BUDGET

_TIME = "Time (s, log scale)"
_LINEAR_BELOW_PERCENT = 0.1


def quality_by_time(series: Series, palette: Palette) -> Exhibit | None:
    if (rows := series.progress).empty:
        return None
    clock = clock_sentence(series.clocks)
    if not is_on_harness_clock(series.clocks):
        for name in series.clocks.own_is_cpu_time:
            if name in set(rows["algorithm"]):
                clock += f" {algorithm_name(name)}'s is CPU time, in steps of 0.01 s."
    return Exhibit(
        name="quality_by_time",
        draw=partial(_draw_excess, *palette.by_label(rows)),
        caption="The best tour so far: the median run, in a band from the best to the worst. A "
        f"curve starts once all its runs have a tour, and leaves out failed runs. {clock} "
        f"{reference_note(rows)}{_chosen(series, rows)}{cut_note(rows)}",
        tables=[_excess_table(series)] if series.seconds else [],
        data=rows,
    )


def targets_reached(series: Series, palette: Palette) -> Exhibit | None:
    if (rows := series.reached).empty or not series.seconds:
        return None
    marks = [series.seconds * share for share in SHARES_OF_THE_BUDGET]
    targets = (
        "The targets are an excess of 0, and 16 from 0.1% to 100% in equal steps on a log scale. "
        f"A failed run reaches none. {clock_sentence(series.clocks)}"
    )
    cells = [
        [f"{label}{'†' * (not own['length_checked'].all())}"]
        + [fixed(100 * _at(own, mark)["share"], 1) for mark in marks]
        for label, own in rows.groupby("label", sort=False)
    ]
    notes = [targets, *_unreachable(series), *unchecked_notes(rows["length_checked"])]
    header = ["Contender", *(f"{mark:g} s" for mark in marks)]
    return Exhibit(
        name="ecdf",
        draw=partial(_draw_ecdf, *palette.by_label(rows)),
        caption="The ECDF: the share of all runs and targets that is reached by each time, over "
        f"the instances that all ran. {' '.join([targets, *_unreachable(series)])}"
        f"{_chosen(series, rows)}",
        tables=[Table("Targets reached by each time (%)", header, cells, 1, notes)],
        data=rows,
    )


def expected_times(series: Series, palette: Palette) -> Exhibit | None:
    if (rows := series.expected_times).empty:
        return None
    reached = rows[rows["runs_reaching"] > 0]
    percents = list(rows["within_percent"].unique())
    shown = [percent for percent in percents if percent in set(reached["within_percent"])]
    cells: dict[tuple[str, str], list[str]] = {}
    for row in rows.to_dict("records"):
        own = cells.setdefault(
            (row["instance"], row["label"] + "†" * (not row["length_checked"])), []
        )
        own += [_expected(row)] * (row["within_percent"] in (shown or percents[:1]))
    meaning = (
        "Expected running time: the seconds that all runs spent before they were within a target, "
        "over the number that got there. A run that did not counts for as long as it ran, and a "
        f"failed one for its budget. {clock_sentence(series.clocks)} {reference_note(rows, 'of')}"
    )
    notes = [
        meaning,
        "Ranges are 95% intervals. 7/10: so many of the runs got there. ∞: none did.",
        *["No run reached the closer targets."] * (len(shown) < len(percents)),
        *unchecked_notes(rows["length_checked"]),
    ]
    header = ["Instance", "Contender", *(f"{each:g}%" for each in shown or percents[:1])]
    body = [[*key, *own] for key, own in cells.items()]
    drawn = reached[reached["label"].isin(series.progress.get("label", []))]
    return Exhibit(
        name="expected_time",
        draw=partial(_draw_expected, *palette.by_label(drawn), shown) if len(drawn) else None,
        caption=f"{meaning} A line ends at the last target that a run reached. Bars are 95% "
        f"intervals, which take two such runs.{_chosen(series, drawn)}{cut_note(drawn)}",
        tables=[Table("Expected running time to each excess (s)", header, body, 2, notes)],
        data=rows,
    )


def _excess_table(series: Series) -> Table:
    rows = series.quality_at_marks
    body = []
    for (instance, label), marks in rows.groupby(["instance", "label"], sort=False):
        name = str(label) if marks["length_checked"].all() else f"{label}†"
        body.append([str(instance), name, *map(_excess_cell, marks.to_dict("records"))])
    header = ["Instance", "Contender", *(f"{mark:g} s" for mark in rows["seconds"].unique())]
    notes = [clock_sentence(series.clocks), *unchecked_notes(rows["length_checked"])]
    if (rows["runs_with_tour"] < rows["runs"]).any():
        notes.append("A run that failed, or had no tour by then, counts as the worst.")
    return Table("Median excess in %, from the best run to the worst", header, body, 2, notes)


def _excess_cell(row: Row) -> str:
    if row["runs_with_tour"] == 0:
        return "no tour yet"
    median, best, worst = (100 * (row[f"quality{end}"] - 1) for end in ("", "_low", "_high"))
    with_tour = f"a tour in {row['runs_with_tour']} of {row['runs']} runs"
    if math.isinf(median):
        return with_tour
    if math.isinf(worst):
        return f"{significant(median, 2)} ({with_tour})"
    return with_interval(median, best, worst) if best < worst else significant(median, 2)


def _at(curve: pd.DataFrame, seconds: float) -> Row:
    """Its last point by then."""
    earlier = curve[curve["seconds"] <= seconds * (1 + 1e-9)].tail(1).to_dict("records")
    return earlier[0] if earlier else {}


def _expected(row: Row) -> str:
    value, low, high = (row[f"expected_seconds{end}"] for end in ("", "_low", "_high"))
    if math.isinf(value):
        return "∞"
    some: str = f" {row['runs_reaching']}/{row['runs']}" * (row["runs_reaching"] < row["runs"])
    return (
        with_interval(value, low, high) if low < high < 100 * low else significant(value, 2)
    ) + some


def _chosen(series: Series, rows: pd.DataFrame) -> str:
    count, everyone = rows["label"].nunique(), series.ranking.quality["label"].nunique()
    which = f" Of {everyone} combinations, each contender's best and the next best are drawn."
    return which * (len(series.progress) > 0 and count < everyone and everyone > 8)


def _unreachable(series: Series) -> list[str]:
    is_bounded = (series.ranking.quality["quality_relative_to"] == "lower bound").any()
    return ["No tour may be as close to a lower bound as the closest targets."] * bool(is_bounded)


def _draw_excess(rows: pd.DataFrame, palette: Palette) -> Figure:
    figure, each = panel_an_instance(rows)
    for axes, own in each:
        for algorithm, role in sides(own):
            curve = own[(own["algorithm"] == algorithm) & (own["role"] == role)]
            seconds, style = curve["seconds"].to_numpy(), style_of(palette, algorithm, role)
            median, best, worst = (
                100 * (curve[f"quality{end}"].to_numpy() - 1) for end in ("", "_low", "_high")
            )
            axes.plot(seconds, median, drawstyle="steps-post", markevery=[0, -1], **style)
            axes.fill_between(
                seconds, best, worst, step="post", color=style["color"], alpha=0.18, lw=0
            )
        logarithmic(axes, "x")
        _excess_scale(
            axes, 100 * (own["quality_low"].min() - 1), 100 * (own["quality_high"].max() - 1)
        )
    return labelled(figure, _TIME, excess_label(rows), rows, palette)


def _excess_scale(axes: Axes, least: float, most: float) -> None:
    """Logarithmic, but with room for a tour that is optimal."""
    if least >= _LINEAR_BELOW_PERCENT:
        logarithmic(axes)
    elif most > 10 * _LINEAR_BELOW_PERCENT:
        axes.set_yscale("symlog", linthresh=_LINEAR_BELOW_PERCENT, linscale=0.5)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))
        axes.set_ylim(min(least, 0) - _LINEAR_BELOW_PERCENT / 4, 1.4 * most)


def _draw_ecdf(rows: pd.DataFrame, palette: Palette) -> Figure:
    figure, (axes,) = panels([""])
    for algorithm, role in sides(rows):
        curve = rows[(rows["algorithm"] == algorithm) & (rows["role"] == role)]
        seconds, shares = curve["seconds"].to_numpy(), curve["share"].to_numpy()
        style = style_of(palette, algorithm, role)
        axes.plot(seconds, shares, drawstyle="steps-post", markevery=[-1], **style)
    axes.set_ylim(-0.02, 1.02)
    logarithmic(axes, "x")
    return labelled(figure, _TIME, "Share of runs and targets", rows, palette)


def _draw_expected(rows: pd.DataFrame, palette: Palette, percents: list[float]) -> Figure:
    figure, each = panel_an_instance(rows)
    for axes, own in each:
        placed = own.assign(x=own["within_percent"].map(percents.index))
        draw_estimates(axes, placed, "expected_seconds", palette, joined=True, spread=0.3)
        categories(axes, [f"{percent:g}" for percent in percents], room=36)
        values = np.clip(own["expected_seconds"].to_numpy(), 1e-5, None)
        axes.set_yscale("log")
        axes.set_ylim(values.min() / 3, values.max() * 5)  # a wide interval would flatten the rest
        logarithmic(axes)
    return labelled(figure, "Target excess (%)", "Expected time (s, log scale)", rows, palette)
