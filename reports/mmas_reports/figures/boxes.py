"""The box plots of the entrants' gaps."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mmas_reports.figures.hover import UNVERIFIED, add_hover, hover_text, number_text
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import (
    LONGEST_ROW_LABEL,
    PANELS_PER_ROW,
    first_values,
    fitted_row_inches,
    gap_label,
    make_panels,
    shortened,
)
from mmas_reports.frames import Row, rows_of

_BOX_INCHES = 0.24
_TITLE_AND_AXIS_INCHES = 0.65
_BOX_HEIGHT = 0.6  # as a share of its row


def draw_boxes(frame: pd.DataFrame, palette: Palette) -> Figure:
    """Return a panel for each instance, with a box for each entrant."""
    frame, palette = palette.for_entrants(frame)
    instances = first_values(frame, "instance")
    labels = list(frame["label"].unique())
    row_inches = _TITLE_AND_AXIS_INCHES + _BOX_INCHES * len(labels)
    figure, all_axes = make_panels(instances, fitted_row_inches(len(instances), row_inches))
    for position, (axes, instance) in enumerate(zip(all_axes, instances, strict=True)):
        for row in rows_of(frame[frame["instance"] == instance]):
            _draw_box(axes, row, labels.index(row["label"]), palette.colour(row["algorithm"]))
        is_leftmost = position % PANELS_PER_ROW == 0
        names = [shortened(label, LONGEST_ROW_LABEL) if is_leftmost else "" for label in labels]
        axes.set_yticks(range(len(labels)), names, size="small")
        axes.set_ylim(len(labels) - 0.5, -0.5)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.grid(visible=False, axis="y")
    figure.supxlabel(gap_label(frame), size="medium")
    return figure


def _draw_box(axes: Axes, row: Row, y: int, colour: str) -> None:
    statistics = {
        "whislo": row["least"],
        "q1": row["lower_quartile"],
        "med": row["median"],
        "q3": row["upper_quartile"],
        "whishi": row["most"],
    }
    line = {"color": colour}
    axes.bxp(
        [statistics],
        positions=[y],
        widths=_BOX_HEIGHT,
        orientation="horizontal",
        patch_artist=True,
        showfliers=False,
        manage_ticks=False,
        boxprops={"facecolor": (colour, 0.25), "edgecolor": colour},
        medianprops=line | {"linewidth": 2},
        whiskerprops=line,
        capprops=line,
    )
    least, lower, median, upper, most = map(number_text, statistics.values())
    text = hover_text(
        [row["label"], row["instance"]],
        f"median gap {median}%",
        f"quartiles {lower} and {upper}%",
        f"from {least} to {most}%",
        "" if row["length_checked"] else UNVERIFIED,
    )
    add_hover(axes, row["median"], y, text)
