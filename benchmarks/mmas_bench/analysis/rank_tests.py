"""The rank tests, with Holm's correction.

Across instances, each instance is a block: Friedman's test and Wilcoxon's signed-rank test, as
Demšar (2006) applies them. On one instance, two contenders' runs are independent: the rank-sum
test of Mann and Whitney.
"""

import functools
import math
from collections.abc import Callable, Sequence
from itertools import combinations, count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from mmas_bench.analysis.intervals import ERROR_RATE

MOST_IN_ALL_PAIRS = 12  # any further column is set against the first alone
_MOST_EXACT_DIFFERENCES = 50  # that are not zero
_MOST_EXACT_RUNS = 100  # of two samples together, without their largest group of ties
_MOST_TABLE_CELLS = 4_000_000  # in the count behind an exact rank-sum test
_DECIMALS = 10  # so that equal differences tie, whatever their last bits


class Pair(NamedTuple):
    """A win is a lower score for the first."""

    wins: int
    ties: int
    losses: int
    statistic: float  # the smaller sum of signed ranks, or the smaller U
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


def compare(scores: NDArray[np.float64], places: NDArray[np.float64] | None = None) -> Tests:
    """Test each pair of columns, and all of them together. Lower scores are better.

    There is a row for each block, and a column for each of two or more contenders, the leading
    ones first. `places` gives the order within each row, where the scores alone do not.
    """
    order = scores.round(_DECIMALS) if places is None else places
    contenders = scores.shape[1]

    def test(first: int, second: int) -> Pair:
        signs = np.sign(order[:, second] - order[:, first])
        return signed_rank(scores[:, first], scores[:, second], signs)

    pairs = _corrected_pairs(contenders, test)
    overall = friedman(order) if contenders > 2 else Friedman()
    if overall.p > ERROR_RATE:
        pairs = {key: pair._replace(is_significant=False) for key, pair in pairs.items()}
    needed = math.ceil(math.log2(2 * math.comb(contenders, 2) / ERROR_RATE))
    return Tests(overall, pairs, needed)


def compare_runs(samples: Sequence[Sequence[float]]) -> dict[tuple[int, int], Pair]:
    """Test each pair of independent samples. The leading samples come first."""
    return _corrected_pairs(len(samples), lambda a, b: rank_sum(samples[a], samples[b]))


def can_tell(first_runs: int, second_runs: int, contenders: int) -> bool:
    """Whether two samples of these sizes that do not overlap at all would be significant."""
    orders = math.comb(first_runs + second_runs, first_runs)
    return orders >= 2 * math.comb(contenders, 2) / ERROR_RATE


def runs_needed(contenders: int) -> int:
    """The fewest runs of each contender with which a rank-sum test can be significant."""
    return next(runs for runs in count(1) if can_tell(runs, runs, contenders))


def _corrected_pairs(
    contenders: int, test: Callable[[int, int], Pair]
) -> dict[tuple[int, int], Pair]:
    tested = [*combinations(range(min(contenders, MOST_IN_ALL_PAIRS)), 2)]
    tested += [(0, other) for other in range(MOST_IN_ALL_PAIRS, contenders)]
    pairs = [test(first, second) for first, second in tested]
    corrected = holm([pair.p for pair in pairs], family=math.comb(contenders, 2))
    return {
        key: pair._replace(p_holm=p, is_significant=p <= ERROR_RATE)
        for key, pair, p in zip(tested, pairs, corrected, strict=True)
    }


