"""The figures of times, speed-ups and tours."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mmas_reports.figures.hover import Quantity
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import (
    DARK_GREY,
    FIGURE_WIDTH_CHARACTERS,
    MOST_PANELS,
    PANELS_PER_ROW,
    add_legend,
    add_level_hover,
    draw_estimates,
    first_values,
    fitted_row_inches,
    instance_panels,
    label_axes,
    make_panels,
    reference_names,
    set_category_ticks,
    shade_interval,
    use_log_scale,
)
from mmas_reports.frames import MILLISECONDS_PER_SECOND, rows_of
from mmas_reports.names import counted
from mmas_results.labels import ISA_NAMES, algorithm_name

_TIME_LABEL = "Time per iteration (ms, log scale)"
_TIME = Quantity("time per iteration", " ms")
_TIMES_BY_KEY = {
    "seconds_per_iteration": _TIME,
    "construction_seconds": Quantity("tour construction per iteration", " ms"),
    "update_seconds": Quantity("trail update per iteration", " ms"),
}
_THREAD_SPEEDUP = Quantity("speed-up over itself on 1 thread", "×")
_SPEEDUP = Quantity("speed-up", "×")


def draw_time_per_iteration(frame: pd.DataFrame, palette: Palette) -> Figure:
    """Return the paper's Figure 1: each contender's time per iteration, by instance."""
    figure, (axes,) = make_panels([""])
    if frame["tours"].notna().any():  # the contenders' iterations then differ with their ants
        frame = frame.assign(iterations=None)
    _draw_by_instance(axes, frame, "seconds_per_iteration", palette, FIGURE_WIDTH_CHARACTERS)
    has_iterations = frame["iterations"].notna().any()
    x_label = "Instance (iterations in each run)" if has_iterations else "Instance"
    label_axes(figure, x_label, _TIME_LABEL)
    add_legend(figure, frame, palette)
    return figure


def draw_phases(frame: pd.DataFrame, palette: Palette) -> Figure:
    """Return the times of tour construction and of the trail update, side by side."""
    figure, (left, right) = make_panels(["Tour construction", "Trail update"])
    right.sharey(left)
    frame = frame.drop(columns="iterations")  # the labels of half a figure have no room for them
    _draw_by_instance(left, frame, "construction_seconds", palette, characters_across=26)
    _draw_by_instance(right, frame, "update_seconds", palette, characters_across=26)
    label_axes(figure, "Instance", _TIME_LABEL)
    add_legend(figure, frame, palette)
    return figure


def _draw_by_instance(
    axes: Axes, frame: pd.DataFrame, key: str, palette: Palette, characters_across: int
) -> None:
    """Draw the times in the column `key` in milliseconds, with the instances along the x axis."""
    instances = first_values(frame, "instance")
    frame = frame[frame["instance"].isin(instances)]
    points = frame.assign(x=frame["instance"].map(instances.index))
    draw_estimates(
        axes, points, key, palette, _TIMES_BY_KEY[key], scale=MILLISECONDS_PER_SECOND, spread=0.7
    )
    labels = [_instance_tick(frame[frame["instance"] == name]) for name in instances]
    set_category_ticks(axes, labels, characters_across)
    use_log_scale(axes)


def _instance_tick(frame: pd.DataFrame) -> str:
    """Return the name of the frame's only instance, above its iterations if the frame has them."""
    name: str = frame["instance"].iloc[0]
    if "iterations" not in frame or pd.isna(frame["iterations"].iloc[0]):
        return name
    return f"{name}\n({frame['iterations'].iloc[0]:.0f})"


def draw_quality_by_list_size(frame: pd.DataFrame, palette: Palette) -> Figure:
    """Return the paper's Figure 2: tour quality by list size, with the baseline as a level line."""
    figure, panels = instance_panels(frame)
    for axes, on_instance in panels:
        contenders = on_instance[on_instance["role"] == "contender"]
        sizes = sorted(contenders["neighbors"].unique())
        points = contenders.assign(
            x=contenders["neighbors"].map(sizes.index),
            x_text=[counted(int(size), "neighbour") for size in contenders["neighbors"]],
        )
        name = f"mean tour length / {reference_names(on_instance)}"
        quality = Quantity(name, digits=4, least=1, rests_on_lengths=True)
        draw_estimates(axes, points, "quality", palette, quality, joined=True, spread=0.3)

        baselines = rows_of(on_instance[on_instance["role"] == "baseline"])
        for baseline in baselines:
            colour = palette.colour(baseline["algorithm"])
            axes.axhline(baseline["quality"], color=colour, linestyle="--", linewidth=1)
            shade_interval(axes, baseline["quality_low"], baseline["quality_high"], colour)

        # No tour beats the reference, and a wide interval would flatten everything else.
        bottom, top = axes.get_ylim()
        highest = on_instance["quality"].max()
        headroom = max(0.01, 0.4 * (highest - 1))
        axes.set_ylim(max(bottom, 1), min(top, highest + headroom))

        other_cities = on_instance["cities"].iloc[0] - 1
        labels = ["all" if size == other_cities else str(size) for size in sizes]
        set_category_ticks(axes, labels, characters_across=30)
        for baseline in baselines:
            add_level_hover(axes, baseline, "quality", quality)
    label_axes(
        figure, "Neighbour list size (cities)", f"Mean tour length / {reference_names(frame)}"
    )
    add_legend(figure, frame, palette)
    return figure


