"""The chart that opens the page: a row for each entrant, with a point for each instance."""

import textwrap
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mmas_reports.figures.hover import UNVERIFIED, Quantity, add_hover, hover_text, number_text
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import (
    DARK_GREY,
    FIGURE_WIDTH_INCHES,
    LONGEST_ROW_LABEL,
    reference_names,
    shortened,
    use_log_scale,
)
from mmas_reports.frames import Row, rows_of
from mmas_reports.names import counted, from_to, span
from mmas_results.labels import algorithm_name

_INSTANCE_MARKERS = "os^Dv*"
MOST_NAMED_INSTANCES = len(_INSTANCE_MARKERS)  # more get no shape of their own, and no intervals

_LINE_INCHES = 0.145  # of text
_POINTS_INCHES = 0.24  # the band of a row in which its points lie
_ROW_PADDING_INCHES = 0.04
_TITLE_AND_AXIS_INCHES = 0.85
_LEGEND_ROW_INCHES = 0.22
_TEXT_SIZE = 8.5
_STRIPE_COLOUR = "#f3f3f3"

# Lengths of texts, in characters.
_LABEL_LINE_BY_TWO_PANELS = 22
_LABEL_LINE_BY_ONE_PANEL = 36
_SUMMARY_LINE_ABOVE = 27
_SUMMARY_LINE_BESIDE = 22
_TITLE_LINE = 26  # of one of two panels
_LONGEST_INSTANCE_NAME = 18
_LEGEND_ROW = 78
_LEGEND_HANDLE = 5

_HEADROOM = 1.5  # an axis ends at this multiple of the highest value, even within an interval
_LOG_SCALE_FROM_RATIO = 60  # of a panel's highest value to its lowest
_LINEAR_BELOW_PERCENT = 0.1


class _Layout(NamedTuple):
    """Where the points lie within a row, which reaches from y = its index to the next index."""

    instances: list[str]
    points_top: float
    points_height: float

    def y_of(self, index: int, instance: str) -> float:
        """Return the y of an instance's point in a row. Each instance has a height of its own."""
        share = (self.instances.index(instance) + 0.5) / len(self.instances)
        return index + self.points_top + share * self.points_height


def draw_overview(frame: pd.DataFrame, palette: Palette, budget: str) -> Figure:
    """Return a panel of gaps, with one of speed-ups before it if the frame has that column.

    The frame has a row for each entrant and instance, with the entrants in the order of drawing.
    `budget` says how long the runs were, as in "after 10 s", and may be empty.
    """
    entrants = [rows for _, rows in frame.groupby(["label", "role"], sort=False)]
    instances = list(frame.sort_values("instance_number")["instance"].unique())
    has_speedups = "speedup" in frame
    label_width = _LABEL_LINE_BY_TWO_PANELS if has_speedups else _LABEL_LINE_BY_ONE_PANEL
    labels = [_row_label(rows, frame, label_width) for rows in entrants]
    gap_summaries = [_gap_summary(rows, len(instances), has_speedups) for rows in entrants]
    speed_summaries = [_speed_summary(rows, len(instances)) for rows in entrants if has_speedups]

    # Two panels leave no room beside them, so there a row's summary stands above its points.
    summary_inches = _height_of(gap_summaries + speed_summaries)
    above_inches = summary_inches + _ROW_PADDING_INCHES if has_speedups else 0
    row_inches = max(above_inches + _POINTS_INCHES, summary_inches, _height_of(labels))
    row_inches += 2 * _ROW_PADDING_INCHES
    top_inches = above_inches + (row_inches - above_inches - _POINTS_INCHES) / 2
    layout = _Layout(instances, top_inches / row_inches, _POINTS_INCHES / row_inches)

    height = _TITLE_AND_AXIS_INCHES + row_inches * len(entrants)
    figure = Figure(figsize=(FIGURE_WIDTH_INCHES, height), layout="constrained")
    panels = list(
        figure.subplots(1, 2 if has_speedups else 1, squeeze=False, gridspec_kw={"wspace": 0.07})[0]
    )
    for axes in panels:
        _prepare_rows(axes, len(entrants))
    middles = [index + 0.5 for index in range(len(entrants))]
    panels[0].set_yticks(middles, labels, size=_TEXT_SIZE)

    gap_axes = panels[-1]
    _draw_points(gap_axes, entrants, "gap", layout, palette, _gap_text)
    _set_scale(gap_axes, frame, "gap", "%", "lower is better")
    gap_title = f"Gap to the {reference_names(frame.dropna(subset='gap'))}"
    if has_speedups:
        _draw_speedups(panels[0], frame, entrants, layout, palette)
        _set_title(gap_axes, [gap_title, budget], _TITLE_LINE)
        _write_above_points(panels[0], speed_summaries)
        _write_above_points(gap_axes, gap_summaries)
    else:
        _set_title(gap_axes, [f"{gap_title} {budget}"], 2 * _TITLE_LINE)
        _write_beside_panel(gap_axes, gap_summaries)
    _add_instance_legend(figure, instances)
    return figure


