"""The figure of one benchmark's results across commits."""

import math
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from mmas_reports.figures.hover import Quantity
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import (
    MOST_PANELS,
    add_legend,
    draw_estimates,
    label_axes,
    make_panels,
    use_log_scale,
)

_MOST_TICKS = 8
_TICK_DIGITS = 7  # of a commit's hash
_LOG_SCALE_FROM_RATIO = 8  # of a panel's highest value to its lowest


class DisplayUnit(NamedTuple):
    """The unit in which a benchmark's values are shown."""

    name: str
    scale: float  # turns asv's values into this unit


def draw_history(
    frame: pd.DataFrame, commits: list[str], unit: DisplayUnit, palette: Palette
) -> Figure:
    """Return a line for each kernel, in a panel for each combination of the other parameters.

    `commits` are those along the x axis, oldest first.
    """
    titles_by_row = list(map(_other_parameters, frame["parameters"], frame["kernel"]))
    positions = {commit: position for position, commit in enumerate(commits)}
    x_texts = [
        f"{title}, commit {commit[:_TICK_DIGITS]}".removeprefix(", ")
        for title, commit in zip(titles_by_row, frame["commit"], strict=True)
    ]
    frame = frame.assign(title=titles_by_row, x=frame["commit"].map(positions), x_text=x_texts)
    frame = frame.drop(columns="instance", errors="ignore")  # the title has it already
    quantity = Quantity("result", f" {unit.name}", interval_name="99% confidence interval")
    titles = sorted(set(titles_by_row))[:MOST_PANELS]

    # The ticks count back from the newest commit, so that it always has one.
    step = math.ceil(len(commits) / _MOST_TICKS)
    ticks = range(len(commits) - 1, -1, -step)
    tick_labels = [commits[tick][:_TICK_DIGITS] for tick in ticks]

    figure, all_axes = make_panels(titles, row_inches=2.3)
    for axes, title in zip(all_axes, titles, strict=True):
        points = frame[frame["title"] == title]
        draw_estimates(
            axes, points, "value", palette, quantity, scale=unit.scale, joined=True, spread=0.2
        )
        axes.set_xticks(ticks, tick_labels, rotation=60, ha="right")
        axes.set_xlim(-0.5, len(commits) - 0.5)
        lowest = points["value"].min()
        if lowest > 0 and points["value"].max() > _LOG_SCALE_FROM_RATIO * lowest:
            use_log_scale(axes)
            axes.set_title(f"{axes.get_title()} (log scale)")
        else:
            _, top = axes.get_ylim()
            axes.set_ylim(0, 1.08 * top)
    label_axes(figure, "Commit, oldest first", f"Result ({unit.name})")
    add_legend(figure, frame, palette)
    return figure


def _other_parameters(parameters: str, kernel: str | None) -> str:
    """Return a result's list of parameter values, such as "serial, avx2", without the kernel."""
    return ", ".join(value for value in parameters.split(", ") if value != kernel)
