"""The figures of tour quality along one swept setting, and over two of them."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import (
    add_legend,
    add_level_hover,
    add_row_hover,
    draw_estimates,
    gap_label,
    instance_panels,
    label_axes,
    make_panels,
    mean_gap,
    set_category_ticks,
    shade_interval,
)
from mmas_reports.frames import CONTENDER_ON_INSTANCE, follows_setting, rows_of, with_gap
from mmas_reports.names import setting_heading
from mmas_reports.tables.cells import significant
from mmas_reports.tables.text import cell_text
from mmas_results.labels import algorithm_name, setting_value, settings_label

MOST_SWEEP_PANELS = 6  # a sweep has many figures, and a panel takes a fifth of a second

_MOST_TICK_LABELS = 7
_MOST_NUMBERED_VALUES = 7  # along a side of a heat map whose squares show their numbers
_DARK_FROM = 0.55  # the point on the colour scale from which a square needs white digits


def draw_sweep(frame: pd.DataFrame, palette: Palette, setting: str) -> Figure:
    """Return the gap by one setting. A contender that does not follow it is a level line."""
    figure, panels = instance_panels(with_gap(frame), MOST_SWEEP_PANELS)
    for axes, on_instance in panels:
        is_swept = follows_setting(on_instance, setting)
        swept = on_instance[is_swept]
        values = sorted(swept[setting].unique().tolist())
        gap = mean_gap(on_instance)
        if values:
            points = swept.assign(
                x=swept[setting].map(values.index),
                x_text=[settings_label({setting: value}) for value in swept[setting]],
            )
            draw_estimates(axes, points, "gap", palette, gap, joined=True, spread=0.3)
            set_category_ticks(axes, _tick_labels(values), characters_across=34)

        for level in rows_of(on_instance[~is_swept]):
            style = palette.style(level["algorithm"], level["role"])
            axes.axhline(level["gap"], clip_on=False, **style)
            shade_interval(axes, level["gap_low"], level["gap_high"], style["color"])
            add_level_hover(axes, level, "gap", gap)

        # No tour beats the reference, and a wide interval would flatten everything else.
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, 0), min(top, 1.5 * on_instance["gap"].max() + 0.1))
    label_axes(figure, setting_heading(setting), gap_label(frame))
    add_legend(figure, frame, palette)
    return figure


def draw_heat_maps(frame: pd.DataFrame, x_setting: str, y_setting: str) -> Figure:
    """Return a heat map of the gap by two settings, for each contender and instance."""
    groups = with_gap(frame).groupby(CONTENDER_ON_INSTANCE, sort=False)
    frames = [group for _, group in groups][:MOST_SWEEP_PANELS]
    titles = [
        f"{algorithm_name(part['algorithm'].iloc[0])}\n{part['instance'].iloc[0]}"
        for part in frames
    ]
    grids = [part.pivot_table("gap", index=y_setting, columns=x_setting) for part in frames]
    has_numbers = all(max(grid.shape) <= _MOST_NUMBERED_VALUES for grid in grids)

    # Colours follow the square root of the gap, because the good end matters most.
    gaps = pd.concat(frames)["gap"]
    colour_scale = PowerNorm(0.5, gaps.min(), gaps.max())

    figure, all_axes = make_panels(titles, row_inches=2.3)
    for axes, grid, part in zip(all_axes, grids, frames, strict=True):
        x_edges = np.arange(len(grid.columns) + 1) - 0.5
        y_edges = np.arange(len(grid.index) + 1) - 0.5
        values = grid.to_numpy(float)
        mesh = axes.pcolormesh(x_edges, y_edges, values, cmap="YlGnBu", norm=colour_scale)
        set_category_ticks(axes, _tick_labels(list(grid.columns)), characters_across=30)
        axes.set_yticks(range(len(grid.index)), _tick_labels(list(grid.index)))
        axes.grid(visible=False)
        gap = mean_gap(part)
        for row in rows_of(part.dropna(subset=["gap", x_setting, y_setting])):
            x = list(grid.columns).index(row[x_setting])
            y = list(grid.index).index(row[y_setting])
            settings = settings_label({key: row[key] for key in (x_setting, y_setting)})
            add_row_hover(axes, x, y, row, "gap", gap, settings)
        if has_numbers:
            _write_numbers(axes, grid, colour_scale)
    if not has_numbers:
        figure.colorbar(mesh, ax=all_axes, label=gap_label(frame), aspect=40)
    else:
        figure.suptitle(gap_label(frame), size="medium")
    figure.supxlabel(setting_heading(x_setting), size="medium")
    figure.supylabel(setting_heading(y_setting), size="medium")
    return figure


def _write_numbers(axes: Axes, grid: pd.DataFrame, colour_scale: Normalize) -> None:
    """Write each value of a heat map on its square."""
    values = grid.to_numpy(float)
    for y, x in np.argwhere(np.isfinite(values)):
        is_dark = np.ma.asarray(colour_scale(values[y, x])) > _DARK_FROM
        colour = "white" if is_dark else "black"
        text = cell_text(significant(values[y, x], 2))
        axes.text(x, y, text, ha="center", va="center", color=colour, size=8)


def _tick_labels(values: list[object]) -> list[str]:
    """Return a label for each value. If there are many, only every few values have any text."""
    step = math.ceil(len(values) / _MOST_TICK_LABELS)
    return [setting_value(value) if index % step == 0 else "" for index, value in enumerate(values)]
