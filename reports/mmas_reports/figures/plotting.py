"""The panels, axes, legends and error bars that the figures share."""

import math
import textwrap
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullLocator

from mmas_reports.figures.hover import UNVERIFIED, Quantity, add_hover, hover_text
from mmas_reports.figures.palette import Palette
from mmas_reports.frames import Row
from mmas_reports.names import counted, one_line
from mmas_results.labels import algorithm_name
from mmas_results.terms import REFERENCE_LENGTH

MOST_PANELS = 12
PANELS_PER_ROW = 2
DARK_GREY = "#555555"
LIGHT_GREY = "#888888"

FIGURE_WIDTH_INCHES = 5.6  # legible both in a paper's column and on a phone
_ROW_INCHES = 2.1
_LEAST_PLOT_INCHES = 3.0  # the height of all panels together
# A taller figure would shrink so much on a paper's page that its text fell below 7 points.
_MOST_PLOT_INCHES = 9.3
_LEGEND_ROW_INCHES = 0.22
_USUAL_LEGEND_ROWS = 2
_LEVEL_HOVER_INSET = 0.02  # as a share of the panel's width

# Lengths of texts, in characters.
FIGURE_WIDTH_CHARACTERS = 60
LONGEST_ROW_LABEL = 40  # in a figure that has a row for each contender
_LONGEST_Y_LABEL_LINE = 36
_LONGEST_TICK_LINE = 22
_LONGEST_LEGEND_LABEL = 36
_LEGEND_ROW_CHARACTERS = 52
_LONGEST_LABEL_IN_THREE_COLUMNS = 18
_KEPT_ENDING = 8  # of a text that is shortened


class Panel(NamedTuple):
    """One panel of a figure, and the rows that belong in it."""

    axes: Axes
    frame: pd.DataFrame


