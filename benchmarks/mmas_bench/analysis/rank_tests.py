"""This module has the rank tests that compare contenders, with Holm's correction.

On one instance, two contenders' runs are independent samples, and the test is the rank-sum test of
Mann and Whitney. Across instances, the tests are Friedman's and Wilcoxon's signed-rank test, as
Demšar (2006) applies them. Each instance is then a block, which is the statistical term for a group
of matched observations: here, one score of every contender.

All tests are two-sided, and a lower score is better.
"""

import functools
import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from mmas_bench.analysis.intervals import ERROR_RATE

_MAX_CONTENDERS_IN_ALL_PAIRS = 12  # any further contender is tested against the first alone
_DECIMALS = 10  # scores are rounded to these, so that equal ones tie whatever their last bits

# Beyond these limits, a test uses the normal approximation.
_MAX_EXACT_BLOCKS = 50  # that are not tied
_MAX_EXACT_RUNS = 100  # of two samples together, without their largest group of ties
_MAX_TABLE_ENTRIES = 4_000_000  # in the table that `_drawn_sum_distribution` fills


class PairTest(NamedTuple):
    """The result of testing two contenders against each other.

    A win is a lower score for the first contender. The signed-rank test counts wins in blocks, and
    the rank-sum test in pairs of runs.
    """

    wins: int
    ties: int
    losses: int
    statistic: float  # the smaller sum of signed ranks, or the smaller U
    effect: float  # the rank-biserial correlation: 1 if the first always wins, -1 if it never does
    p: float
    p_holm: float = math.nan  # `p` after Holm's correction for all pairs of contenders
    is_significant: bool = False


# The tests of pairs, by the indices of the first and the second contender.
PairTests = dict[tuple[int, int], PairTest]


class FriedmanTest(NamedTuple):
    """The result of Friedman's test. Its fields are NaN if the test was not done."""

    statistic: float = math.nan  # corrected for ties
    p: float = math.nan
    concordance: float = math.nan  # Kendall's W: 1 if all blocks agree on the order


class BlockTests(NamedTuple):
    """The results of all tests across blocks."""

    friedman: FriedmanTest  # it is not done for two contenders
    pairs: PairTests
    blocks_needed: int  # with fewer blocks, no outcome at all is significant


def compare(scores: NDArray[np.float64], places: NDArray[np.float64] | None = None) -> BlockTests:
    """Test all contenders together, and each pair of them, across blocks.

    `scores` has a row for each block, and a column for each of two or more contenders, the leading
    ones first. `places` has the same shape, and can break ties between equal scores. The places
    decide who wins in a block, and the scores by how much. By default the scores decide both.

    Among three or more contenders, a pair differs significantly only if Friedman's test is
    significant too.
    """
    if places is None:
        places = scores.round(_DECIMALS)
    contenders = scores.shape[1]

    def test_pair(first: int, second: int) -> PairTest:
        signs = np.sign(places[:, second] - places[:, first])
        return signed_rank(scores[:, first], scores[:, second], signs)

    pairs = _corrected_pairs(contenders, test_pair)
    overall = friedman(places) if contenders > 2 else FriedmanTest()
    if overall.p > ERROR_RATE:
        pairs = {indices: pair._replace(is_significant=False) for indices, pair in pairs.items()}
    # Each block can be won by either contender, so n blocks have 2**n outcomes.
    blocks_needed = math.ceil(math.log2(_outcomes_needed(contenders)))
    return BlockTests(overall, pairs, blocks_needed)


def compare_runs(samples: Sequence[Sequence[float]]) -> PairTests:
    """Test each pair of independent samples. The leading samples must come first."""

    def test_pair(first: int, second: int) -> PairTest:
        return rank_sum(samples[first], samples[second])

    return _corrected_pairs(len(samples), test_pair)


def can_be_significant(first_runs: int, second_runs: int, contenders: int) -> bool:
    """Return whether two samples of these sizes differ significantly if they do not overlap."""
    orders_of_the_runs = math.comb(first_runs + second_runs, first_runs)
    return orders_of_the_runs >= _outcomes_needed(contenders)


def runs_needed(contenders: int) -> int:
    """Return the fewest runs of each contender with which a rank-sum test can be significant."""
    runs = 1
    while not can_be_significant(runs, runs, contenders):
        runs += 1
    return runs


def _outcomes_needed(contenders: int) -> float:
    """Return how many equally likely outcomes a test must have for any of them to be significant.

    The most extreme of n outcomes has a two-sided p of 2/n, and Holm's correction multiplies the
    smallest p by the number of pairs.
    """
    return 2 * math.comb(contenders, 2) / ERROR_RATE