def draw_thread_scaling(frame: pd.DataFrame, palette: Palette) -> Figure:
    """Return each kernel's speed-up over itself on one thread, beside the ideal speed-up."""
    figure, panels = instance_panels(frame)
    ideal_style: dict[str, Any] = {"color": DARK_GREY, "linestyle": ":", "label": "Ideal speed-up"}
    for axes, on_instance in panels:
        most_threads = on_instance["threads"].max()
        axes.plot([1, most_threads], [1, most_threads], **ideal_style)
        points = on_instance.assign(
            x=on_instance["threads"],
            x_text=[counted(count, "thread") for count in on_instance["threads"]],
        )
        spread = 0.06 * most_threads
        draw_estimates(
            axes, points, "over_one_thread", palette, _THREAD_SPEEDUP, joined=True, spread=spread
        )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))

        # An interval from two or three noisy runs would flatten everything else.
        _, top = axes.get_ylim()
        highest = max(most_threads, on_instance["over_one_thread"].max())
        axes.set_ylim(0, min(top, 1.75 * highest))
    label_axes(figure, "Threads", "Speed-up over one thread (×)")
    add_legend(figure, frame, palette, [Line2D([], [], **ideal_style)])
    return figure


def draw_instruction_sets(frame: pd.DataFrame, palette: Palette) -> Figure:
    """Return each kernel's time per iteration, by instruction set."""
    figure, panels = instance_panels(frame)
    isas = [isa for isa in ISA_NAMES if isa in set(frame["isa"])]
    for axes, on_instance in panels:
        draw_estimates(
            axes,
            on_instance.assign(
                x=on_instance["isa"].map(isas.index), x_text=on_instance["isa"].map(ISA_NAMES)
            ),
            "seconds_per_iteration",
            palette,
            _TIME,
            scale=MILLISECONDS_PER_SECOND,
            joined=True,
            spread=0.2,
        )
        set_category_ticks(axes, [ISA_NAMES[isa] for isa in isas], characters_across=30)
        use_log_scale(axes)
    label_axes(figure, "Instruction set", _TIME_LABEL)
    add_legend(figure, frame, palette)
    return figure


def draw_best_tours(frame: pd.DataFrame, palette: Palette) -> Figure:
    """Return a map of each row's tour, to scale."""
    tours = rows_of(frame.head(MOST_PANELS))
    titles = [
        f"{tour['instance']}\n{algorithm_name(tour['algorithm'])}\nlength {tour['length']:.12g}"
        for tour in tours
    ]
    if len(tours) <= MOST_PANELS // 2:
        figure, all_axes = make_panels(titles, row_inches=2.6)
    else:  # two in a row would be too tall for a page
        figure, all_axes = make_panels(titles, row_inches=2.3, panels_per_row=3)
    for axes, tour in zip(all_axes, tours, strict=True):
        # The first city is repeated to close the tour.
        x = np.append(tour["x"], tour["x"][0])
        y = np.append(tour["y"], tour["y"][0])
        line_width = min(1.2, 18 / len(x) ** 0.5)  # thinner where the cities are denser
        axes.plot(x, y, color=palette.colour(tour["algorithm"]), linewidth=line_width)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
    return figure


def draw_speedup_by_host(frame: pd.DataFrame, palette: Palette) -> Figure:
    """Return the speed-ups on each instance, with the column `host_label` along the x axis."""
    frame = frame.assign(
        tick=frame["host_label"] + "\nover " + frame["baseline"].map(algorithm_name),
        x_text="on host "
        + frame["host_label"]
        + ", against "
        + frame["baseline"].map(algorithm_name),
    )
    ticks = first_values(frame, "tick")
    frame = frame[frame["tick"].isin(ticks)]
    instances = first_values(frame, "instance")
    row_inches = 2.2 if len(ticks) < 3 else 3  # more labels are slanted, and need more height
    fitted_inches = fitted_row_inches(len(instances), row_inches)
    figure, all_axes = make_panels(instances, fitted_inches)
    if fitted_inches < row_inches:  # only the lowest panels have room to name the hosts
        for axes in all_axes[:-PANELS_PER_ROW]:
            axes.tick_params(labelbottom=False)
    characters_across = FIGURE_WIDTH_CHARACTERS // min(PANELS_PER_ROW, len(instances))
    for axes, instance in zip(all_axes, instances, strict=True):
        on_instance = frame[frame["instance"] == instance]
        points = on_instance.assign(x=on_instance["tick"].map(ticks.index))
        draw_estimates(axes, points, "speedup", palette, _SPEEDUP)
        axes.axhline(1, color=DARK_GREY, linestyle=":")
        set_category_ticks(axes, ticks, characters_across)
        use_log_scale(axes)
    label_axes(figure, "Host and its baseline", "Speed-up over the baseline (×, log scale)")
    add_legend(figure, frame, palette)
    return figure
