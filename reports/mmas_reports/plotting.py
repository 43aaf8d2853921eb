"""The look that all figures share."""

import copy
import io
import logging
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from mmas_core.kernels.kernel import PlotStyle
from mmas_core.kernels.registry import REGISTRY
from mmas_reports.names import one_line
from mmas_results.labels import algorithm_name

MAX_PANELS = 12
WIDTH = 5.6  # inches: legible both in a paper's column and on a phone
_LEGEND_ROW = 0.22

_COLOURS = sns.color_palette("colorblind").as_hex()
_FIXED = {name: kernel.style for name, kernel in REGISTRY.items() if kernel.style}
_FIXED["acotsp"] = PlotStyle("#222222", "D")
_MORE_COLOURS = [_COLOURS[index] for index in (4, 3, 9, 5, 6)] + ["#5d3a9b", "#8a8a00", "#7f1d1d"]
_TAKEN = {part for style in _FIXED.values() for part in style}
_SPARE_COLOURS = [colour for colour in _MORE_COLOURS if colour not in _TAKEN]
_SPARE_MARKERS = [marker for marker in "PX*p<>h" if marker not in _TAKEN]

_THEME: dict[Any, Any] = {
    **sns.axes_style("whitegrid"),
    "font.family": ["sans-serif"],
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.h_pad": 0.07,
    "grid.color": "#e4e4e4",
    "lines.markersize": 5,
    "lines.linewidth": 1.3,
    "text.parse_math": False,  # a name with $ stays text
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "mmas-bench",  # the same records give the same file
    "pdf.fonttype": 42,  # publishers refuse Type 3
}


class Palette:
    """One colour for each algorithm, and a marker that tells it apart in grey print."""

    def __init__(self, algorithms: Iterable[str]) -> None:
        others = sorted(set(algorithms) - _FIXED.keys())
        spare = zip(cycle(_SPARE_COLOURS), cycle(_SPARE_MARKERS))
        self._styles = _FIXED | dict(zip(others, spare, strict=False))

    def __call__(self, algorithm: str) -> dict[str, Any]:
        colour, marker = self._styles[algorithm]
        return {"color": colour, "marker": marker}

    def by_label(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, "Palette"]:
        """To draw each combination as an algorithm. The first of each keeps the colour."""
        algorithms = dict(zip(rows["label"], rows["algorithm"], strict=True))
        if all(label == algorithm_name(name) for label, name in algorithms.items()):
            return rows, self
        own, used = copy.copy(self), {self._styles[name][0] for name in algorithms.values()}
        spare = cycle(
            [c for c in dict.fromkeys(_SPARE_COLOURS + _COLOURS) if c not in used] or _COLOURS
        )
        own._styles, seen = {}, set()
        for label, algorithm in algorithms.items():
            colour, marker = self._styles[algorithm]
            own._styles[label] = next(spare) if algorithm in seen else colour, marker
            seen.add(algorithm)
        return rows.assign(algorithm=rows["label"], role="contender"), own