def _corrected_pairs(contenders: int, test_pair: Callable[[int, int], PairTest]) -> PairTests:
    """Test the pairs of contenders, and correct for all pairs, including those left untested."""
    tested = list(combinations(range(min(contenders, _MAX_CONTENDERS_IN_ALL_PAIRS)), 2))
    tested += [(0, other) for other in range(_MAX_CONTENDERS_IN_ALL_PAIRS, contenders)]
    pairs = [test_pair(first, second) for first, second in tested]
    corrected = holm([pair.p for pair in pairs], family=math.comb(contenders, 2))
    return {
        indices: pair._replace(p_holm=p_holm, is_significant=p_holm <= ERROR_RATE)
        for indices, pair, p_holm in zip(tested, pairs, corrected, strict=True)
    }


def holm(p_values: ArrayLike, family: int) -> list[float]:
    """Return the p-values after Holm's correction for a family of so many tests.

    The correction limits the chance of any false finding in the family. It multiplies the smallest
    p by the family's size, the next by one less, and so on, and never lets a corrected p fall below
    the one before. Tests of the family that were not done count as having a p of 1.
    """
    p = np.asarray(p_values, dtype=float)
    rising_order = np.argsort(p)
    factors = family - np.arange(len(p))
    corrected = np.empty_like(p)
    corrected[rising_order] = np.maximum.accumulate(p[rising_order] * factors).clip(max=1)
    return [float(value) for value in corrected]