def _draw_speedups(
    axes: Axes, frame: pd.DataFrame, entrants: list[pd.DataFrame], layout: _Layout, palette: Palette
) -> None:
    """Draw the panel of speed-ups, in which the baseline is a line at 1."""
    _draw_points(axes, entrants, "speedup", layout, palette, _speedup_text)
    axes.axvline(1, color=DARK_GREY, linestyle="--", linewidth=0.8)
    _set_scale(axes, frame, "speedup", "×", "higher is faster")
    measured = frame.dropna(subset="speedup")
    baseline = shortened(algorithm_name(measured["baseline"].iloc[0]), _TITLE_LINE)
    threads = _threads(measured["baseline_threads"])
    lines = [f"over {baseline} on {threads}"]
    if len(lines[0]) > _TITLE_LINE:
        lines = [f"over {baseline}", f"on {threads}"]
    _set_title(axes, ["Speed-up per iteration", *lines], _TITLE_LINE)


def _prepare_rows(axes: Axes, count: int) -> None:
    """Give a panel its rows, from the top down, with a stripe behind every other one."""
    for index in range(0, count, 2):
        axes.axhspan(index, index + 1, color=_STRIPE_COLOUR, linewidth=0, zorder=0)
    axes.set(ylim=(count, 0), yticks=[])
    axes.grid(visible=False, axis="y")
    axes.spines[["top", "left", "right"]].set_visible(False)
    axes.tick_params(labelsize=_TEXT_SIZE)


def _draw_points(
    axes: Axes,
    entrants: list[pd.DataFrame],
    key: str,
    layout: _Layout,
    palette: Palette,
    describe: Callable[[Row], str],
) -> None:
    """Draw each entrant's estimate `key` on each instance, with its text for hover."""
    for index, entrant in enumerate(entrants):
        rows = rows_of(entrant.dropna(subset=key))
        colour = palette.colour(entrant["algorithm"].iloc[0])
        heights = [layout.y_of(index, row["instance"]) for row in rows]
        for row, y in zip(rows, heights, strict=True):
            add_hover(axes, row[key], y, describe(row))
        if len(layout.instances) > MOST_NAMED_INSTANCES:
            values = [row[key] for row in rows]
            axes.plot(values, heights, "o", color=colour, ms=3.5, mew=0, alpha=0.7, clip_on=False)
            continue
        for row, y in zip(rows, heights, strict=True):
            interval = [row[f"{key}_low"], row[f"{key}_high"]]
            axes.plot(interval, [y, y], color=colour, linewidth=0.9, alpha=0.7)
            marker = _INSTANCE_MARKERS[layout.instances.index(row["instance"])]
            face = "white" if row["role"] == "baseline" else colour
            axes.plot(row[key], y, marker, color=colour, mfc=face, ms=4.5, clip_on=False, zorder=3)


