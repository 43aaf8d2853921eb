"""The colours and markers by which figures tell contenders apart."""

import copy
from collections.abc import Iterable
from itertools import cycle
from typing import Any

import pandas as pd
import seaborn as sns

from mmas_core.kernels.kernel import PlotStyle
from mmas_core.kernels.registry import REGISTRY
from mmas_results.labels import algorithm_name

# These contenders look the same in every report.
_FIXED_STYLES = {name: kernel.style for name, kernel in REGISTRY.items() if kernel.style}
_FIXED_STYLES["acotsp"] = PlotStyle("#222222", "D")
_FIXED_COLOURS = {style.colour for style in _FIXED_STYLES.values()}
_FIXED_MARKERS = {style.marker for style in _FIXED_STYLES.values()}

# Any other contender gets the next of the spare colours and markers.
_COLOUR_BLIND_SAFE = sns.color_palette("colorblind").as_hex()
_MORE_COLOURS = [_COLOUR_BLIND_SAFE[index] for index in (4, 3, 9, 5, 6)]
_MORE_COLOURS += ["#5d3a9b", "#8a8a00", "#7f1d1d"]
_SPARE_COLOURS = [colour for colour in _MORE_COLOURS if colour not in _FIXED_COLOURS]
_SPARE_MARKERS = [marker for marker in "PX*p<>hd8" if marker not in _FIXED_MARKERS]


class Palette:
    """One colour for each algorithm, and a marker that tells it apart in grey print."""

    def __init__(self, algorithms: Iterable[str]) -> None:
        self._styles = dict(_FIXED_STYLES)
        colours = cycle(_SPARE_COLOURS)
        markers = cycle(_SPARE_MARKERS)
        for algorithm in sorted(set(algorithms) - _FIXED_STYLES.keys()):
            self._styles[algorithm] = PlotStyle(next(colours), next(markers))

    def colour(self, algorithm: str) -> str:
        """Return the algorithm's colour."""
        return self._styles[algorithm].colour

    def style(self, algorithm: str, role: str = "contender") -> dict[str, Any]:
        """Return matplotlib's keywords for the algorithm. A baseline is hollow and dashed."""
        colour, marker = self._styles[algorithm]
        keywords = {"color": colour, "marker": marker}
        if role == "baseline":
            keywords |= {"markerfacecolor": "white", "linestyle": "--"}
        return keywords

    def for_entrants(self, frame: pd.DataFrame) -> tuple[pd.DataFrame, "Palette"]:
        """Return a frame and a palette that draw each entrant as an algorithm of its own.

        The entrants are in the column `label`. The first entrant of each algorithm keeps that
        algorithm's colour, and all of them keep its marker.
        """
        algorithms_by_label = dict(zip(frame["label"], frame["algorithm"], strict=True))
        if all(label == algorithm_name(name) for label, name in algorithms_by_label.items()):
            return frame, self

        used_colours = {self.colour(algorithm) for algorithm in algorithms_by_label.values()}
        all_colours = dict.fromkeys(_SPARE_COLOURS + _COLOUR_BLIND_SAFE)
        unused_colours = [colour for colour in all_colours if colour not in used_colours]
        next_colours = cycle(unused_colours or _COLOUR_BLIND_SAFE)

        styles = {}
        seen_algorithms = set()
        for label, algorithm in algorithms_by_label.items():
            style = self._styles[algorithm]
            if algorithm in seen_algorithms:
                style = PlotStyle(next(next_colours), style.marker)
            styles[label] = style
            seen_algorithms.add(algorithm)

        palette = copy.copy(self)
        palette._styles = styles
        return frame.assign(algorithm=frame["label"], role="contender"), palette