class DrawnContender(NamedTuple):
    """A contender as figures tell it from others: one algorithm can also be the baseline."""

    algorithm: str
    role: str

    def select_from(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return this contender's rows of the frame."""
        return frame[(frame["algorithm"] == self.algorithm) & (frame["role"] == self.role)]


def contenders_in(frame: pd.DataFrame) -> list[DrawnContender]:
    """Return the frame's contenders in order of first appearance, but with the baseline last."""
    contenders = dict.fromkeys(map(DrawnContender, frame["algorithm"], frame["role"]))
    return sorted(contenders, key=lambda contender: contender.role == "baseline")


def make_panels(
    titles: Sequence[str], row_inches: float = _ROW_INCHES, panels_per_row: int = PANELS_PER_ROW
) -> tuple[Figure, list[Axes]]:
    """Return a figure with room for a legend, and an empty panel in it for each title."""
    column_count = min(panels_per_row, len(titles))
    row_count = math.ceil(len(titles) / column_count)
    plot_inches = max(_LEAST_PLOT_INCHES, row_count * row_inches)
    height = plot_inches + _USUAL_LEGEND_ROWS * _LEGEND_ROW_INCHES
    figure = Figure(figsize=(FIGURE_WIDTH_INCHES, height), layout="constrained")

    title_width = FIGURE_WIDTH_CHARACTERS // column_count
    all_axes = []
    for position, title in enumerate(titles, start=1):
        axes = figure.add_subplot(row_count, column_count, position)
        axes.set_title("\n".join(shortened(line, title_width) for line in title.split("\n")))
        axes.yaxis.set_major_locator(MaxNLocator(5))
        all_axes.append(axes)
    sns.despine(figure)
    return figure, all_axes


def fitted_row_inches(panel_count: int, wanted: float = _ROW_INCHES) -> float:
    """Return the wanted height of a row of panels, or less if the figure would not fit a page."""
    return min(wanted, _MOST_PLOT_INCHES / math.ceil(panel_count / PANELS_PER_ROW))


def instance_panels(
    frame: pd.DataFrame, most_panels: int = MOST_PANELS
) -> tuple[Figure, list[Panel]]:
    """Return a figure with an empty panel for each of the frame's first instances."""
    instances = first_values(frame, "instance", most_panels)
    frames = [frame[frame["instance"] == instance] for instance in instances]
    titles = [instance_label(part, ", ") for part in frames]
    if max(map(len, titles)) > FIGURE_WIDTH_CHARACTERS // PANELS_PER_ROW:
        titles = [instance_label(part, "\n") for part in frames]
    figure, all_axes = make_panels(titles, fitted_row_inches(len(titles)))
    return figure, list(map(Panel, all_axes, frames))


def first_values(frame: pd.DataFrame, key: str, most: int = MOST_PANELS) -> list[str]:
    """Return the first distinct values in a column, as many as a figure has room for."""
    return list(frame[key].unique())[:most]


def instance_label(frame: pd.DataFrame, separator: str) -> str:
    """Return the name of the frame's only instance, and any budget in iterations or tours."""
    name: str = frame["instance"].iloc[0]
    if "tours" in frame and frame["tours"].notna().any():
        return f"{name}{separator}{counted(int(frame['tours'].max()), 'tour')}"
    if "iterations" not in frame or pd.isna(frame["iterations"].iloc[0]):
        return name
    return f"{name}{separator}{counted(int(frame['iterations'].iloc[0]), 'iteration')}"


def reference_names(frame: pd.DataFrame) -> str:
    """Return what the frame's tour quality is relative to, such as "optimum or lower bound"."""
    return " or ".join(frame["quality_relative_to"].unique())


def gap_label(frame: pd.DataFrame) -> str:
    """Return the label of an axis of gaps."""
    return f"Gap to the {reference_names(frame)} (%)"


def mean_gap(frame: pd.DataFrame) -> Quantity:
    """Return the quantity for the mean gaps in a frame of one instance."""
    reference = reference_names(frame)
    least = -math.inf if reference == REFERENCE_LENGTH else 0  # only that reference can be beaten
    return Quantity(f"mean gap to the {reference}", "%", least=least, rests_on_lengths=True)


def shortened(text: str, width: int) -> str:
    """Return the text on one line, cut to `width` characters by an ellipsis near its end."""
    line = one_line(text)
    if len(line) <= width:
        return line
    return f"{line[: width - _KEPT_ENDING - 1]}…{line[-_KEPT_ENDING:]}"


def label_axes(figure: Figure, x_label: str, y_label: str) -> None:
    """Name the two axes, once for all panels."""
    if len(figure.axes) == 1:
        wrapped = "\n".join(textwrap.wrap(y_label, _LONGEST_Y_LABEL_LINE))
        figure.axes[0].set(xlabel=x_label, ylabel=wrapped)
    else:
        figure.supxlabel(x_label, size="medium")
        figure.supylabel(y_label, size="medium")


def add_legend(
    figure: Figure, frame: pd.DataFrame, palette: Palette, more_entries: Sequence[Line2D] = ()
) -> None:
    """Put a legend of the frame's contenders above the panels, and make room for it."""
    entries = []
    for algorithm, role in contenders_in(frame):
        name = algorithm_name(algorithm, role)
        entries.append(Line2D([], [], label=name, **palette.style(algorithm, role)))
    entries += more_entries
    # The labels are passed separately, or else matplotlib would hide one that starts with "_".
    labels = [shortened(str(entry.get_label()), _LONGEST_LEGEND_LABEL) for entry in entries]

    column_count = _legend_columns(labels)
    extra_rows = max(0, math.ceil(len(labels) / column_count) - _USUAL_LEGEND_ROWS)
    figure.set_figheight(figure.get_figheight() + extra_rows * _LEGEND_ROW_INCHES)
    figure.legend(
        entries,
        labels,
        loc="outside upper center",
        ncols=column_count,
        frameon=False,
        columnspacing=1,
        handletextpad=0.4,
        handlelength=1.6,
    )


def _legend_columns(labels: list[str]) -> int:
    lengths = [len(label) for label in labels]
    if len(labels) <= 4 and sum(lengths) <= _LEGEND_ROW_CHARACTERS:
        return 4
    if max(lengths) <= _LONGEST_LABEL_IN_THREE_COLUMNS:
        return 3
    return 2


def draw_estimates(
    axes: Axes,
    frame: pd.DataFrame,
    key: str,
    palette: Palette,
    quantity: Quantity,
    *,
    scale: float = 1,
    joined: bool = False,
    spread: float = 0.5,
    hollow: bool = False,
) -> None:
    """Draw the estimate `key` times `scale` as points with error bars, at the frame's column `x`.

    The contenders at one x stand side by side, within a width of `spread`. With `joined`, a line
    joins each contender's points. On hover, a point names its contender, its instance if the frame
    has that column, and the words in the column `x_text`. The column `remark` may add to that.
    """
    contenders = contenders_in(frame)
    for index, contender in enumerate(contenders):
        points = contender.select_from(frame).sort_values("x")
        offset = spread * ((index + 0.5) / len(contenders) - 0.5)
        x = points["x"].to_numpy(float) + offset
        values = scale * points[key].to_numpy(float)
        lows = scale * points[f"{key}_low"].to_numpy(float)
        highs = scale * points[f"{key}_high"].to_numpy(float)
        errors = np.nan_to_num([values - lows, highs - values]).clip(min=0)
        style = palette.style(contender.algorithm, contender.role)
        if hollow:
            style["markerfacecolor"] = "white"
        if not joined:
            style["linestyle"] = "none"
        axes.errorbar(x, values, errors, elinewidth=1, capsize=2, **style)

        name = algorithm_name(contender.algorithm, contender.role)
        instances = _texts_in(points, "instance")
        x_texts = _texts_in(points, "x_text")
        remarks = _texts_in(points, "remark")
        are_verified = points["length_checked"] if "length_checked" in points else [True] * len(x)
        are_busy = list(points["busy_host"]) if "busy_host" in points else [False] * len(x)
        for row, is_verified in enumerate(are_verified):
            text = hover_text(
                [name, instances[row], x_texts[row]],
                quantity.describe(values[row], lows[row], highs[row]),
                remarks[row],
                "busy host" if are_busy[row] else "",
                UNVERIFIED if quantity.rests_on_lengths and not is_verified else "",
            )
            add_hover(axes, x[row], values[row], text)


def _texts_in(frame: pd.DataFrame, key: str) -> list[str]:
    """Return a column of words, or empty ones if the frame has no such column."""
    return list(frame[key].fillna("")) if key in frame else [""] * len(frame)


def add_row_hover(
    axes: Axes, x: float, y: float, row: Row, key: str, quantity: Quantity, x_text: str = ""
) -> None:
    """Give the row's estimate `key`, which rests on tour lengths, a hover point at (x, y)."""
    text = hover_text(
        [algorithm_name(row["algorithm"], row["role"]), row["instance"], x_text],
        quantity.describe(row[key], row[f"{key}_low"], row[f"{key}_high"]),
        "" if row["length_checked"] else UNVERIFIED,
    )
    add_hover(axes, x, y, text)


def add_level_hover(axes: Axes, row: Row, key: str, quantity: Quantity) -> None:
    """Give the level line of a row's estimate a hover point near each side of the panel."""
    left, right = axes.get_xlim()
    inset = _LEVEL_HOVER_INSET * (right - left)
    for x in (left + inset, right - inset):
        add_row_hover(axes, x, row[key], row, key, quantity)


def shade_interval(axes: Axes, low: float, high: float, colour: str) -> None:
    """Draw the interval of a level line as a band across the panel, unless it has none."""
    if not math.isnan(low):
        axes.axhspan(low, high, color=colour, alpha=0.1, lw=0)


def set_category_ticks(axes: Axes, labels: Sequence[str], characters_across: int) -> None:
    """Put the labels at x = 0, 1, 2 and so on, and slant them if they do not fit across."""
    lines_by_label = []
    longest_line = 0
    for label in labels:
        lines = [shortened(line, _LONGEST_TICK_LINE) for line in label.split("\n")]
        lines_by_label.append(lines)
        longest_line = max(longest_line, *map(len, lines))

    positions = range(len(labels))
    if len(labels) * (longest_line + 1) > characters_across:
        texts = [" ".join(lines) for lines in lines_by_label]
        axes.set_xticks(positions, texts, rotation=40, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(positions, ["\n".join(lines) for lines in lines_by_label])
    axes.set_xlim(-0.5, len(labels) - 0.5)
    axes.grid(visible=False, axis="x")


def use_log_scale(axes: Axes, name: Literal["x", "y"] = "y") -> None:
    """Make an axis logarithmic. Call this after drawing, since the ticks depend on the range."""
    if name == "x":
        axes.set_xscale("log")
    else:
        axes.set_yscale("log")
    axis = axes.xaxis if name == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(_log_locator(high / low, is_horizontal=name == "x"))
    axis.set_major_formatter(plain_formatter())
    axis.set_minor_locator(NullLocator())


def _log_locator(ratio: float, is_horizontal: bool) -> Locator:
    """Return ticks for an axis whose ends differ by this ratio: the wider, the fewer per decade."""
    if ratio < 5:
        return MaxNLocator(4)
    if is_horizontal and ratio > 50:  # labels need more room side by side
        return LogLocator(subs=(1.0,), numticks=6)
    if ratio > 300:
        return LogLocator(subs=(1.0,), numticks=9)
    if ratio > 20:
        return LogLocator(subs=(1.0, 3.0), numticks=9)
    return LogLocator(subs=(1.0, 2.0, 5.0), numticks=9)


def plain_formatter() -> FuncFormatter:
    """Return a formatter that writes ticks as plain numbers, and not as powers of ten."""
    return FuncFormatter(lambda value, _: f"{value:.6g}")
