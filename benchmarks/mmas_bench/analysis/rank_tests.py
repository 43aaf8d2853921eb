"""Friedman's and Wilcoxon's tests, with Holm's correction, as Demšar (2006) applies them."""

import functools
import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from mmas_bench.analysis.intervals import ERROR_RATE

MOST_IN_ALL_PAIRS = 12  # any further column is set against the first alone
_MOST_EXACT = 50
_DECIMALS = 10  # so that equal differences tie, whatever their last bits


class Pair(NamedTuple):
    """A win is a lower score for the first."""

    wins: int
    ties: int
    losses: int
    statistic: float  # the smaller sum of ranks
    effect: float  # the rank-biserial correlation: 1 if the first always wins, -1 if it never does
    p: float
    p_holm: float = math.nan
    is_significant: bool = False


class Friedman(NamedTuple):
    statistic: float = math.nan  # corrected for ties
    p: float = math.nan
    concordance: float = math.nan  # Kendall's W


class Tests(NamedTuple):
    friedman: Friedman  # empty for two columns
    pairs: dict[tuple[int, int], Pair]
    blocks_needed: int  # with fewer, no outcome at all is significant


def compare(scores: NDArray[np.float64]) -> Tests:
    """A row for each block, and a column for each of two or more sides, the leading ones first."""
    sides = scores.shape[1]
    family = math.comb(sides, 2)
    tested = [*combinations(range(min(sides, MOST_IN_ALL_PAIRS)), 2)]
    tested += [(0, other) for other in range(MOST_IN_ALL_PAIRS, sides)]
    pairs = [signed_rank(scores[:, first], scores[:, second]) for first, second in tested]
    overall = friedman(scores) if sides > 2 else Friedman()
    corrected = [
        pair._replace(p_holm=p, is_significant=p <= ERROR_RATE and not overall.p > ERROR_RATE)
        for pair, p in zip(pairs, holm([pair.p for pair in pairs], family), strict=True)
    ]
    needed = math.ceil(math.log2(2 * family / ERROR_RATE))
    return Tests(overall, dict(zip(tested, corrected, strict=True)), needed)


def mean_ranks(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(stats.rankdata(scores.round(_DECIMALS), axis=1).mean(axis=0))


def friedman(scores: NDArray[np.float64]) -> Friedman:
    (blocks, sides), rounded = scores.shape, scores.round(_DECIMALS)
    if (rounded == rounded[:, :1]).all():
        return Friedman(0, 1, 0)
    result = stats.friedmanchisquare(*rounded.T)
    statistic = float(result.statistic)
    return Friedman(statistic, float(result.pvalue), statistic / blocks / (sides - 1))


def signed_rank(first: ArrayLike, second: ArrayLike) -> Pair:
    """Two-sided. The ranks of blocks that tie are split evenly between the sides."""
    differences = np.subtract(second, first).round(_DECIMALS)
    ranks = stats.rankdata(np.abs(differences))
    won, lost = float(ranks[differences > 0].sum()), float(ranks[differences < 0].sum())
    if len(differences) <= _MOST_EXACT:
        # scipy counts exactly among ties only up to 13 blocks, and takes a second for that.
        doubled = tuple(sorted((2 * ranks[differences != 0]).astype(int).tolist()))
        p = min(1.0, 2 * float(_null_distribution(doubled)[int(2 * min(won, lost))]))
    else:
        p = float(stats.wilcoxon(differences, zero_method="zsplit").pvalue) if won + lost else 1
    total = float(ranks.sum())
    counts = (int(count.sum()) for count in (differences > 0, differences == 0, differences < 0))
    wins, ties, losses = counts
    return Pair(wins, ties, losses, (total - abs(won - lost)) / 2, (won - lost) / total, p)


def holm(values: ArrayLike, family: int) -> list[float]:
    """Those of the family that were not tested count as having a p of 1."""
    p = np.asarray(values, dtype=float)
    order, adjusted = np.argsort(p), np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * (family - np.arange(len(p)))).clip(max=1)
    return [float(each) for each in adjusted]


def critical_difference(sides: int, blocks: int) -> float:
    """Nemenyi's, between two mean ranks."""
    quantile = float(stats.studentized_range.ppf(1 - ERROR_RATE, sides, math.inf))
    return quantile * math.sqrt(sides * (sides + 1) / (12 * blocks))


@functools.lru_cache(1024)
def _null_distribution(ranks: tuple[int, ...]) -> NDArray[np.float64]:
    """The chance of at most each sum, if each rank is in it with a chance of a half."""
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    return chances.cumsum()
