"""The figure of how each contender's time is shared among activities."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mmas_reports.figures.hover import Quantity, add_hover, hover_text
from mmas_reports.figures.plotting import FIGURE_WIDTH_INCHES, LONGEST_ROW_LABEL, shortened
from mmas_results.activities import ACTIVITIES, LOCAL_SEARCH, OTHER, SELECTION, UPDATE, WAITING

_COLOURS = {
    SELECTION: "#0173b2",
    UPDATE: "#de8f05",
    LOCAL_SEARCH: "#029e73",
    WAITING: "#cccccc",
    OTHER: "#6b6b6b",
}
_SHARE = Quantity("share of the time", "%", digits=2, least=0)
_BAR_INCHES = 0.21
_AXIS_AND_LEGEND_INCHES = 1.1


def draw_activities(frame: pd.DataFrame, names: list[str]) -> Figure:
    """Return a stacked bar of the activities' shares for each row, beside that row's name."""
    height = _AXIS_AND_LEGEND_INCHES + _BAR_INCHES * len(frame)
    figure = Figure(figsize=(FIGURE_WIDTH_INCHES, height), layout="constrained")
    axes = figure.add_subplot()
    positions = range(len(frame))
    left = np.zeros(len(frame))
    for activity in ACTIVITIES:
        percents = 100 * frame[activity].to_numpy(float)
        colour = _COLOURS[activity]
        axes.barh(positions, percents, left=left, color=colour, label=activity, linewidth=0)
        lows = 100 * frame[f"{activity}_low"].to_numpy(float)
        highs = 100 * frame[f"{activity}_high"].to_numpy(float)
        for row in np.flatnonzero(percents > 0).tolist():
            share = _SHARE.describe(percents[row], lows[row], highs[row])
            middle = left[row] + percents[row] / 2
            add_hover(axes, middle, row, hover_text([names[row], activity], share))
        left = left + percents
    axes.set_yticks(positions, [shortened(name, LONGEST_ROW_LABEL) for name in names])
    axes.set(xlim=(0, 100), ylim=(len(frame) - 0.5, -0.5), xlabel="Share of the time (%)")
    axes.grid(visible=False)
    figure.legend(
        loc="outside upper center",
        ncols=len(ACTIVITIES),
        frameon=False,
        columnspacing=1,
        handlelength=1,
    )
    return figure
