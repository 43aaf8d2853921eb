"""The roofline: each contender's rate of work beneath the host's ceilings."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mmas_reports.figures.hover import Quantity, add_hover, hover_text, number_text
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import (
    DARK_GREY,
    LIGHT_GREY,
    add_legend,
    draw_estimates,
    label_axes,
    make_panels,
    use_log_scale,
)
from mmas_reports.frames import BILLION
from mmas_reports.names import counted
from mmas_results.terms import VECTOR_RATE

# The names of two columns of the roofline's frame.
RATE = "modelled_operations_a_second"
INTENSITY = "modelled_operations_a_byte"

_MOST_THREAD_COUNTS = 4
_RATE_UNIT = " billion operations per second"
_MODELLED_RATE = Quantity("modelled rate", _RATE_UNIT)

# The x axis covers at least these operations per byte.
_LEAST_INTENSITY = 0.05
_MOST_INTENSITY = 16


def draw_roofline(ceilings: pd.DataFrame, frame: pd.DataFrame, palette: Palette) -> Figure:
    """Return a panel for each of the highest thread counts, with its roofs and the frame's rows."""
    thread_counts = sorted(frame["threads"].unique())[-_MOST_THREAD_COUNTS:]
    titles = [counted(threads, "thread") for threads in thread_counts]
    figure, all_axes = make_panels(titles, row_inches=3.4)

    ceilings = ceilings.set_index("ceiling")
    host_rates = np.maximum(ceilings["all_cores"], ceilings["one_core"])
    left = min(_LEAST_INTENSITY, frame[INTENSITY].min() / 2)
    top = 2.5 * host_rates[VECTOR_RATE] / BILLION
    for axes, threads in zip(all_axes, thread_counts, strict=True):
        # The threads get no more than each would get alone, nor than all of the cores get.
        rates = np.minimum(threads * ceilings["one_core"], host_rates) / BILLION
        bandwidths = rates[ceilings["unit"] == "bytes"]
        _draw_roofs(axes, rates[VECTOR_RATE], bandwidths, left)
        _draw_points(axes, frame[frame["threads"] == threads], palette)

        axes.set(xscale="log", yscale="log", xlim=(left, _MOST_INTENSITY))
        bottom = min(frame[RATE].min() / (2 * BILLION), left * bandwidths.min())
        axes.set_ylim(bottom, top)
        use_log_scale(axes)
        use_log_scale(axes, "x")

    label_axes(
        figure,
        "Modelled operations per byte (log scale)",
        "Billion operations per second (log scale)",
    )
    roofs_entry = Line2D([], [], color=LIGHT_GREY, linewidth=0.8, label="The host's ceilings")
    add_legend(figure, frame, palette, [roofs_entry])
    return figure


def _draw_roofs(axes: Axes, vector_rate: float, bandwidths: pd.Series, left: float) -> None:
    """Draw the flat roof, and a sloping one from x = `left` for each level's bandwidth."""
    flat_from = vector_rate / bandwidths.max()
    axes.hlines(vector_rate, flat_from, _MOST_INTENSITY, color=DARK_GREY, linewidth=1)
    corner = (_MOST_INTENSITY, vector_rate)
    axes.annotate(VECTOR_RATE, corner, (0, 3), textcoords="offset points", ha="right", size=8)
    rate_text = f"{number_text(vector_rate)}{_RATE_UNIT}"
    add_hover(axes, *corner, hover_text(["Highest vector rate"], rate_text))

    for index, (level, bandwidth) in enumerate(bandwidths.items()):
        x = [left, vector_rate / bandwidth]
        y = [left * bandwidth, vector_rate]
        axes.plot(x, y, color=LIGHT_GREY, linewidth=0.8)

        # The levels run from L1 to main memory, which is last. The caches' roofs lie close
        # together, so each cache's label stands to the right of the previous one.
        label_x = left * 1.5
        is_cache = index < len(bandwidths) - 1
        if is_cache:
            label_x *= 1.6**index
        label_y = label_x * bandwidth
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
        axes.text(label_x, label_y, str(level), size=7.5, ha="center", va="center", bbox=box)
        bandwidth_text = f"{number_text(bandwidth)} GB per second"
        add_hover(
            axes, label_x, label_y, hover_text([f"Highest bandwidth of {level}"], bandwidth_text)
        )


def _draw_points(axes: Axes, frame: pd.DataFrame, palette: Palette) -> None:
    """Draw each row's point, and an arrow above a contender whose rate is only a lower bound."""
    points = frame.assign(
        x=frame[INTENSITY],
        x_text=[f"{number_text(value)} operations per byte" for value in frame[INTENSITY]],
        remark=np.where(
            frame["is_least"], "the true rate is higher, as some work is not counted", ""
        ),
    )
    draw_estimates(axes, points, RATE, palette, _MODELLED_RATE, scale=1 / BILLION, spread=0)
    for _, lower_bounds in frame[frame["is_least"]].groupby("algorithm"):
        x = lower_bounds[INTENSITY].iloc[0]
        y = lower_bounds[RATE].max() / BILLION
        arrow = {"arrowstyle": "->", "color": DARK_GREY}
        axes.annotate("", xy=(x, 2.2 * y), xytext=(x, 1.1 * y), arrowprops=arrow)
