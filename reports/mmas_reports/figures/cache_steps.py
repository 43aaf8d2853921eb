"""The figure of what a step costs as the matrix of weights outgrows each cache."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mmas_reports.figures.hover import Quantity, number_text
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
from mmas_reports.frames import NANOSECONDS_PER_SECOND, rows_of
from mmas_results.series import HostLimits

SECONDS_PER_VECTOR = "seconds_a_vector"  # the name of the column with the time for 16 weights

_BYTES_PER_MIB = 2**20
_SCAN_TIME = Quantity("time to scan 16 weights", " ns")


def draw_cache_steps(limits: HostLimits, palette: Palette) -> Figure:
    """Return the time for 16 weights by the matrix's size, with a line at each cache's size."""
    figure, (axes,) = make_panels([""], row_inches=3.2)
    scale = NANOSECONDS_PER_SECOND
    ladder = _placed(limits.ladder).assign(role="contender")
    draw_estimates(
        axes, ladder, SECONDS_PER_VECTOR, palette, _SCAN_TIME, scale=scale, joined=True, spread=0
    )

    more_entries = []
    scans = limits.scans
    if not scans.empty:
        points = _placed(scans)
        draw_estimates(
            axes,
            points,
            SECONDS_PER_VECTOR,
            palette,
            _SCAN_TIME,
            scale=scale,
            spread=0,
            hollow=True,
        )
        hollow = Line2D([], [], color=DARK_GREY, marker="o", markerfacecolor="white")
        hollow.set(linestyle="none", label="The study's instances")
        more_entries.append(hollow)

    for cache in rows_of(limits.ceilings.dropna(subset="capacity_bytes")):
        x = cache["capacity_bytes"] / _BYTES_PER_MIB
        axes.axvline(x, color=LIGHT_GREY, linestyle=":", linewidth=1)
        y_as_share = axes.get_xaxis_transform()
        axes.text(x, 0.98, f"{cache['ceiling']} ", transform=y_as_share, ha="right", va="top")

    longest_seconds = pd.concat([ladder, scans])[SECONDS_PER_VECTOR].max()
    axes.set_ylim(0, 1.2 * scale * longest_seconds)
    use_log_scale(axes, "x")
    label_axes(
        figure, "Size of the matrix of weights (MiB, log scale)", "Time to scan 16 weights (ns)"
    )
    add_legend(figure, ladder, palette, more_entries)
    return figure


def _placed(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with the matrix's size in MiB as each point's x."""
    sizes = frame["matrix_bytes"] / _BYTES_PER_MIB
    return frame.assign(x=sizes, x_text=[f"matrix of {number_text(size)} MiB" for size in sizes])
