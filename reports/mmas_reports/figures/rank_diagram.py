"""The critical-difference diagram of a ranking."""

from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mmas_reports.figures.hover import add_hover, hover_text
from mmas_reports.figures.plotting import (
    DARK_GREY,
    FIGURE_WIDTH_INCHES,
    LONGEST_ROW_LABEL,
    shortened,
)
from mmas_reports.names import counted
from mmas_results.series import Ranking
from mmas_results.terms import BETTER, WORSE

MOST_DRAWN_ENTRANTS = 12

_ROW_INCHES = 0.24
_AXIS_INCHES = 0.9  # for the x axis and the margins
_ROWS_PER_BAR = 0.6
_RULER_ROW = -1  # the critical difference is drawn above the first entrant
_INK = "#222222"


class JoiningBar(NamedTuple):
    """A bar that joins entrants which do not differ significantly. Places count from 0."""

    first_place: int
    last_place: int


def draw_rank_diagram(ranking: Ranking) -> Figure:
    """Return the diagram, with a row for each entrant, so that long names fit, and bars beneath."""
    ranks = ranking.ranks.head(MOST_DRAWN_ENTRANTS)
    mean_ranks = list(ranks["mean_rank"])
    rows = range(len(ranks))
    bars = joining_bars(ranking)
    bottom = len(rows) + _ROWS_PER_BAR * len(bars)
    height = _AXIS_INCHES + _ROW_INCHES * (bottom + 1)
    figure = Figure(figsize=(FIGURE_WIDTH_INCHES, height), layout="constrained")
    axes = figure.add_subplot()

    # Each entrant is a point, with guides to its name on the left and to the bars beneath.
    axes.hlines(rows, 0, mean_ranks, color="#cccccc", linewidth=0.8, linestyle=":")
    axes.vlines(mean_ranks, rows, bottom, color="#999999", linewidth=0.8)
    axes.plot(mean_ranks, rows, "o", color=_INK)
    labels = list(ranks["label"])
    scope = f"among {len(ranking.ranks)}, over {counted(len(ranking.instances), 'instance')}"
    for row, rank in enumerate(mean_ranks):
        add_hover(axes, rank, row, hover_text([labels[row]], f"mean rank {rank:.2f} {scope}"))
        axes.annotate(f"{rank:.2f}", (rank, row), (5, 0), textcoords="offset points", va="center")
    for index, bar in enumerate(bars):
        y = len(rows) + _ROWS_PER_BAR * index
        ends = [mean_ranks[bar.first_place], mean_ranks[bar.last_place]]
        axes.plot(ends, [y, y], color=_INK, linewidth=3)
        joined = f"{labels[bar.first_place]} and {labels[bar.last_place]}"
        add_hover(axes, sum(ends) / 2, y, hover_text([joined], "no significant difference found"))
    ruler_end = 1 + ranking.critical_difference
    axes.plot([1, ruler_end], [_RULER_ROW, _RULER_ROW], color=DARK_GREY, marker="|", markersize=7)
    ruler_text = f"Nemenyi's critical difference: {ranking.critical_difference:.2f} in mean rank"
    add_hover(axes, ruler_end, _RULER_ROW, ruler_text)

    is_complete = len(ranking.ranks) <= MOST_DRAWN_ENTRANTS
    last_rank = len(ranking.ranks) if is_complete else max(mean_ranks[-1], 2)
    right = max(last_rank, ruler_end)
    margin = 0.12 * (right - 1)
    axes.set(xlim=(1 - margin / 3, right + margin), ylim=(bottom, -1.7))
    axes.set_xlabel("Mean rank (1 is best)")
    names = [shortened(label, LONGEST_ROW_LABEL) for label in labels]
    axes.set_yticks(
        [_RULER_ROW, *rows], [f"Critical difference {ranking.critical_difference:.2f}", *names]
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(visible=False)
    axes.tick_params(bottom=True)
    axes.spines[["top", "left", "right"]].set_visible(False)
    return figure


def joining_bars(ranking: Ranking) -> list[JoiningBar]:
    """Return a bar from each drawn entrant to the last one that it is not told apart from.

    A bar is left out if an earlier one covers it.
    """
    drawn_labels = ranking.ranks["label"].head(MOST_DRAWN_ENTRANTS)
    places = {label: place for place, label in enumerate(drawn_labels)}
    undecided_pairs = ranking.pairs[~ranking.pairs["verdict"].isin([WORSE, BETTER])]
    bars = []
    covered_until = 0
    for label, place in places.items():
        partners = undecided_pairs["second"][undecided_pairs["first"] == label]
        last_place = max((places[other] for other in partners if other in places), default=place)
        if last_place > place and last_place > covered_until:
            bars.append(JoiningBar(place, last_place))
            covered_until = last_place
    return bars
