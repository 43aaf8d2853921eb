"""The figure of one benchmark's results across commits, with its steps marked."""

import math
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mmas_reports.figures.hover import Quantity
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import (
    DARK_GREY,
    MOST_PANELS,
    add_legend,
    draw_estimates,
    label_axes,
    make_panels,
    use_log_scale,
)
from mmas_reports.frames import rows_of
from mmas_reports.wording.on_benchmarks import parameter_words, short_hash, signed_change
from mmas_results.history import Cause, GapReference, Step

_MOST_TICKS = 8
_LOG_SCALE_FROM_RATIO = 8  # of a panel's highest value to its lowest
_MOST_LABELLED_STEPS = 8  # in one panel
_MARGIN_FOR_LABELS = 0.18  # as a share of the range of a panel's values

_RING: dict[str, Any] = {"marker": "o", "markersize": 11, "markerfacecolor": "none"}
_CODE_STEP: dict[str, Any] = {"color": "#b2182b", "linestyle": "--", "linewidth": 0.9}
_HOST_STEP: dict[str, Any] = {"color": DARK_GREY, "linestyle": ":", "linewidth": 0.9}
_GAP_TITLES = {GapReference.OPTIMUM: "gap to the optimum", GapReference.SHORTEST: "gap to shortest"}


class DisplayUnit(NamedTuple):
    """The unit in which a benchmark's values are shown."""

    name: str
    scale: float  # turns asv's values into this unit
    quantity: str  # what it measures


def panel_titles(frame: pd.DataFrame) -> pd.Series:
    """Return the title of each result's panel, which names its parameters but for the kernel."""
    names = frame["parameter_names"].iloc[-1]
    titles = {}
    for parameters, kernel in dict(zip(frame["parameters"], frame["kernel"], strict=True)).items():
        titles[parameters] = parameter_words(parameters, names, "" if pd.isna(kernel) else "kernel")
    return frame["parameters"].map(titles)


def draw_history(
    frame: pd.DataFrame, commits: list[str], steps: list[Step], unit: DisplayUnit, palette: Palette
) -> Figure:
    """Return a line for each kernel, in a panel for each combination of the other parameters.

    `commits` are those along the x axis, oldest first. Tour lengths are drawn as gaps.
    """
    positions = {commit: position for position, commit in enumerate(commits)}
    frame = _with_places(frame, positions, steps)
    is_gap = bool(frame["gap_percent"].notna().all())
    if is_gap:
        frame = frame.assign(value=frame["gap_percent"], value_low=math.nan, value_high=math.nan)
        unit = DisplayUnit("%", 1, "Gap")
    suffix = "%" if is_gap else f" {unit.name}"
    quantity = Quantity(unit.quantity.lower(), suffix, interval_name="99% confidence interval")

    titles_with_steps = set(frame["title"][frame["step"].notna()])
    titles = sorted(set(frame["title"]), key=lambda title: (title not in titles_with_steps, title))
    titles = titles[:MOST_PANELS]
    figure, all_axes = make_panels(titles, row_inches=2.4)
    for axes, title in zip(all_axes, titles, strict=True):
        points = frame[frame["title"] == title]
        draw_estimates(
            axes, points, "value", palette, quantity, scale=unit.scale, joined=True, spread=0
        )
        stepped = points[points["step"].notna()]
        _mark_steps(axes, stepped, positions, unit.scale)
        _set_commit_ticks(axes, commits, list(stepped["x"]))
        if is_gap:
            _set_gap_axis(axes, GapReference(points["gap_to"].iloc[0]))
        else:
            _set_value_axis(axes, points["value"], has_steps=not stepped.empty)
    label_axes(figure, "Commit, oldest first", f"{unit.quantity} ({unit.name})")

    named = frame[frame["algorithm"] != "value"]  # a lone line needs no name
    step_entries = _legend_entries(steps)
    if step_entries or not named.empty:
        add_legend(figure, named, palette, step_entries)
    return figure