def render(draw: Callable[[], Figure]) -> dict[str, bytes]:
    """The figure as SVG and PDF."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    files = {}
    with mpl.rc_context(_THEME), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw()
        for ending, date in (("svg", "Date"), ("pdf", "CreationDate")):
            figure.savefig(content := io.BytesIO(), format=ending, metadata={date: None})
            figure.set_layout_engine("none")  # once is enough, and it is the slow part
            files[ending] = content.getvalue()
    return files


def panels(titles: Sequence[str], height: float = 2.1) -> tuple[Figure, list[Axes]]:
    columns = min(2, len(titles))
    rows = math.ceil(len(titles) / columns)
    size = WIDTH, max(3.0, rows * height) + 2 * _LEGEND_ROW
    figure = Figure(figsize=size, layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(len(titles))]
    for each, title in zip(axes, titles, strict=True):
        each.set_title("\n".join(shortened(line, 60 // columns) for line in title.split("\n")))
        each.yaxis.set_major_locator(MaxNLocator(5))
    sns.despine(figure)
    return figure, axes


def panel_an_instance(
    rows: pd.DataFrame, most: int = MAX_PANELS
) -> tuple[Figure, Iterator[tuple[Axes, pd.DataFrame]]]:
    instances = list(rows["instance"].unique())[:most]
    parts = [rows[rows["instance"] == instance] for instance in instances]
    titles = [name + iterations_of(part, ", ") for name, part in zip(instances, parts, strict=True)]
    figure, axes = panels(titles)
    return figure, zip(axes, parts, strict=True)


def iterations_of(rows: pd.DataFrame, separator: str) -> str:
    count = rows["iterations"].iloc[0] if "iterations" in rows else None
    return "" if count is None or pd.isna(count) else f"{separator}{count:.0f} it."


def cut_note(rows: pd.DataFrame) -> str:
    count = rows["instance"].nunique()
    return f" The first {MAX_PANELS} of {count} instances are drawn." * (count > MAX_PANELS)


def excess_label(rows: pd.DataFrame) -> str:
    return f"Excess over the {' or '.join(rows['quality_relative_to'].unique())} (%)"


def shortened(text: str, width: int) -> str:
    line = one_line(text)
    return line if len(line) <= width else f"{line[: width - 9]}…{line[-8:]}"


def sides(rows: pd.DataFrame) -> list[tuple[str, str]]:
    """Each algorithm with its role, the baseline last."""
    pairs = dict.fromkeys(zip(rows["algorithm"], rows["role"], strict=True))
    return sorted(pairs, key=lambda pair: pair[1] == "baseline")


def labelled(
    figure: Figure, x: str, y: str, rows: pd.DataFrame, palette: Palette, *more: Line2D
) -> Figure:
    """With the names of its axes and a legend, once for all panels."""
    if len(figure.axes) == 1:
        figure.axes[0].set(xlabel=x, ylabel="\n".join(textwrap.wrap(y, 36)))
    else:
        figure.supxlabel(x, size="medium")
        figure.supylabel(y, size="medium")
    handles = [
        Line2D([], [], label=algorithm_name(algorithm, role), **style_of(palette, algorithm, role))
        for algorithm, role in sides(rows)
    ] + list(more)
    # Labels are given apart from their handles, which would hide one that starts with "_".
    labels = [shortened(str(handle.get_label()), 36) for handle in handles]
    fits_a_line = len(labels) <= 4 and sum(map(len, labels)) <= 52
    columns = 4 if fits_a_line else 3 - (max(map(len, labels)) > 18)
    extra_rows = max(0, math.ceil(len(labels) / columns) - 2)
    figure.set_figheight(figure.get_figheight() + extra_rows * _LEGEND_ROW)
    figure.legend(
        handles,
        labels,
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        columnspacing=1,
        handletextpad=0.4,
        handlelength=1.6,
    )
    return figure


def style_of(palette: Palette, algorithm: str, role: str) -> dict[str, Any]:
    hollow = {"markerfacecolor": "white", "linestyle": "--"}
    return palette(algorithm) | (hollow if role == "baseline" else {})


def draw_estimates(
    axes: Axes,
    rows: pd.DataFrame,
    column: str,
    palette: Palette,
    *,
    scale: float = 1,
    joined: bool = False,
    spread: float = 0.5,
) -> None:
    """Points with error bars at `rows["x"]`, algorithms side by side within `spread`."""
    everyone = sides(rows)
    for index, (algorithm, role) in enumerate(everyone):
        own = rows[(rows["algorithm"] == algorithm) & (rows["role"] == role)].sort_values("x")
        value, low, high = (
            scale * own[column + end].to_numpy(float) for end in ("", "_low", "_high")
        )
        style = style_of(palette, algorithm, role)
        if not joined:
            style["linestyle"] = "none"
        x = own["x"].to_numpy(float) + spread * ((index + 0.5) / len(everyone) - 0.5)
        errors = np.nan_to_num([value - low, high - value]).clip(min=0)
        axes.errorbar(x, value, errors, elinewidth=1, capsize=2, **style)


def categories(axes: Axes, labels: Sequence[str], room: int) -> None:
    """Ticks at 0, 1, 2 and so on. `room` is how many characters fit across the axis."""
    lines = [[shortened(line, 22) for line in label.split("\n")] for label in labels]
    is_crowded = len(labels) * (1 + max(len(line) for each in lines for line in each)) > room
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    joined = [(", " if is_crowded else "\n").join(each) for each in lines]
    axes.set_xticks(range(len(labels)), joined, **(slant if is_crowded else {}))
    axes.set_xlim(-0.5, len(labels) - 0.5)
    axes.grid(visible=False, axis="x")


def logarithmic(axes: Axes, name: str = "y") -> None:
    """After drawing, since the ticks depend on the range."""
    axis = axes.xaxis if name == "x" else axes.yaxis
    axes.set(**{f"{name}scale": "log"})
    low, high = axis.get_view_interval()
    if high / low < 5:
        axis.set_major_locator(MaxNLocator(4))
    else:
        steps = (1.0,) if high / low > 300 else (1.0, 3.0) if high / low > 20 else (1.0, 2.0, 5.0)
        crowded = name == "x" and high / low > 50
        axis.set_major_locator(
            LogLocator(subs=(1.0,) if crowded else steps, numticks=6 if crowded else 9)
        )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))
    axis.set_minor_locator(NullLocator())
