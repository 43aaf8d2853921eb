"""This module ranks entrants by tour length: on each instance by its runs, and across instances.

A failed run has no length, so it enters no mean. It ranks below every tour instead.

An entrant is a contender at one combination of settings, and its sample is its runs on one
instance. These terms say how well it did, and for each of them lower is better:

- Quality is a tour's length over the instance's reference length, such as the optimum.
- Merit is what the entrants on one instance are sorted by. It starts with the typical length, which
  is the mean length unless runs failed: see `_merit`.
- Place is an entrant's position in that order, from 0. Entrants of equal merit share a place.
- Score is the quality of an entrant's typical length on one instance. Places say who won there, and
  scores say by how much.
- Mean rank is the mean of an entrant's ranks by place, over the instances that all entrants ran.

A set is ranked like one instance, but tested over its instances. In the ranking across instances,
each instance of a set counts as one.

In a test of a pair, `first` is the entrant that is ahead in the order, and `second` is the other.
`sample.first` is unrelated: it is a sample's first record, which holds what all its runs share.
"""

import math
from dataclasses import replace
from statistics import fmean, median
from typing import NamedTuple

import pandas as pd

from mmas_bench.analysis import rank_tests
from mmas_bench.analysis.entrants import Entrant
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.rank_tests import PairTest
from mmas_bench.analysis.samples import Sample, grouped
from mmas_results.series import Ranking
from mmas_results.terms import BEST, BETTER, TOO_FEW, UNDECIDED, WORSE

_MAX_ENTRANTS_DRAWN = 8

_Row = dict[str, object]

# These columns stand in for a rank-sum test in the row of the leading entrant, which is not tested
# against itself. `_quality_rows` replaces the verdict with BEST, unless all of that entrant's runs
# failed. TOO_FEW then remains, since there is no tour to judge.
_UNTESTED: _Row = {
    "wins": math.nan,
    "ties": math.nan,
    "losses": math.nan,
    "statistic": math.nan,
    "effect": math.nan,
    "p": math.nan,
    "p_holm": math.nan,
    "verdict": TOO_FEW,
    "runs_needed": math.nan,
}


class _Merit(NamedTuple):
    """What orders the entrants on one instance, field by field. Lower is better."""

    typical_length: float  # infinite if half of the runs or more failed
    failed_share: float
    mean_length: float  # of the runs that finished


_Standing = tuple[float, _Merit]  # see `_standings`


def rank(entrants: list[Entrant], estimates: Estimates) -> Ranking:
    """Order and test the entrants on each instance, and then across the instances that all ran."""
    quality_rows: list[_Row] = []
    pair_rows: list[_Row] = []
    place_rows: list[_Row] = []
    for on_instance in grouped(entrants, lambda entrant: entrant.sample.key.instance):
        instance = on_instance[0].sample.key.instance
        standings = _standings(on_instance)
        ordered = sorted(on_instance, key=lambda entrant: standings[entrant.label])
        own_place_rows = _place_rows(ordered)
        place_rows += own_place_rows
        is_set = bool(ordered[0].sample.parts)
        tests = _tests_on_set(ordered, own_place_rows) if is_set else _rank_sum_tests(ordered)
        quality_rows += _quality_rows(ordered, standings, tests, estimates)
        for (first, second), test_columns in tests.items():
            labels = {"first": ordered[first].label, "second": ordered[second].label}
            pair_rows.append({"instance": instance, **labels, **test_columns})

    scores, places = _scores_and_places(place_rows)
    row_names = {row["instance"]: str(row["row_name"]) for row in place_rows}
    by_instance = Ranking(
        quality=pd.DataFrame(quality_rows),
        pairs_by_instance=pd.DataFrame(pair_rows),
        instances=list(dict.fromkeys(row_names[instance] for instance in places.index)),
        instance_count=len(places),
    )
    if places.empty or len(places.columns) < 2:
        return by_instance
    return _with_overall_ranks(by_instance, scores, places)


def _standings(on_instance: list[Entrant]) -> dict[str, _Standing]:
    """Return what orders the entrants on one instance or set, by their labels.

    That is their merit, unless an entrant finished only some instances of a set. Its mean length
    may then be short because it lacks the hard instances, so the mean ranks on the set come first.
    """
    mean_ranks: dict[str, float] = {}
    if any(0 < (sample.set_finished or 0) < len(sample.parts) for _, sample in on_instance):
        _, places = _scores_and_places(_place_rows(on_instance))
        if not places.empty:
            ranks = rank_tests.mean_ranks(places.to_numpy())
            mean_ranks = dict(zip(places.columns, ranks, strict=True))
    return {label: (mean_ranks.get(label, 0), _merit(sample)) for label, sample in on_instance}