def _with_places(frame: pd.DataFrame, positions: dict[str, int], steps: list[Step]) -> pd.DataFrame:
    """Return the results with their panel, their x, their words on hover and the step before."""
    titles = panel_titles(frame)
    x_texts = [
        f"{title}, commit {short_hash(commit)}".removeprefix(", ")
        for title, commit in zip(titles, frame["commit"], strict=True)
    ]
    steps_by_result = {(step.case.parameters, step.commit): step for step in steps}
    results = zip(frame["parameters"], frame["commit"], strict=True)
    steps_by_row = [steps_by_result.get(result) for result in results]
    return frame.drop(columns="instance").assign(  # the title has the instance already
        title=titles,
        x=frame["commit"].map(positions),
        x_text=x_texts,
        step=pd.Series(steps_by_row, index=frame.index, dtype=object),
        remark=[_on_hover(step) if step else "" for step in steps_by_row],
    )


def _on_hover(step: Step) -> str:
    name = "the host's step" if step.cause is Cause.HOST else "step"
    return f"{name} {signed_change(step.ratio)}".rstrip()


def _style(step: Step) -> dict[str, Any]:
    return _HOST_STEP if step.cause is Cause.HOST else _CODE_STEP


def _mark_steps(axes: Axes, stepped: pd.DataFrame, positions: dict[str, int], scale: float) -> None:
    """Draw a line across the panel at each step, and a ring round the first result after it."""
    for row in rows_of(stepped):
        step = row["step"]
        style = _style(step)
        point = (row["x"], scale * row["value"])
        axes.axvline((positions[step.previous_commit] + row["x"]) / 2, zorder=1, **style)
        axes.plot(*point, color=style["color"], **_RING)
        if len(stepped) <= _MOST_LABELLED_STEPS:
            is_on_the_right = row["x"] > len(positions) / 2
            label = axes.annotate(
                signed_change(step.ratio),
                point,
                xytext=(4 if is_on_the_right else -4, 7),
                textcoords="offset points",
                ha="right" if is_on_the_right else "left",
                color=style["color"],
                size="small",
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
            )
            label.set_in_layout(False)


def _legend_entries(steps: list[Step]) -> list[Line2D]:
    styles = {
        "the host's step" if step.cause is Cause.HOST else "step": _style(step) for step in steps
    }
    return [Line2D([], [], label=label, **style, **_RING) for label, style in styles.items()]


def _set_commit_ticks(axes: Axes, commits: list[str], step_positions: list[int]) -> None:
    """Name the commits with steps, the newest commit, and as many others as there is room for."""
    least_distance = math.ceil(len(commits) / _MOST_TICKS)
    ticks: list[int] = []
    for position in [*step_positions, *reversed(range(len(commits)))]:
        if all(abs(position - tick) >= least_distance for tick in ticks):
            ticks.append(position)
    labels = [short_hash(commits[tick]) for tick in ticks]
    axes.set_xticks(ticks, labels, rotation=60, ha="right", rotation_mode="anchor", size="small")
    axes.set_xlim(-0.5, len(commits) - 0.5)


def _set_gap_axis(axes: Axes, reference: GapReference) -> None:
    axes.set_title(f"{axes.get_title()}\n({_GAP_TITLES[reference]})".lstrip())
    axes.margins(y=_MARGIN_FOR_LABELS)


def _set_value_axis(axes: Axes, values: pd.Series, has_steps: bool) -> None:
    """Start the axis at 0, unless that would hide a step or the lower lines."""
    lowest = values.min()
    if has_steps:
        axes.margins(y=_MARGIN_FOR_LABELS)
    if lowest > 0 and values.max() > _LOG_SCALE_FROM_RATIO * lowest:
        use_log_scale(axes)
        axes.set_title(f"{axes.get_title()}\n(log scale)".lstrip())
    elif lowest >= 0 and not has_steps:
        _, top = axes.get_ylim()
        axes.set_ylim(0, 1.08 * top)
