"""The points of a figure at which the page shows a value on hover."""

from typing import NamedTuple


class HoverPoint(NamedTuple):
    """A drawn value. `x` and `y` are shares of the image's width and height, from its top left."""

    x: float
    y: float
    text: str