def _set_scale(axes: Axes, frame: pd.DataFrame, key: str, unit: str, direction: str) -> None:
    """Set the x axis, which is logarithmic only if a linear one would crowd the low values."""
    is_speedup = key == "speedup"
    lowest, highest = frame[key].min(), frame[key].max()
    if is_speedup:  # the baseline's line must be in view
        lowest, highest = min(lowest, 1), max(highest, 1)
    right = highest
    if frame["instance"].nunique() <= MOST_NAMED_INSTANCES:
        right = min(max(highest, frame[f"{key}_high"].max()), _HEADROOM * highest)

    floor = 0 if is_speedup else _LINEAR_BELOW_PERCENT
    if highest <= _LOG_SCALE_FROM_RATIO * max(lowest, floor):
        axes.set_xlim(min(lowest, 0), 1.06 * right if right > 0 else 1)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    else:
        direction += " (log scale)"
        if lowest > floor:
            axes.set_xlim(lowest / _HEADROOM, _HEADROOM * highest)
            use_log_scale(axes, "x")
        else:
            axes.set_xscale("symlog", linthresh=floor, linscale=0.5)
            axes.set_xlim(min(lowest, 0), _HEADROOM * highest)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}{unit}"))
    axes.set_xlabel(direction.capitalize(), size=_TEXT_SIZE)


def cuts_an_interval(frame: pd.DataFrame) -> bool:
    """Return whether the upper end of some interval is far enough out to be beyond its axis."""
    keys = [key for key in ("speedup", "gap") if key in frame]
    return any(frame[f"{key}_high"].max() > _HEADROOM * frame[key].max() for key in keys)


def _set_title(axes: Axes, lines: list[str], width: int) -> None:
    title = "\n".join(textwrap.fill(line, width) for line in lines if line)
    axes.set_title(title, size=9, weight="bold", loc="left")


def _write_above_points(axes: Axes, summaries: list[str]) -> None:
    for index, summary in enumerate(summaries):
        background = "white" if index % 2 else _STRIPE_COLOUR  # hides the lines behind the text
        text = axes.annotate(
            summary,
            (1, index),
            (-3, -2.5),
            xycoords=axes.get_yaxis_transform(),
            textcoords="offset points",
            ha="right",
            va="top",
            bbox={"facecolor": background, "edgecolor": "none", "pad": 0.5},
            size=_TEXT_SIZE,
        )
        text.set_in_layout(False)


def _write_beside_panel(axes: Axes, summaries: list[str]) -> None:
    for index, summary in enumerate(summaries):
        transform = axes.get_yaxis_transform()
        axes.text(1.02, index + 0.5, summary, transform=transform, va="center", size=_TEXT_SIZE)


def _add_instance_legend(figure: Figure, instances: list[str]) -> None:
    """Name each instance's shape beneath the panels, unless the instances are too many."""
    if len(instances) > MOST_NAMED_INSTANCES:
        return
    names = [shortened(instance, _LONGEST_INSTANCE_NAME) for instance in instances]
    markers = _INSTANCE_MARKERS[: len(names)]
    shapes = [Line2D([], [], color=DARK_GREY, marker=marker, ls="none") for marker in markers]
    fits_one_row = sum(len(name) + _LEGEND_HANDLE for name in names) <= _LEGEND_ROW
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_INCHES * (1 if fits_one_row else 2))
    figure.legend(
        shapes,
        names,
        loc="outside lower center",
        ncols=len(names) if fits_one_row else 3,
        frameon=False,
        fontsize=_TEXT_SIZE,
        columnspacing=0.8,
        handletextpad=0,
        borderpad=0,
    )


def _height_of(texts: list[str]) -> float:
    """Return the height in inches of the text that has the most lines."""
    return _LINE_INCHES * max(len(text.splitlines()) for text in texts)


