"""Who finds the shortest tours: on each instance by its runs, and overall by the instances.

A failed run has no length, so it enters no mean. It ranks below every tour instead.
"""

import math
from dataclasses import replace
from statistics import fmean, median
from typing import NamedTuple

import pandas as pd

from mmas_bench.analysis import rank_tests
from mmas_bench.analysis.entrants import Entrant
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.rank_tests import Pair
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.settings import SWEPT
from mmas_results.series import Ranking
from mmas_results.terms import BEST, BETTER, TOO_FEW, UNDECIDED, WORSE

_MOST_DRAWN = 8
_UNTESTED = dict.fromkeys([*Pair._fields[:-1], "verdict", "runs_needed"], math.nan)

_Row = dict[str, object]


class _Merit(NamedTuple):
    """What orders the entrants on one instance, field by field. Lower is better."""

    typical_length: float  # infinite if half of the runs or more failed
    failed_share: float
    mean_length: float  # of the runs that finished


def rank(entrants: list[Entrant], estimates: Estimates) -> Ranking:
    """Order and test the entrants on each instance, and then over the instances that all ran."""
    quality_rows: list[_Row] = []
    pair_rows: list[_Row] = []
    for on_instance in grouped(entrants, lambda entrant: entrant.sample.key.instance):
        ordered = sorted(on_instance, key=lambda entrant: _merit(entrant.sample))
        pairs = _pairs_of_runs(ordered)
        quality_rows += _quality_rows(ordered, pairs, estimates)
        for (first, second), columns in pairs.items():
            labels = {"first": ordered[first].label, "second": ordered[second].label}
            pair_rows.append({"instance": ordered[0].sample.key.instance, **labels, **columns})

    quality = pd.DataFrame(quality_rows)
    places = quality.pivot_table("place", "instance", "label", sort=False).dropna()
    scores = quality.pivot(index="instance", columns="label", values="score")
    scores = scores.loc[places.index, places.columns]
    by_runs = Ranking(
        quality=quality.drop(columns=["place", "score"]),
        pairs_by_instance=pd.DataFrame(pair_rows),
        instances=list(places.index),
    )
    if places.empty or places.shape[1] < 2:
        return by_runs
    return _with_overall_ranks(by_runs, scores, places)


def _with_overall_ranks(by_runs: Ranking, scores: pd.DataFrame, places: pd.DataFrame) -> Ranking:
    """Both frames have a row for each instance, and a column for each entrant."""
    mean_ranks = rank_tests.mean_ranks(places.to_numpy())
    ranks = pd.DataFrame({"mean_rank": mean_ranks, "score": scores.mean()})
    ranks = ranks.sort_values(["mean_rank", "score"], kind="stable").drop(columns="score")
    labels = list(ranks.index)
    tests = rank_tests.compare(scores[labels].to_numpy(), places[labels].to_numpy())
    can_tell = len(scores) >= tests.blocks_needed
    pairs = [
        {"first": labels[first], "second": labels[second], **_columns(pair, can_tell)}
        for (first, second), pair in tests.pairs.items()
    ]
    return replace(
        by_runs,
        ranks=ranks.reset_index(names="label"),
        pairs=pd.DataFrame(pairs),
        friedman=tests.friedman._asdict(),
        critical_difference=rank_tests.critical_difference(len(labels), len(scores)),
        instances_needed=tests.blocks_needed,
    )


def leading(entrants: list[Entrant], ranking: Ranking) -> list[Entrant]:
    """Few enough to draw: each contender's best combination, and then the next best."""
    algorithms = {each.label: each.sample.key.algorithm for each in entrants}
    labels = list(ranking.ranks.get("label", algorithms))
    firsts = [own[0] for own in grouped(labels, algorithms.get)]
    chosen = list(dict.fromkeys([*firsts, *labels]))[: max(_MOST_DRAWN, len(firsts))]
    return [each for each in entrants if each.label in chosen]


def _lengths(sample: Sample) -> dict[int, float]:
    """By round. A failed run's is infinite."""
    return {number: run.length if run else math.inf for number, run in sample.outcomes.items()}