def mean_ranks(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return each column's mean rank within the rows. Tied scores share the mean of their ranks."""
    ranks = stats.rankdata(scores.round(_DECIMALS), axis=1)
    return np.asarray(ranks.mean(axis=0))


def friedman(scores: NDArray[np.float64]) -> FriedmanTest:
    """Return Friedman's test of whether any contenders differ.

    The test ranks the contenders within each block, and asks whether their mean ranks lie further
    apart than they would if every order were equally likely.
    """
    blocks, contenders = scores.shape
    rounded = scores.round(_DECIMALS)
    is_every_block_tied = (rounded == rounded[:, :1]).all()
    if is_every_block_tied:  # the correction for ties would divide by zero
        return FriedmanTest(statistic=0, p=1, concordance=0)
    result = stats.friedmanchisquare(*rounded.T)
    statistic = float(result.statistic)
    concordance = statistic / blocks / (contenders - 1)
    return FriedmanTest(statistic, float(result.pvalue), concordance)


def critical_difference(contenders: int, blocks: int) -> float:
    """Return the least difference between two mean ranks that Nemenyi's test finds significant."""
    quantile = float(stats.studentized_range.ppf(1 - ERROR_RATE, contenders, math.inf))
    return quantile * math.sqrt(contenders * (contenders + 1) / (12 * blocks))


def signed_rank(first: ArrayLike, second: ArrayLike, signs: ArrayLike | None = None) -> PairTest:
    """Return Wilcoxon's signed-rank test of two contenders' scores in the same blocks.

    The blocks are ranked by the size of the difference, and each contender gets the ranks of the
    blocks that it wins. If the two are equally good, each rank is as likely to go to one as to the
    other. As in Pratt's method, tied blocks take the lowest ranks and are then left out. A block
    with an infinite score outweighs every other.

    `signs` is 1 where the first wins a block, -1 where it loses and 0 for a tie. By default the
    signs are those of the differences.
    """
    with np.errstate(invalid="ignore"):  # two infinite scores have no difference
        differences = np.subtract(second, first).round(_DECIMALS)
    outcomes = np.sign(differences) if signs is None else np.asarray(signs)
    sizes = np.where(np.isfinite(differences), np.abs(differences), math.inf)
    ranks = stats.rankdata(np.where(outcomes == 0, -1, sizes))
    ranks_won = float(ranks[outcomes > 0].sum())
    ranks_lost = float(ranks[outcomes < 0].sum())

    if np.count_nonzero(outcomes) <= _MAX_EXACT_BLOCKS:
        p = _exact_signed_rank_p(ranks[outcomes != 0], min(ranks_won, ranks_lost))
    else:
        p = float(stats.wilcoxon(outcomes * ranks, zero_method="pratt").pvalue)

    all_ranks = float(ranks.sum())
    return PairTest(
        wins=int((outcomes == 1).sum()),
        ties=int((outcomes == 0).sum()),
        losses=int((outcomes == -1).sum()),
        statistic=(all_ranks - abs(ranks_won - ranks_lost)) / 2,
        effect=(ranks_won - ranks_lost) / all_ranks,
        p=p,
    )


def _exact_signed_rank_p(ranks: NDArray[np.float64], smaller_sum: float) -> float:
    """Return twice the chance that a contender wins ranks that add up to at most `smaller_sum`.

    scipy's test is exact among equal ranks only up to 13 blocks, and takes a second for that.
    """
    # Equal differences share a rank that may end in a half, so doubled ranks are whole numbers.
    doubled_ranks = tuple(sorted((2 * ranks).astype(int).tolist()))
    tail = float(_subset_sum_cdf(doubled_ranks)[int(2 * smaller_sum)])
    return min(1.0, 2 * tail)


@functools.lru_cache(1024)
def _subset_sum_cdf(ranks: tuple[int, ...]) -> NDArray[np.float64]:
    """Return the chance of at most each sum, if each rank is in the sum with a chance of a half."""
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in ranks:
        chances_with_rank = np.roll(chances, rank)
        chances = (chances + chances_with_rank) / 2
    return chances.cumsum()


def rank_sum(first: Sequence[float], second: Sequence[float]) -> PairTest:
    """Return Mann and Whitney's rank-sum test of two independent samples.

    The test sets each run of one sample against each run of the other, and U counts the pairs that
    a sample wins, with a tie as half a win. If the two are equally good, every way to divide the
    runs between them is equally likely. The test is exact, with ties too, unless the samples are
    large. A failed run is given as infinite.
    """
    sorted_second = np.sort(second)
    losses = int(np.searchsorted(sorted_second, first, "left").sum())
    ties = int(np.searchsorted(sorted_second, first, "right").sum()) - losses
    pairs_of_runs = len(first) * len(second)
    wins = pairs_of_runs - ties - losses

    ranks = stats.rankdata([*first, *second])
    p = _exact_rank_sum_p(ranks, len(first))
    if p is None:
        first_ranks, second_ranks = ranks[: len(first)], ranks[len(first) :]
        p = float(stats.mannwhitneyu(first_ranks, second_ranks, method="asymptotic").pvalue)
    return PairTest(
        wins=wins,
        ties=ties,
        losses=losses,
        statistic=min(wins, losses) + ties / 2,
        effect=(wins - losses) / pairs_of_runs,
        p=p,
    )


def _exact_rank_sum_p(ranks: NDArray[np.float64], first_runs: int) -> float | None:
    """Return twice the smaller tail of the first sample's rank sum, or None if that costs too much.

    The first `first_runs` ranks are the first sample's. The normal approximation is worst where
    most runs tie, as they do at an optimum. So each rank is replaced by its offset from the rank of
    the largest group of ties. The runs of that group then add nothing to any sum, and cost no work.
    """
    doubled_ranks = (2 * ranks).astype(np.int64)  # whole numbers, even where runs share a rank
    distinct_ranks, counts = np.unique(doubled_ranks, return_counts=True)
    offsets = doubled_ranks - distinct_ranks[counts.argmax()]
    nonzero = np.sort(offsets[offsets != 0])
    table_entries = (min(first_runs, len(nonzero)) + 1) * int(np.abs(nonzero).sum())
    if len(nonzero) > _MAX_EXACT_RUNS or table_entries > _MAX_TABLE_ENTRIES:
        return None

    chances = _drawn_sum_distribution(tuple(nonzero.tolist()), len(offsets), first_runs)
    least_sum = nonzero[nonzero < 0].sum()
    observed = int(offsets[:first_runs].sum() - least_sum)
    lower_tail = chances[: observed + 1].sum()
    upper_tail = chances[observed:].sum()
    return min(1.0, 2 * float(min(lower_tail, upper_tail)))


@functools.lru_cache(256)
def _drawn_sum_distribution(offsets: tuple[int, ...], runs: int, draws: int) -> NDArray[np.float64]:
    """Return the chance of each sum of offsets, if `draws` of the `runs` are drawn at random.

    Some of the runs have these offsets, and the rest have an offset of 0. The result starts at the
    sum of all negative offsets, below which no sum can lie.

    The runs are visited in turn. A run is drawn with a chance equal to the draws that remain over
    the runs that remain. A table holds the chance of each state: its row is the number of runs
    drawn so far, and its column is their sum.
    """
    most_drawn = min(draws, len(offsets))
    least_sum = sum(offset for offset in offsets if offset < 0)
    chances = np.zeros((most_drawn + 1, sum(map(abs, offsets)) + 1))
    chances[0, -least_sum] = 1  # nothing is drawn yet, and the sum is 0
    remaining_draws = draws - np.arange(most_drawn + 1)[:, None]
    for visited, offset in enumerate(offsets):
        chances_if_drawn = chances * (remaining_draws / (runs - visited)).clip(max=1)
        chances -= chances_if_drawn
        # A draw moves a state one row down, and `offset` columns along.
        chances[1:] += np.roll(chances_if_drawn[:-1], offset, axis=1)
    return np.asarray(chances.sum(axis=0))