def mean_ranks(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(stats.rankdata(scores.round(_DECIMALS), axis=1).mean(axis=0))


def friedman(scores: NDArray[np.float64]) -> Friedman:
    (blocks, sides), rounded = scores.shape, scores.round(_DECIMALS)
    if (rounded == rounded[:, :1]).all():
        return Friedman(0, 1, 0)
    result = stats.friedmanchisquare(*rounded.T)
    statistic = float(result.statistic)
    return Friedman(statistic, float(result.pvalue), statistic / blocks / (sides - 1))


def signed_rank(first: ArrayLike, second: ArrayLike, signs: ArrayLike | None = None) -> Pair:
    """Wilcoxon's two-sided test. As in Pratt's method, tied blocks are ranked and then dropped.

    `signs` is 1 where the first wins a block, -1 where it loses and 0 for a tie. By default the
    scores tell. A block with an infinite score outweighs every other.
    """
    with np.errstate(invalid="ignore"):
        differences = np.subtract(second, first).round(_DECIMALS)
    outcomes = np.sign(differences) if signs is None else np.asarray(signs)
    sizes = np.where(np.isfinite(differences), np.abs(differences), math.inf)
    ranks = stats.rankdata(np.where(outcomes == 0, -1, sizes))
    won = float(ranks[outcomes > 0].sum())
    lost = float(ranks[outcomes < 0].sum())
    if np.count_nonzero(outcomes) <= _MOST_EXACT_DIFFERENCES:
        # scipy counts exactly among ties only up to 13 blocks, and takes a second for that.
        doubled = tuple(sorted((2 * ranks[outcomes != 0]).astype(int).tolist()))
        p = min(1.0, 2 * float(_null_distribution(doubled)[int(2 * min(won, lost))]))
    else:
        p = float(stats.wilcoxon(outcomes * ranks, zero_method="pratt").pvalue)
    total = float(ranks.sum())
    wins, ties, losses = (int((outcomes == outcome).sum()) for outcome in (1, 0, -1))
    return Pair(wins, ties, losses, (total - abs(won - lost)) / 2, (won - lost) / total, p)


def rank_sum(first: Sequence[float], second: Sequence[float]) -> Pair:
    """Mann and Whitney's two-sided test, which sets each run of one against each of the other.

    It is exact, with ties too, unless the samples are large. A failed run is given as infinite.
    """
    others = np.sort(second)
    losses = int(np.searchsorted(others, first, "left").sum())
    ties = int(np.searchsorted(others, first, "right").sum()) - losses
    matches = len(first) * len(second)
    wins = matches - ties - losses

    ranks = stats.rankdata([*first, *second])
    p = _exact_rank_sum_p((2 * ranks).astype(np.int64), len(first))
    if p is None:
        ranked = ranks[: len(first)], ranks[len(first) :]
        p = float(stats.mannwhitneyu(*ranked, method="asymptotic").pvalue)
    return Pair(wins, ties, losses, min(wins, losses) + ties / 2, (wins - losses) / matches, p)


def _exact_rank_sum_p(doubled_ranks: NDArray[np.int64], first_runs: int) -> float | None:
    """Twice the smaller tail, over all ways to deal out the ranks. None if they are too many.

    The normal approximation is worst where most runs tie, as they do at an optimum. So ranks are
    measured from the largest group of ties, whose runs then add nothing and need no counting.
    """
    values, counts = np.unique(doubled_ranks, return_counts=True)
    offsets = doubled_ranks - values[counts.argmax()]
    counted = np.sort(offsets[offsets != 0])
    cells = (min(first_runs, len(counted)) + 1) * int(np.abs(counted).sum())
    if len(counted) > _MOST_EXACT_RUNS or cells > _MOST_TABLE_CELLS:
        return None
    chances = _sum_distribution(tuple(counted.tolist()), len(offsets), first_runs)
    observed = int(offsets[:first_runs].sum() - counted[counted < 0].sum())
    return min(1.0, 2 * float(min(chances[: observed + 1].sum(), chances[observed:].sum())))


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


@functools.lru_cache(256)
def _sum_distribution(offsets: tuple[int, ...], runs: int, drawn: int) -> NDArray[np.float64]:
    """The chance of each sum, from the least up, if `drawn` of the `runs` are drawn at random.

    The runs have these offsets, and the rest of them have an offset of 0.
    """
    most_taken = min(drawn, len(offsets))
    least_sum = sum(offset for offset in offsets if offset < 0)
    # By how many of the runs so far were drawn, and by their sum.
    chances = np.zeros((most_taken + 1, sum(map(abs, offsets)) + 1))
    chances[0, -least_sum] = 1
    still_to_draw = drawn - np.arange(most_taken + 1)[:, None]
    for passed, offset in enumerate(offsets):
        is_drawn = chances * (still_to_draw / (runs - passed)).clip(max=1)
        chances -= is_drawn
        chances[1:] += np.roll(is_drawn[:-1], offset, axis=1)
    return np.asarray(chances.sum(axis=0))
