"""This module draws a figure in the report's theme, and saves it as SVG and PDF."""

import io
import logging
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure

from mmas_reports.figures.hover import HoverPoint, hover_points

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
    "savefig.bbox": "standard",  # a cropped image would move the hover points
    "svg.fonttype": "none",
    "svg.hashsalt": "mmas-bench",  # the same records give the same file
    "pdf.fonttype": 42,  # TrueType, because publishers refuse Type 3
}


class FigureImages(NamedTuple):
    """The contents of a figure's two files, and where its values lie in them."""

    svg: bytes
    pdf: bytes
    points: tuple[HoverPoint, ...] = ()


def render(draw: Callable[[], Figure]) -> FigureImages:
    """Call `draw` under the report's theme, and return the images of its figure.

    The images have no date in them, so that the same records give the same files.
    """
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    svg = io.BytesIO()
    pdf = io.BytesIO()
    with mpl.rc_context(_THEME), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw()
        figure.savefig(svg, format="svg", metadata={"Date": None})
        points = hover_points(figure)
        figure.set_layout_engine("none")  # the layout is the slow part, and once is enough
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return FigureImages(svg.getvalue(), pdf.getvalue(), points)