def _place_rows(ordered: list[Entrant]) -> list[_Row]:
    """Return each entrant's place and score on their instance, or on each instance of their set."""
    parts = [Entrant(label, part) for label, sample in ordered for part in sample.by_instance]
    rows: list[_Row] = []
    for on_instance in grouped(parts, lambda entrant: entrant.sample.key.instance):
        merits = [_merit(entrant.sample) for entrant in on_instance]
        places = {merit: place for place, merit in enumerate(sorted(set(merits)))}
        for (label, sample), merit in zip(on_instance, merits, strict=True):
            rows.append(
                {
                    "label": label,
                    "instance": sample.key.instance,
                    "row_name": sample.first.instance.row_name,
                    "place": places[merit],
                    "score": sample.reference.quality(merit.typical_length),
                }
            )
    return rows


def _scores_and_places(place_rows: list[_Row]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return frames with a column for each entrant, and a row for each instance that all ran."""
    frame = pd.DataFrame(place_rows)
    places = frame.pivot_table("place", index="instance", columns="label", sort=False).dropna()
    scores = frame.pivot(index="instance", columns="label", values="score")
    return scores.loc[places.index, places.columns], places


def _tests_on_set(ordered: list[Entrant], place_rows: list[_Row]) -> dict[tuple[int, int], _Row]:
    """Return the columns of each test over a set's instances, as `_rank_sum_tests` does."""
    scores, places = _scores_and_places(place_rows)
    if places.empty or len(ordered) < 2:
        return {}
    labels = [entrant.label for entrant in ordered]
    tests = rank_tests.compare(scores[labels].to_numpy(), places[labels].to_numpy())
    has_enough_data = len(scores) >= tests.blocks_needed
    return {
        pair: _test_columns(test, has_enough_data) | {"runs_needed": math.nan}
        for pair, test in tests.pairs.items()
    }


def _with_overall_ranks(ranking: Ranking, scores: pd.DataFrame, places: pd.DataFrame) -> Ranking:
    """Return the ranking with the entrants' mean ranks, and the tests across instances.

    Both frames have a row for each instance, and a column for each entrant. Entrants with the same
    mean rank are ordered by their mean score.
    """
    mean_ranks = rank_tests.mean_ranks(places.to_numpy())
    ranks = pd.DataFrame({"mean_rank": mean_ranks, "score": scores.mean()})
    ranks = ranks.sort_values(["mean_rank", "score"], kind="stable").drop(columns="score")
    labels = list(ranks.index)
    # The tests take the winner on each instance from the places, and the margin from the scores.
    # Scores alone would not do: entrants with equal scores can differ in how many runs failed.
    tests = rank_tests.compare(scores[labels].to_numpy(), places[labels].to_numpy())
    # The tests call an instance a block. With fewer than `blocks_needed` instances, not even a win
    # on every instance would be significant.
    has_enough_data = len(scores) >= tests.blocks_needed
    pair_rows = [
        {"first": labels[first], "second": labels[second], **_test_columns(test, has_enough_data)}
        for (first, second), test in tests.pairs.items()
    ]
    return replace(
        ranking,
        ranks=ranks.reset_index(names="label"),
        pairs=pd.DataFrame(pair_rows),
        friedman=tests.friedman._asdict(),
        critical_difference=rank_tests.critical_difference(len(labels), len(scores)),
        instances_needed=tests.blocks_needed,
    )


def leading(entrants: list[Entrant], ranking: Ranking) -> list[Entrant]:
    """Return few enough entrants to draw: each contender's best, and then the next best overall."""
    contender_by_label = {entrant.label: entrant.sample.key.algorithm for entrant in entrants}
    labels = list(contender_by_label)  # without an overall ranking, they keep the study's order
    if not ranking.ranks.empty:
        labels = list(ranking.ranks["label"])
    drawn = {of_contender[0] for of_contender in grouped(labels, contender_by_label.get)}
    for label in labels:
        if len(drawn) < _MAX_ENTRANTS_DRAWN:
            drawn.add(label)
    return [entrant for entrant in entrants if entrant.label in drawn]


def failure_counts(samples: list[Sample]) -> pd.DataFrame:
    """Return a row for each contender, with how many runs it started and how many of them failed.

    Profiled runs are not counted. Nor are extra samples, which a study's `[[also]]` tables add only
    for the figures.
    """
    without_extras = [sample for sample in samples if not sample.first.extra]
    rows = []
    for of_contender in grouped(without_extras, lambda sample: sample.key.algorithm):
        # `outcomes` has finished and failed runs alike, and `timed` has only the finished ones.
        runs = sum(len(sample.outcomes) for sample in of_contender)
        finished = sum(len(sample.timed) for sample in of_contender)
        algorithm = of_contender[0].key.algorithm
        rows.append({"algorithm": algorithm, "runs": runs, "failed_runs": runs - finished})
    return pd.DataFrame(rows)


def _lengths_by_round(sample: Sample) -> dict[tuple[str, int], float]:
    """Return the tour length in each of the sample's rounds. It is infinite if the run failed."""
    return {key: run.length if run else math.inf for key, run in sample.outcomes.items()}


def _merit(sample: Sample) -> _Merit:
    """Return what decides the sample's place on its instance.

    If no run failed, the typical length is the mean length. Otherwise it is the larger of:

    - the mean length of the runs that finished;
    - the median length of all runs, with each failed run counted as infinitely long.

    So one failure among many runs costs little, but the typical length is infinite once half of the
    runs fail. Taking the larger of the two ensures that a failure never lowers it below the mean.
    """
    lengths = list(_lengths_by_round(sample).values())
    finished = [length for length in lengths if length < math.inf]
    mean_length = fmean(finished) if finished else math.inf
    failed_share = 1 - len(finished) / len(lengths)
    typical_length = max(mean_length, median(lengths)) if failed_share else mean_length
    return _Merit(typical_length, failed_share, mean_length)


def _rank_sum_tests(ordered: list[Entrant]) -> dict[tuple[int, int], _Row]:
    """Return the columns of each test on an instance, by the two entrants' indices in `ordered`."""
    lengths = [_lengths_by_round(entrant.sample) for entrant in ordered]
    tests = rank_tests.compare_runs([list(by_round.values()) for by_round in lengths])
    runs_needed = rank_tests.runs_needed(len(ordered))
    columns_by_pair = {}
    for (first, second), test in tests.items():
        has_enough_data = rank_tests.can_be_significant(
            len(lengths[first]), len(lengths[second]), len(ordered)
        )
        columns = _test_columns(test, has_enough_data)
        # The test counts wins in all pairs of runs. The tables show wins in rounds instead.
        columns |= _rounds_won(lengths[first], lengths[second])
        columns["runs_needed"] = runs_needed
        columns_by_pair[first, second] = columns
    return columns_by_pair


def _rounds_won(first: dict[tuple[str, int], float], second: dict[tuple[str, int], float]) -> _Row:
    """Return the rounds that the first entrant won, tied and lost. No test uses these counts."""
    rounds = first.keys() & second.keys()
    wins = sum(first[number] < second[number] for number in rounds)
    losses = sum(first[number] > second[number] for number in rounds)
    return {"wins": wins, "ties": len(rounds) - wins - losses, "losses": losses}


def _test_columns(test: PairTest, has_enough_data: bool) -> _Row:
    """Return a test's columns, which end with the verdict on the second entrant's tours."""
    if test.is_significant:
        verdict = WORSE if test.effect > 0 else BETTER
    elif has_enough_data:
        verdict = UNDECIDED
    else:
        verdict = TOO_FEW
    columns = test._asdict()
    del columns["is_significant"]
    columns["verdict"] = verdict
    return columns


def _quality_rows(
    ordered: list[Entrant],
    standings: dict[str, _Standing],
    tests: dict[tuple[int, int], _Row],
    estimates: Estimates,
) -> list[_Row]:
    """Return a row for each entrant on one instance, best first, with its test against the best."""
    best_standing = standings[ordered[0].label]
    rows = []
    for index, (label, sample) in enumerate(ordered):
        row = {
            "label": label,
            **_sample_columns(sample, estimates),
            **tests.get((0, index), _UNTESTED),
        }
        if standings[label] == best_standing and sample.timed:
            row["verdict"] = BEST
        rows.append(row)
    return rows


def _sample_columns(sample: Sample, estimates: Estimates) -> _Row:
    """Return the columns that describe a sample's settings, runs and tours."""
    quantities = estimates[sample]
    runs = len(sample.outcomes)
    return {
        **sample.key.labels(),
        **sample.key.swept_settings(),
        "kernel": sample.first.settings.kernel,
        "program": sample.first.settings.program,
        "heuristic": sample.first.settings.heuristic,
        "tours": sample.first.settings.tours_built,
        "set_size": sample.set_size,
        "set_finished": sample.set_finished,
        "runs": runs,
        "failed_runs": runs - len(sample.timed),
        **quantities["quality"].columns("quality"),
        "quality_relative_to": sample.reference.name,
        "mean_length": quantities["mean_length"].value,
        "best_length": sample.best_length,
        "length_checked": sample.is_checked,
        "iterations": quantities["iterations_done"].value,
        "seconds_taken": quantities["seconds_taken"].value,
    }
