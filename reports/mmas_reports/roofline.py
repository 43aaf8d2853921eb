"""The host's ceilings, and each contender's scan of its weights beneath them."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mmas_reports.digits import in_bytes, significant
from mmas_reports.exhibit import Exhibit, Row, estimate, table_of, text
from mmas_reports.formats import Table
from mmas_reports.names import listed
from mmas_reports.plotting import Palette, draw_estimates, labelled, logarithmic, panels
from mmas_reports.series_exhibits import row_labels
from mmas_results.labels import algorithm_name
from mmas_results.series import HostLimits, Series
from mmas_results.terms import VECTOR_RATE

_RATE, _INTENSITY = "modelled_operations_a_second", "modelled_operations_a_byte"
_FAR_BELOW = 1 / 3
_MODEL = (
    "Modelled: operations and bytes are counted from each algorithm's scan of its weights, "
    "an operation being on one lane. Measured: the roofs, and the time in that scan's functions."
)
_LEAST = "At least: its scans of whole rows, where a list is used up, are not counted."


def ceilings(series: Series, palette: Palette) -> Exhibit | None:
    if not (limits := series.limits):
        return None
    table = ceilings_table(limits.ceilings, limits.cores, limits.lanes)
    return Exhibit(name="ceilings", tables=[table], data=limits.ceilings)


def ceilings_table(rows: pd.DataFrame, cores: int, lanes: int) -> Table:
    def name(row: Row) -> str:
        if row["unit"] != "bytes":
            return f"{row['ceiling'].capitalize()} (billion lanes/s)"
        size: str = "" if pd.isna(row["capacity_bytes"]) else f", {in_bytes(row['capacity_bytes'])}"
        return f"Reading from {row['ceiling']}{size} (GB/s)"

    numbers = {"One core": lambda row: significant(row["one_core"] / 1e9)}
    if cores > 1:
        numbers[f"All {cores}"] = lambda row: significant(row["all_cores"] / 1e9)
    notes = [
        f"Each is the best of seven short trials, with vectors of {lanes} 32-bit lanes. The vector "
        "rate is that of the fastest mix of instructions."
    ]
    return table_of("This host's ceilings", rows, {"Ceiling": name}, numbers, notes)


def roofline(series: Series, palette: Palette) -> Exhibit | None:
    if not (limits := series.limits) or (rows := limits.roofline).empty:
        return None
    rows = rows.iloc[pd.factorize(rows["algorithm"])[0].argsort(kind="stable")]

    def at_least(column: str, scale: float) -> partial[str]:
        return partial(_at_least, estimate(column, scale))

    numbers: dict[str, Callable[[Row], str]] = {
        "Operations a byte": lambda row: significant(row[_INTENSITY], 2),
        "Billion a second": at_least(_RATE, 1e-9),
        "Reads from": text("reads_from"),
        "Roof above": text("roof"),
        "Of that (%)": at_least("share_of_roof", 100),
    }
    notes = [_MODEL, *[_LEAST] * bool(rows["is_least"].any()), "Ranges are 95% intervals."]
    findings = [_finding(own, limits) for _, own in rows.groupby("algorithm", sort=False)]
    return Exhibit(
        name="roofline",
        draw=partial(_draw, limits, rows, palette),
        caption=f"A point for each row of Table I, with its 95% interval. {_MODEL}"
        + " A point with an arrow leaves out some of the work, so its true place is higher."
        * bool(rows["is_least"].any()),
        findings=findings,
        tables=[
            table_of(
                "Roofline (modelled work)",
                rows,
                row_labels(series, rows),
                numbers,
                notes + findings,
            )
        ],
        data=rows,
    )


def _at_least(cell: Callable[[Row], str], row: Row) -> str:
    return "at least " * bool(row["is_least"]) + cell(row)


def _finding(rows: pd.DataFrame, limits: HostLimits) -> str:
    name = algorithm_name(rows["algorithm"].iloc[0])
    if rows["is_least"].any():
        unknown = f"{name}'s work is counted only in part, so the roofline names no bound for it."
        if pd.isna(lanes := rows["vi"].max()) or lanes > limits.lanes / 2:
            return unknown
        cap = f"{lanes / limits.lanes:.0%} of the vector rate"
        used = f"{lanes:.1f} of {limits.lanes} lanes"
        return f"{unknown} It uses up to {used}, which holds it under {cap}."
    parts = [
        f"{_percents(own['share_of_roof'])} of {_roof_name(str(roof))} on {listed(own['instance'])}"
        for roof, own in rows.groupby("roof", sort=False)
    ]
    sentence = f"By modelled work, the scan of {name} runs at {listed(parts)}"
    if (rows["share_of_roof_high"] < _FAR_BELOW).all():
        return (
            f"{sentence}. That is so far below the roof that neither bandwidth nor vector rate "
            "bounds it; latency, branches and scalar work remain."
        )
    return (
        f"{sentence}, {'the roof' if len(parts) == 1 else 'in each case the roof'} next above it."
    )


def _roof_name(roof: str) -> str:
    return f"the {roof}" if roof == VECTOR_RATE else f"{roof}'s bandwidth"


def _percents(shares: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{end:.0%}" for end in (shares.min(), shares.max())))


def _draw(limits: HostLimits, rows: pd.DataFrame, palette: Palette) -> Figure:
    counts = sorted(rows["threads"].unique())[-4:]
    figure, each = panels([f"{n} thread{'s' * int(n > 1)}" for n in counts], height=3.4)
    left, right = min(0.05, rows[_INTENSITY].min() / 2), 16
    for axes, threads in zip(each, counts, strict=True):
        known = limits.ceilings.set_index("ceiling")
        most = np.maximum(known["all_cores"], known["one_core"])
        heights = np.minimum(threads * known["one_core"], most) / 1e9
        peak, slopes = heights[VECTOR_RATE], heights[known["unit"] == "bytes"]
        axes.hlines(peak, peak / slopes.max(), right, color="#555555", linewidth=1)
        axes.annotate(
            VECTOR_RATE, (right, peak), (0, 3), textcoords="offset points", ha="right", size=8
        )
        for number, (level, slope) in enumerate(slopes.items()):
            axes.plot([left, peak / slope], [left * slope, peak], color="#888888", linewidth=0.8)
            x = left * 1.5 * 1.6 ** (number * (number < len(slopes) - 1))
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
            axes.text(x, x * slope, str(level), size=7.5, ha="center", va="center", bbox=box)
        own = rows[rows["threads"] == threads]
        draw_estimates(axes, own.assign(x=own[_INTENSITY]), _RATE, palette, scale=1e-9, spread=0)
        for _, least in own[own["is_least"]].groupby("algorithm"):
            x, y = least[_INTENSITY].iloc[0], least[_RATE].max() / 1e9
            axes.annotate(
                "", (x, 2.2 * y), (x, 1.1 * y), arrowprops={"arrowstyle": "->", "color": "#555555"}
            )
        axes.set(xscale="log", yscale="log", xlim=(left, right))
        axes.set_ylim(
            min(rows[_RATE].min() / 2e9, left * slopes.min()), 2.5 * most[VECTOR_RATE] / 1e9
        )
        logarithmic(axes)
        logarithmic(axes, "x")
    roof = Line2D([], [], color="#888888", linewidth=0.8, label="Roofs")
    return labelled(
        figure, "Operations a byte (modelled)", "Billion operations a second", rows, palette, roof
    )
