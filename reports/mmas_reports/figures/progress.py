"""The figures of how tours improve with time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import (
    add_legend,
    contenders_in,
    draw_estimates,
    excess_label,
    instance_panels,
    label_axes,
    make_panels,
    plain_formatter,
    set_category_ticks,
    use_log_scale,
)
from mmas_reports.frames import with_excess

_TIME_LABEL = "Time (s, log scale)"
_LINEAR_BELOW_PERCENT = 0.1
_SHORTEST_SECONDS = 1e-5  # a logarithmic axis cannot reach 0


def draw_excess_by_time(frame: pd.DataFrame, palette: Palette) -> Figure:
    """Return each entrant's median excess over time, in a band from its best to its worst run."""
    frame, palette = palette.for_entrants(frame)
    figure, panels = instance_panels(with_excess(frame))
    for axes, on_instance in panels:
        for contender in contenders_in(on_instance):
            curve = contender.select_from(on_instance)
            seconds = curve["seconds"].to_numpy()
            median = curve["excess"].to_numpy()
            best = curve["excess_low"].to_numpy()
            worst = curve["excess_high"].to_numpy()
            style = palette.style(contender.algorithm, contender.role)
            axes.plot(seconds, median, drawstyle="steps-post", markevery=[0, -1], **style)
            axes.fill_between(
                seconds, best, worst, step="post", color=style["color"], alpha=0.18, lw=0
            )
        use_log_scale(axes, "x")
        _set_excess_scale(axes, on_instance["excess_low"].min(), on_instance["excess_high"].max())
    label_axes(figure, _TIME_LABEL, excess_label(frame))
    add_legend(figure, frame, palette)
    return figure


def _set_excess_scale(axes: Axes, least: float, most: float) -> None:
    """Make the y axis logarithmic, but linear near 0 if a tour is optimal or nearly so.

    The whole axis stays linear if every tour is that close.
    """
    if least >= _LINEAR_BELOW_PERCENT:
        use_log_scale(axes)
    elif most > 10 * _LINEAR_BELOW_PERCENT:
        axes.set_yscale("symlog", linthresh=_LINEAR_BELOW_PERCENT, linscale=0.5)
        axes.yaxis.set_major_formatter(plain_formatter())
        axes.set_ylim(min(least, 0) - _LINEAR_BELOW_PERCENT / 4, 1.4 * most)


def draw_ecdf(frame: pd.DataFrame, palette: Palette) -> Figure:
    """Return the share of runs and targets that each entrant has reached, over time."""
    frame, palette = palette.for_entrants(frame)
    figure, (axes,) = make_panels([""])
    for contender in contenders_in(frame):
        curve = contender.select_from(frame)
        seconds = curve["seconds"].to_numpy()
        shares = curve["share"].to_numpy()
        style = palette.style(contender.algorithm, contender.role)
        axes.plot(seconds, shares, drawstyle="steps-post", markevery=[-1], **style)
    axes.set_ylim(-0.02, 1.02)
    use_log_scale(axes, "x")
    label_axes(figure, _TIME_LABEL, "Share of runs and targets")
    add_legend(figure, frame, palette)
    return figure


def draw_expected_times(frame: pd.DataFrame, palette: Palette, targets: list[float]) -> Figure:
    """Return each entrant's expected running time to each target, which is an excess in percent."""
    frame, palette = palette.for_entrants(frame)
    figure, panels = instance_panels(frame)
    for axes, on_instance in panels:
        points = on_instance.assign(x=on_instance["within_percent"].map(targets.index))
        draw_estimates(axes, points, "expected_seconds", palette, joined=True, spread=0.3)
        set_category_ticks(axes, [f"{target:g}" for target in targets], characters_across=36)

        # The limits follow the values, because a wide interval would flatten everything else.
        seconds = np.clip(on_instance["expected_seconds"].to_numpy(), _SHORTEST_SECONDS, None)
        axes.set_yscale("log")
        axes.set_ylim(seconds.min() / 3, seconds.max() * 5)
        use_log_scale(axes)
    label_axes(figure, "Target excess (%)", "Expected time (s, log scale)")
    add_legend(figure, frame, palette)
    return figure
