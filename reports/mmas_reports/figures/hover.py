"""The points of a figure at which the page shows a value on hover, and the words for each.

A function that draws a value also calls `add_hover`, in the data's coordinates. Once the figure is
laid out, `hover_points` finds where each value lies in the image.
"""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmas_reports.digits import decimals_for, rounded_outwards
from mmas_reports.names import one_line

UNVERIFIED = "tour lengths not verified"

_SIGNIFICANT_DIGITS = 3
_MOST_EXTRA_DECIMALS = 2  # for an interval that is too narrow to show otherwise
_POSITION_DECIMALS = 5
_EDGE_TOLERANCE = 1e-6  # as a share of a panel, so that a value on its edge counts as inside


class HoverPoint(NamedTuple):
    """A drawn value. `x` and `y` are shares of the image's width and height, from its top left."""

    x: float
    y: float
    text: str


class Quantity(NamedTuple):
    """What a figure's values measure, and how to put one of them into words."""

    name: str  # stands before the number
    unit: str = ""  # follows the number directly, so most units start with a space
    interval_name: str = "95% confidence interval"
    digits: int = _SIGNIFICANT_DIGITS
    least: float = -math.inf  # no true value is lower, so an interval is cut off here
    rests_on_lengths: bool = False  # it is in doubt if the tour lengths were not verified

    def describe(self, value: float, low: float = math.nan, high: float = math.nan) -> str:
        """Return a value in words, with its interval unless that is NaN or has no width."""
        low = max(low, self.least)
        decimals = _decimals(value, self.digits)
        has_interval = low < high
        if has_interval and math.isfinite(high - low):
            needed = _decimals(high - low, 1)
            decimals = min(max(decimals, needed), decimals + _MOST_EXTRA_DECIMALS)
        text = f"{self.name} {value:.{decimals}f}{self.unit}".lstrip()
        if not has_interval:
            return text

        # Each end is rounded alone, because one may be infinite, or far below the value.
        low_decimals = max(decimals, _decimals(low, 1)) if low > 0 else decimals
        low_text = _end_of_interval(low, low_decimals, is_upper=False)
        high_text = _end_of_interval(high, decimals, is_upper=True)
        return f"{text} ({self.interval_name}: {low_text} to {high_text}{self.unit})"


def _decimals(value: float, digits: int) -> int:
    if value == 0 or not math.isfinite(value):
        return 0
    return decimals_for(float(f"{value:.{digits}g}"), digits)  # so that 9.99 is 10, and not 10.0


def _end_of_interval(end: float, decimals: int, is_upper: bool) -> str:
    if math.isinf(end):
        return "∞" if end > 0 else "-∞"
    # The first rounding removes the error of floating point, which would move an exact end.
    in_last_digits = round(end * 10**decimals, 6)
    below, above = rounded_outwards(in_last_digits, in_last_digits, 0)
    return f"{(above if is_upper else below) / 10**decimals:.{decimals}f}"


def number_text(value: float, digits: int = _SIGNIFICANT_DIGITS) -> str:
    """Return a number with at least so many significant digits, and never with an exponent."""
    return f"{value:.{_decimals(value, digits)}f}"


def hover_text(subjects: list[str], *statements: str) -> str:
    """Return "subject, subject: statement; statement", without the parts that are empty."""
    subject = ", ".join(part for part in subjects if part)
    statement = "; ".join(part for part in statements if part)
    return one_line(f"{subject}: {statement}")


class _HoverValues(Artist):
    """The values in one panel. As an invisible artist, this stays with its panel."""

    def __init__(self) -> None:
        super().__init__()
        self.set_visible(False)
        self.set_in_layout(False)
        self.coordinates: list[tuple[float, float]] = []
        self.texts: list[str] = []


def _values_in(axes: Axes) -> _HoverValues | None:
    return next((artist for artist in axes.artists if isinstance(artist, _HoverValues)), None)


def add_hover(axes: Axes, x: float, y: float, text: str) -> None:
    """Record the text for a value that is drawn at (x, y), in the coordinates of the data."""
    values = _values_in(axes)
    if values is None:
        values = _HoverValues()
        axes.add_artist(values)
    values.coordinates.append((x, y))
    values.texts.append(text)


def hover_points(figure: Figure) -> tuple[HoverPoint, ...]:
    """Return the recorded values that lie within their panels. The figure must be laid out.

    Values at the same place share one point, with a line of text for each, so that none is hidden.
    """
    texts_by_place: dict[tuple[float, float], list[str]] = {}
    for axes in figure.axes:
        values = _values_in(axes)
        if values is None:
            continue
        with np.errstate(all="ignore"):  # a value may be infinite, or 0 on a logarithmic axis
            pixels = axes.transData.transform(values.coordinates)
            in_panel = axes.transAxes.inverted().transform(pixels)
            in_figure = figure.transFigure.inverted().transform(pixels)
            is_inside = (abs(in_panel - 0.5) <= 0.5 + _EDGE_TOLERANCE).all(axis=1)
        for index in np.flatnonzero(is_inside):
            x, y = in_figure[index].tolist()
            place = (round(x, _POSITION_DECIMALS), round(1 - y, _POSITION_DECIMALS))
            texts_by_place.setdefault(place, []).append(values.texts[index])
    return tuple(HoverPoint(x, y, "\n".join(texts)) for (x, y), texts in texts_by_place.items())
