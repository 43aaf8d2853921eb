"""Who finds the shortest tours: on each instance by its runs, and overall by the instances."""

import math

import numpy as np
import pandas as pd

from mmas_bench.analysis.entrants import Entrant
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.rank_tests import Pair, Tests, compare, critical_difference, mean_ranks
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.run import SWEPT
from mmas_reports.data import BEST, BETTER, TOO_FEW, UNDECIDED, WORSE, Ranking

_FAILED = 1e6  # the quality of a run that gave no tour: worse than any that did
_MOST_DRAWN = 8
_UNTESTED = dict.fromkeys([*Pair._fields[:-1], "verdict", "runs_needed"], math.nan)


def rank(entrants: list[Entrant], estimates: Estimates) -> Ranking:
    by_instance = grouped(entrants, lambda each: each.sample.variant.instance)
    quality = pd.DataFrame([row for own in by_instance for row in _on_instance(own, estimates)])
    scores = quality.pivot_table("score", "instance", "label", sort=False).dropna()
    quality = quality.drop(columns="score")
    if scores.empty or scores.shape[1] < 2:
        return Ranking(quality=quality, instances=list(scores.index))
    ranks = pd.DataFrame({"mean_rank": mean_ranks(scores.to_numpy()), "score": scores.mean()})
    ranks = ranks.sort_values(["mean_rank", "score"], kind="stable").drop(columns="score")
    labels, tests = list(ranks.index), compare(scores[ranks.index].to_numpy())
    pairs = [
        {"first": labels[first], "second": labels[second], **_columns(pair, len(scores), tests)}
        for (first, second), pair in tests.pairs.items()
    ]
    return Ranking(
        quality=quality,
        instances=list(scores.index),
        ranks=ranks.reset_index(names="label"),
        pairs=pd.DataFrame(pairs),
        friedman=tests.friedman._asdict(),
        critical_difference=critical_difference(len(labels), len(scores)),
        instances_needed=tests.blocks_needed,
    )


def leading(entrants: list[Entrant], ranking: Ranking) -> list[Entrant]:
    """Few enough to draw: each contender's best combination, and then the next best."""
    algorithms = {each.label: each.sample.variant.algorithm for each in entrants}
    labels = list(ranking.ranks.get("label", algorithms))
    firsts = [own[0] for own in grouped(labels, algorithms.get)]
    chosen = list(dict.fromkeys([*firsts, *labels]))[: max(_MOST_DRAWN, len(firsts))]
    return [each for each in entrants if each.label in chosen]


def _on_instance(entrants: list[Entrant], estimates: Estimates) -> list[dict[str, object]]:
    """Best first, and each set against that one."""
    runs = {label: _qualities(sample) for label, sample in entrants}
    means = {label: float(np.mean(list(own.values()))) for label, own in runs.items()}
    ordered = sorted(entrants, key=lambda each: means[each.label])
    rounds = sorted(set.intersection(*map(set, runs.values())))
    against: list[dict[str, object]] = [{"verdict": TOO_FEW} for _ in ordered]
    if len(ordered) > 1 and rounds:
        tests = compare(np.array([[runs[each.label][n] for each in ordered] for n in rounds]))
        for place in range(1, len(ordered)):
            against[place] = _columns(tests.pairs[0, place], len(rounds), tests)
            against[place]["runs_needed"] = tests.blocks_needed
    if ordered[0].sample.timed:
        against[0]["verdict"] = BEST
    return [
        {"label": label, **_facts(sample, estimates), **_UNTESTED, **own, "score": means[label]}
        for (label, sample), own in zip(ordered, against, strict=True)
    ]


def _qualities(sample: Sample) -> dict[int, float]:
    quality = sample.reference.quality
    return {n: quality(run.length) if run else _FAILED for n, run in sample.outcomes.items()}


def _columns(pair: Pair, blocks: int, tests: Tests) -> dict[str, object]:
    """The verdict is on the second's tours."""
    columns, verdict = pair._asdict(), TOO_FEW if blocks < tests.blocks_needed else UNDECIDED
    if columns.pop("is_significant"):
        verdict = WORSE if pair.effect > 0 else BETTER
    return {**columns, "verdict": verdict}


def _facts(sample: Sample, estimates: Estimates) -> dict[str, object]:
    own = estimates[sample]
    return {
        **sample.variant.labels(),
        **dict(zip(SWEPT, sample.variant.swept, strict=True)),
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
