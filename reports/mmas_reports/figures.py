"""The figures of a study. Each draws the rows that it is given."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mmas_reports.plotting import (
    MAX_PANELS,
    Palette,
    categories,
    draw_estimates,
    iterations_of,
    labelled,
    logarithmic,
    panel_an_instance,
    panels,
)
from mmas_results.labels import ISA_NAMES, algorithm_name

_TIME = "Time per iteration (ms, log scale)"


def time_per_iteration(rows: pd.DataFrame, palette: Palette) -> Figure:
    figure, (axes,) = panels([""])
    _by_instance(axes, rows, "seconds_per_iteration", palette, room=60)
    return labelled(figure, "Instance", _TIME, rows, palette)


def phases(rows: pd.DataFrame, palette: Palette) -> Figure:
    figure, both = panels(["Tour construction", "Trail update"])
    both[1].sharey(both[0])
    for axes, column in zip(both, ("construction_seconds", "update_seconds"), strict=True):
        _by_instance(axes, rows.assign(iterations=None), column, palette, room=26)
    return labelled(figure, "Instance", _TIME, rows, palette)


def quality_by_list_size(rows: pd.DataFrame, palette: Palette) -> Figure:
    figure, each = panel_an_instance(rows)
    for axes, own in each:
        kernels, baselines = (own[own["role"] == role] for role in ("contender", "baseline"))
        sizes = sorted(kernels["neighbors"].unique())
        placed = kernels.assign(x=kernels["neighbors"].map(sizes.index))
        draw_estimates(axes, placed, "quality", palette, joined=True, spread=0.3)
        for level in baselines.to_dict("records"):
            colour = palette(level["algorithm"])["color"]
            axes.axhline(level["quality"], color=colour, linestyle="--", linewidth=1)
            if pd.notna(level["quality_low"]):
                axes.axhspan(
                    level["quality_low"], level["quality_high"], color=colour, alpha=0.1, lw=0
                )
        # No tour beats the reference, and a wide interval would flatten everything else.
        bottom, top = axes.get_ylim()
        highest = own["quality"].max()
        axes.set_ylim(max(bottom, 1), min(top, highest + max(0.01, 0.4 * (highest - 1))))
        every = own["cities"].iloc[0] - 1
        categories(axes, ["all" if size == every else str(size) for size in sizes], room=30)
    return labelled(figure, "Neighbour list size (cities)", _quality_label(rows), rows, palette)


def thread_scaling(rows: pd.DataFrame, palette: Palette) -> Figure:
    figure, each = panel_an_instance(rows)
    ideal: dict[str, Any] = {"color": "#555555", "linestyle": ":", "label": "Ideal"}
    for axes, own in each:
        most = own["threads"].max()
        axes.plot([1, most], [1, most], **ideal)
        placed = own.assign(x=own["threads"])
        draw_estimates(axes, placed, "over_one_thread", palette, joined=True, spread=0.06 * most)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        # An interval from two or three noisy runs would flatten everything else.
        highest = max(most, own["over_one_thread"].max())
        axes.set_ylim(0, min(axes.get_ylim()[1], 1.75 * highest))
    line = Line2D([], [], **ideal)
    return labelled(figure, "Threads", "Speed-up over one thread (×)", rows, palette, line)


def instruction_sets(rows: pd.DataFrame, palette: Palette) -> Figure:
    figure, each = panel_an_instance(rows)
    isas = [isa for isa in ISA_NAMES if isa in set(rows["isa"])]
    for axes, own in each:
        placed = own.assign(x=own["isa"].map(isas.index))
        draw_estimates(
            axes, placed, "seconds_per_iteration", palette, scale=1e3, joined=True, spread=0.2
        )
        categories(axes, [ISA_NAMES[isa] for isa in isas], room=30)
        logarithmic(axes)
    return labelled(figure, "Instruction set", _TIME, rows, palette)


def best_tours(rows: pd.DataFrame, palette: Palette) -> Figure:
    tours = rows.head(MAX_PANELS).to_dict("records")
    titles = [
        f"{tour['instance']}\n{algorithm_name(tour['algorithm'])}: {tour['length']}"
        for tour in tours
    ]
    figure, each = panels(titles, height=2.6)
    for axes, tour in zip(each, tours, strict=True):
        x, y = (np.append(tour[axis], tour[axis][0]) for axis in "xy")
        width = min(1.2, 18 / len(x) ** 0.5)
        axes.plot(x, y, color=palette(tour["algorithm"])["color"], linewidth=width)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
    return figure


def speedup_by_host(rows: pd.DataFrame, palette: Palette) -> Figure:
    rows = rows.assign(place=rows["place"] + "\nover " + rows["baseline"].map(algorithm_name))
    places = list(rows["place"].unique())[:MAX_PANELS]
    rows = rows[rows["place"].isin(places)]
    instances = list(rows["instance"].unique())[:MAX_PANELS]
    figure, each = panels(instances, height=2.2 if len(places) < 3 else 3)
    for axes, instance in zip(each, instances, strict=True):
        own = rows[rows["instance"] == instance]
        draw_estimates(axes, own.assign(x=own["place"].map(places.index)), "speedup", palette)
        axes.axhline(1, color="#555555", linestyle=":")
        categories(axes, places, room=60 // min(2, len(instances)))
        logarithmic(axes)
    return labelled(figure, "Host", "Speed-up (×, log scale)", rows, palette)


def _by_instance(axes: Axes, rows: pd.DataFrame, column: str, palette: Palette, room: int) -> None:
    instances = list(rows["instance"].unique())[:MAX_PANELS]
    rows = rows[rows["instance"].isin(instances)]
    draw_estimates(
        axes,
        rows.assign(x=rows["instance"].map(instances.index)),
        column,
        palette,
        scale=1e3,
        spread=0.7,
    )
    labels = [name + iterations_of(rows[rows["instance"] == name], "\n") for name in instances]
    categories(axes, labels, room)
    logarithmic(axes)


def _quality_label(rows: pd.DataFrame) -> str:
    return f"Tour length / {' or '.join(rows['quality_relative_to'].unique())}"
