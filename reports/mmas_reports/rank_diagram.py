"""The critical-difference diagram."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mmas_reports.plotting import WIDTH, shortened
from mmas_results.series import Ranking
from mmas_results.terms import BETTER, WORSE

MOST_DRAWN = 12
_INCHES_A_ROW = 0.24


def rank_diagram(ranking: Ranking) -> Figure:
    """A row for each entrant, so that long names fit, with the bars beneath."""
    ranks, bars = ranking.ranks.head(MOST_DRAWN), joined(ranking)
    labels, means = list(ranks["label"]), list(ranks["mean_rank"])
    bottom = len(labels) + 0.6 * len(bars)
    figure = Figure(figsize=(WIDTH, 0.9 + _INCHES_A_ROW * (bottom + 1)), layout="constrained")
    axes = figure.add_subplot()
    axes.hlines(range(len(labels)), 0, means, color="#cccccc", linewidth=0.8, linestyle=":")
    axes.vlines(means, range(len(labels)), bottom, color="#999999", linewidth=0.8)
    axes.plot(means, range(len(labels)), "o", color="#222222")
    for row, mean in enumerate(means):
        axes.annotate(f"{mean:.2f}", (mean, row), (5, 0), textcoords="offset points", va="center")
    for number, (first, last) in enumerate(bars):
        height = len(labels) + 0.6 * number
        axes.plot([means[first], means[last]], [height] * 2, color="#222222", linewidth=3)
    end = 1 + ranking.critical_difference
    most = len(ranking.ranks) if len(ranking.ranks) <= MOST_DRAWN else max(means[-1], 2)
    most = max(most, end)
    axes.plot([1, end], [-1, -1], color="#555555", marker="|", markersize=7)
    margin = 0.12 * (most - 1)
    axes.set(xlim=(1 - margin / 3, most + margin), ylim=(bottom, -1.7), xlabel="Mean rank")
    ruler = f"CD {ranking.critical_difference:.2f}"
    axes.set_yticks(range(-1, len(labels)), [ruler, *(shortened(name, 40) for name in labels)])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(visible=False)
    axes.tick_params(bottom=True)
    axes.spines[["top", "left", "right"]].set_visible(False)
    return figure


def joined(ranking: Ranking) -> list[tuple[int, int]]:
    """From each to the furthest that it is not told apart from, unless a longer bar covers that."""
    places = {label: n for n, label in enumerate(ranking.ranks["label"].head(MOST_DRAWN))}
    alike = ranking.pairs[~ranking.pairs["verdict"].isin([WORSE, BETTER])]
    bars: list[tuple[int, int]] = []
    for label, first in places.items():
        last = max(
            places.get(other, 0) for other in [label, *alike["second"][alike["first"] == label]]
        )
        if last > max(first, bars[-1][1] if bars else 0):
            bars.append((first, last))
    return bars