def _merit(sample: Sample) -> _Merit:
    """The typical length is the mean. With failed runs it is the median, if that is longer.

    The median counts each failed run as the longest, so one failure costs little and many cost
    all. It is never taken where it would flatter the runs that finished.
    """
    lengths = list(_lengths(sample).values())
    finished = [length for length in lengths if length < math.inf]
    mean_length = fmean(finished) if finished else math.inf
    failed_share = 1 - len(finished) / len(lengths)
    typical_length = max(mean_length, median(lengths)) if failed_share else mean_length
    return _Merit(typical_length, failed_share, mean_length)


def _pairs_of_runs(ordered: list[Entrant]) -> dict[tuple[int, int], _Row]:
    """The rank-sum tests on one instance, by the two entrants' places in `ordered`."""
    lengths = [_lengths(entrant.sample) for entrant in ordered]
    tests = rank_tests.compare_runs([list(by_round.values()) for by_round in lengths])
    needed = rank_tests.runs_needed(len(ordered))
    pairs = {}
    for (first, second), pair in tests.items():
        can_tell = rank_tests.can_tell(len(lengths[first]), len(lengths[second]), len(ordered))
        rounds = _rounds_won(lengths[first], lengths[second])
        pairs[first, second] = _columns(pair, can_tell) | rounds | {"runs_needed": needed}
    return pairs


def _rounds_won(first: dict[int, float], second: dict[int, float]) -> _Row:
    """The columns that count rounds. They describe the runs, and no test uses them."""
    rounds = first.keys() & second.keys()
    wins = sum(first[number] < second[number] for number in rounds)
    losses = sum(first[number] > second[number] for number in rounds)
    return {"wins": wins, "ties": len(rounds) - wins - losses, "losses": losses}


def _quality_rows(
    ordered: list[Entrant], pairs: dict[tuple[int, int], _Row], estimates: Estimates
) -> list[_Row]:
    """A row for each entrant on one instance, best first, and each set against the first."""
    merits = [_merit(entrant.sample) for entrant in ordered]
    places = {merit: place for place, merit in enumerate(dict.fromkeys(merits))}
    rows = []
    for number, ((label, sample), merit) in enumerate(zip(ordered, merits, strict=True)):
        against_first = pairs.get((0, number), {"verdict": TOO_FEW})
        row = {"label": label, **_facts(sample, estimates), **_UNTESTED, **against_first}
        if places[merit] == 0 and sample.timed:
            row["verdict"] = BEST
        score = sample.reference.quality(merit.typical_length)
        rows.append(row | {"place": places[merit], "score": score})
    return rows


def _columns(pair: Pair, can_tell: bool) -> _Row:
    """The verdict is on the second's tours."""
    columns = pair._asdict()
    if columns.pop("is_significant"):
        verdict = WORSE if pair.effect > 0 else BETTER
    else:
        verdict = UNDECIDED if can_tell else TOO_FEW
    return {**columns, "verdict": verdict}


def failure_counts(samples: list[Sample]) -> pd.DataFrame:
    """A row for each contender, with its timed runs and how many of them failed."""
    listed = [sample for sample in samples if not sample.first.extra]
    rows = []
    for of_contender in grouped(listed, lambda sample: sample.key.algorithm):
        runs = sum(len(sample.outcomes) for sample in of_contender)
        finished = sum(len(sample.timed) for sample in of_contender)
        algorithm = of_contender[0].key.algorithm
        rows.append({"algorithm": algorithm, "runs": runs, "failed_runs": runs - finished})
    return pd.DataFrame(rows)


def _facts(sample: Sample, estimates: Estimates) -> _Row:
    own = estimates[sample]
    return {
        **sample.key.labels(),
        **dict(zip(SWEPT, sample.key.swept, strict=True)),
        "kernel": sample.first.settings.kernel,
        "runs": len(sample.outcomes),
        "failed_runs": len(sample.outcomes) - len(sample.timed),
        **own["quality"].columns("quality"),
        "quality_relative_to": sample.reference.name,
        "mean_length": own["mean_length"].value,
        "best_length": min((run.length for run in sample.timed.values()), default=math.nan),
        "length_checked": sample.is_checked,
        "iterations": own["iterations_done"].value,
        "seconds_taken": own["seconds_taken"].value,
    }
