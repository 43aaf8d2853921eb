"""The figures of how tours improve with time."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from mmas_reports.figures.hover import UNVERIFIED, Quantity, add_hover, hover_text, number_text
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import (
    add_legend,
    contenders_in,
    draw_estimates,
    instance_panels,
    label_axes,
    make_panels,
    plain_formatter,
    reference_names,
    set_category_ticks,
    use_log_scale,
)
from mmas_reports.frames import with_gap
from mmas_results.labels import algorithm_name

_TIME_LABEL = "Time (s, log scale)"
_LINEAR_BELOW_PERCENT = 0.1
_SHORTEST_SECONDS = 1e-5  # a logarithmic axis cannot reach 0
_HOVERS_PER_CURVE = 24  # in a figure with one row of panels
_LEAST_HOVERS_PER_CURVE = 10
_EXPECTED_TIME = Quantity("expected running time", " s", rests_on_lengths=True)
_TARGETS_REACHED = Quantity("targets reached over all runs", "%")


class Effort(NamedTuple):
    """What a run spends as it goes on."""

    key: str  # the frame's column
    axis_label: str
    unit: str


TIME = Effort("seconds", _TIME_LABEL, "s")
TOURS = Effort("tours_built", "Tours built (log scale)", "tours")


def draw_gap_curves(frame: pd.DataFrame, palette: Palette, effort: Effort) -> Figure:
    """Return each entrant's median gap as a run goes on, in a band from its best to its worst."""
    frame, palette = palette.for_entrants(frame)
    figure, panels = instance_panels(with_gap(frame))
    hover_count = max(_LEAST_HOVERS_PER_CURVE, _HOVERS_PER_CURVE * 2 // max(2, len(panels)))
    for axes, on_instance in panels:
        instance = on_instance["instance"].iloc[0]
        gap = Quantity(
            f"median gap to the {reference_names(on_instance)}", "%", "best to worst run"
        )
        for contender in contenders_in(on_instance):
            curve = contender.select_from(on_instance)
            spent = curve[effort.key].to_numpy()
            median = curve["gap"].to_numpy()
            best = curve["gap_low"].to_numpy()
            worst = curve["gap_high"].to_numpy()
            style = palette.style(contender.algorithm, contender.role)
            axes.plot(spent, median, drawstyle="steps-post", markevery=[0, -1], **style)
            axes.fill_between(
                spent, best, worst, step="post", color=style["color"], alpha=0.18, lw=0
            )
            name = algorithm_name(contender.algorithm, contender.role)
            # A curve that crosses only a part of the panel gets that part of the points.
            share = _log_span(spent) / (_log_span(on_instance[effort.key].to_numpy()) or 1)
            for index in _spaced_indices(spent, max(2, round(share * hover_count))):
                text = hover_text(
                    [name, instance, f"after {number_text(spent[index])} {effort.unit}"],
                    gap.describe(median[index], best[index], worst[index]),
                )
                add_hover(axes, spent[index], median[index], text)
        use_log_scale(axes, "x")
        _set_gap_scale(axes, on_instance["gap_low"].min(), on_instance["gap_high"].max())
    is_logarithmic = all(panel.axes.get_yscale() != "linear" for panel in panels)
    unit = "%, log scale" if is_logarithmic else "%"
    label_axes(figure, effort.axis_label, f"Median gap to the {reference_names(frame)} ({unit})")
    add_legend(figure, frame, palette)
    return figure


def _log_span(seconds: NDArray[np.float64]) -> float:
    """Return the width that these times take on a logarithmic axis."""
    return float(np.ptp(np.log(seconds.clip(min=_SHORTEST_SECONDS))))


def _spaced_indices(seconds: NDArray[np.float64], count: int) -> list[int]:
    """Return the indices of up to `count` of a curve's times, evenly spaced on a log scale.

    The times are in rising order. The first positive time and the last time are always chosen.
    """
    positive = seconds[seconds > 0]
    if positive.size == 0:
        return []
    wanted = np.geomspace(positive[0], positive[-1], count).clip(positive[0], positive[-1])
    return sorted(set((np.searchsorted(seconds, wanted, "right") - 1).tolist()))


def _set_gap_scale(axes: Axes, least: float, most: float) -> None:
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
        percents = 100 * curve["share"].to_numpy()
        style = palette.style(contender.algorithm, contender.role)
        axes.plot(seconds, percents, drawstyle="steps-post", markevery=[-1], **style)
        name = algorithm_name(contender.algorithm, contender.role)
        caveat = "" if curve["length_checked"].all() else UNVERIFIED
        for index in _spaced_indices(seconds, _HOVERS_PER_CURVE):
            text = hover_text(
                [name, f"after {number_text(seconds[index])} s"],
                _TARGETS_REACHED.describe(percents[index]),
                caveat,
            )
            add_hover(axes, seconds[index], percents[index], text)
    axes.set_ylim(-2, 102)
    use_log_scale(axes, "x")
    label_axes(figure, _TIME_LABEL, "Targets reached, over all runs (%)")
    add_legend(figure, frame, palette)
    return figure


def draw_expected_times(frame: pd.DataFrame, palette: Palette, targets: list[float]) -> Figure:
    """Return each entrant's expected running time to each target, which is a gap in percent."""
    frame, palette = palette.for_entrants(frame)
    figure, panels = instance_panels(frame)
    for axes, on_instance in panels:
        points = on_instance.assign(
            x=on_instance["within_percent"].map(targets.index),
            x_text=[f"target gap {target:g}%" for target in on_instance["within_percent"]],
            remark=[
                f"{reaching} of {runs} runs reached the target"
                for reaching, runs in zip(
                    on_instance["runs_reaching"], on_instance["runs"], strict=True
                )
            ],
        )
        draw_estimates(
            axes, points, "expected_seconds", palette, _EXPECTED_TIME, joined=True, spread=0.3
        )
        set_category_ticks(axes, [f"{target:g}" for target in targets], characters_across=36)

        # The limits follow the values, because a wide interval would flatten everything else.
        seconds = np.clip(on_instance["expected_seconds"].to_numpy(), _SHORTEST_SECONDS, None)
        axes.set_yscale("log")
        axes.set_ylim(seconds.min() / 3, seconds.max() * 5)
        use_log_scale(axes)
    label_axes(figure, "Target gap (%)", "Expected running time (s, log scale)")
    add_legend(figure, frame, palette)
    return figure