def _threads(counts: pd.Series) -> str:
    return f"{span(counts)} {'threads' if counts.max() > 1 else 'thread'}"


def _row_label(entrant: pd.DataFrame, frame: pd.DataFrame, width: int) -> str:
    """Return an entrant's name, above its threads and its failed runs."""
    first = entrant.iloc[0]
    name = shortened(first["label"], 2 * LONGEST_ROW_LABEL)
    lines = textwrap.wrap(name, width, break_on_hyphens=False)
    details = ["baseline"] if first["role"] == "baseline" else []
    # If a contender's entrants differ in their threads, their labels say so already.
    alike = frame[(frame["algorithm"] == first["algorithm"]) & (frame["role"] == first["role"])]
    if alike.groupby("instance")["threads"].nunique().max() == 1:
        details.append(_threads(entrant["threads"]))
    if details:
        lines.append(", ".join(details))
    failed_runs = entrant["failed_runs"].sum()
    if failed_runs:
        lines.append(f"{failed_runs:.0f} of {counted(int(entrant['runs'].sum()), 'run')} failed")
    return "\n".join(lines)


def _speed_summary(entrant: pd.DataFrame, instance_count: int) -> str:
    if entrant["role"].iloc[0] == "baseline":
        return "1× by definition"
    measured = entrant.dropna(subset="speedup")
    if measured.empty:
        return "no speed-up measured"
    caveats = ["busy host"] if measured["busy_host"].any() else []
    return _summary(measured["speedup"], "×", instance_count, caveats, _SUMMARY_LINE_ABOVE)


def _gap_summary(entrant: pd.DataFrame, instance_count: int, has_speedups: bool) -> str:
    measured = entrant.dropna(subset="gap")
    if measured.empty:
        return "no run finished"
    caveats = [] if measured["length_checked"].all() else ["not verified"]
    if not has_speedups and measured["busy_host"].any():
        caveats.append("busy host")
    width = _SUMMARY_LINE_ABOVE if has_speedups else _SUMMARY_LINE_BESIDE
    return _summary(measured["gap"], "%", instance_count, caveats, width)


def _summary(
    values: pd.Series, unit: str, instance_count: int, caveats: list[str], width: int
) -> str:
    """Return the range of an entrant's values and its caveats, in lines of about this width."""
    if len(values) < instance_count:
        caveats = [f"{len(values)} of {instance_count} instances", *caveats]
    lowest, highest = (number_text(value, 2) + unit for value in (values.min(), values.max()))
    lines = [from_to(lowest, highest)]
    for caveat in caveats:
        lines[-1] += ","
        if len(lines[-1]) + len(caveat) < width:
            lines[-1] += f" {caveat}"
        else:
            lines.append(caveat)
    return "\n".join(lines)


def _speedup_text(row: Row) -> str:
    threads = counted(int(row["baseline_threads"]), "thread")
    baseline = algorithm_name(row["baseline"])
    speedup = Quantity(f"speed-up over {baseline} ({threads})", "×")
    return _point_text(
        row,
        speedup.describe(row["speedup"], row["speedup_low"], row["speedup_high"]),
        "busy host" if row["busy_host"] else "",
    )


def _gap_text(row: Row) -> str:
    gap = Quantity(f"mean gap to the {row['quality_relative_to']}", "%")
    return _point_text(
        row,
        gap.describe(row["gap"], row["gap_low"], row["gap_high"]),
        "" if row["length_checked"] else UNVERIFIED,
        "busy host" if row["busy_host"] and "speedup" not in row else "",
    )


def _point_text(row: Row, *statements: str) -> str:
    failures = ""
    if row["failed_runs"] > 0:
        failures = f"{row['failed_runs']:.0f} of {row['runs']:.0f} runs failed and are left out"
    subjects = [row["label"], counted(int(row["threads"]), "thread"), row["instance"]]
    return hover_text(subjects, *statements, failures)
