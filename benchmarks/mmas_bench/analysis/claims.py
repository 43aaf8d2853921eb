"""The paper's claims, tested on one series."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from mmas_bench.analysis.counter_summary import counter_columns
from mmas_bench.analysis.grouping import time_ratios
from mmas_bench.analysis.intervals import (
    ERROR_RATE,
    Estimate,
    geometric_mean,
    mean,
    ratio_of_means,
    weighted_sum,
)
from mmas_bench.analysis.samples import Sample, Samples

SUPPORTED, CONTRADICTED, INCONCLUSIVE = "supported", "contradicted", "inconclusive"
_FIRST, _SECOND = "vroulette1", "vroulette2"

# A name, and its estimate given the number of tests that the interval must allow for.
_Case = tuple[str, Callable[[int], Estimate]]


@dataclass(frozen=True)
class _Claim:
    text: str
    measure: str
    test: str
    cases: Callable[[Samples], Iterator[_Case]]
    low: float  # the claim holds between these two
    high: float = math.inf
    is_typical: bool = False  # the paper says "typically", and its own table has exceptions
    needs: str = "vroulette1 and vroulette2"


def judge_claims(samples: Samples) -> pd.DataFrame:
    """One row for each case of each claim, or one without a case where there is no data."""
    rows = []
    for claim in _CLAIMS:
        cases = [case for case in claim.cases(samples) if not math.isnan(case[1](1).value)]
        verdicts = [_judge_case(claim, estimate, len(cases)) for _, estimate in cases]
        shared = {
            "claim": claim.text,
            "verdict": _overall(claim, verdicts),
            **{key: getattr(claim, key) for key in ("measure", "test", "needs")},
            "holds_in": "most cases" if claim.is_typical else "every case",
        }
        rows += [
            {**shared, "case": name, "case_verdict": verdict, **estimate(1).columns("value")}
            for (name, estimate), verdict in zip(cases, verdicts, strict=True)
        ] or [{**shared, "case": None, "case_verdict": None, **Estimate().columns("value")}]
    return pd.DataFrame(rows)


def _judge_case(claim: _Claim, estimate: Callable[[int], Estimate], cases: int) -> str:
    # Where every case must agree, luck in one of them cannot carry the claim.
    narrow, wide = estimate(cases if claim.is_typical else 1), estimate(cases)
    if claim.low < narrow.low and narrow.high < claim.high:
        return SUPPORTED
    return CONTRADICTED if wide.high < claim.low or wide.low > claim.high else INCONCLUSIVE


def _overall(claim: _Claim, verdicts: list[str]) -> str:
    if claim.is_typical:
        most = [v for v in (SUPPORTED, CONTRADICTED) if verdicts.count(v) > len(verdicts) / 2]
        return most[0] if most else INCONCLUSIVE
    if CONTRADICTED in verdicts:
        return CONTRADICTED
    return SUPPORTED if set(verdicts) == {SUPPORTED} else INCONCLUSIVE


def _main(samples: Samples, *algorithms: str) -> list[Sample]:
    return [s for s in samples.values() if s.is_main and s.variant.algorithm in algorithms]


def _pairs(samples: Samples, main: Sample) -> list[tuple[Sample, Sample]]:
    """Both kernels at the main setting, by rising list size."""
    sizes = sorted({v.neighbors for v in samples if v.instance == main.variant.instance})
    variants = [
        [main.variant._replace(algorithm=name, neighbors=size) for name in (_FIRST, _SECOND)]
        for size in sizes
    ]
    return [(samples[a], samples[b]) for a, b in variants if a in samples and b in samples]


def _lengths(sample: Sample) -> list[float]:
    return [max(length, 1) for length in sample.values("length")]


def _faster_than_baseline(samples: Samples) -> Iterator[_Case]:
    baselines = {v.instance: s for v, s in samples.items() if s.is_main and v.role == "baseline"}
    for first in _main(samples, _FIRST):
        baseline = baselines.get(first.variant.instance)
        if baseline and baseline.variant.algorithm == "acotsp":
            ratios = time_ratios(baseline.runs, first.runs)
            yield first.variant.instance, partial(geometric_mean, ratios)


def _faster(samples: Samples) -> Iterator[_Case]:
    for first in _main(samples, _FIRST):
        if second := samples.get(first.variant._replace(algorithm=_SECOND)):
            ratios = time_ratios(second.runs, first.runs)
            yield first.variant.instance, partial(geometric_mean, ratios)


def _shorter(samples: Samples) -> Iterator[_Case]:
    for main in _main(samples, _FIRST):
        for first, second in _pairs(samples, main):
            name = f"{first.variant.instance}, {first.variant.neighbors} neighbours"
            yield name, partial(ratio_of_means, _lengths(second), _lengths(first))


def _more_dependent(samples: Samples) -> Iterator[_Case]:
    for main in _main(samples, _FIRST):
        if len(pairs := _pairs(samples, main)) < 2:
            continue
        ends = [100 * np.array(_lengths(s)) / max(s.reference, 1) for s in (*pairs[0], *pairs[-1])]
        # The size of each kernel's change counts, whichever way it goes.
        first, second = (1 if ends[i + 2].mean() >= ends[i].mean() else -1 for i in (0, 1))
        sizes = f"{pairs[0][0].variant.neighbors} to {pairs[-1][0].variant.neighbors} neighbours"
        weights = [first, -second, -first, second]
        yield f"{main.variant.instance}, {sizes}", partial(weighted_sum, ends, weights)


def _counter(column: str, samples: Samples) -> Iterator[_Case]:
    for sample in _main(samples, _FIRST, _SECOND):
        if column == "vi" and sample.variant.isa != "avx512":
            continue
        columns = counter_columns(sample.runs)
        reading = Estimate(*(columns[column + end] for end in ("", "_low", "_high")))
        modelled = " (modelled)" * (column == "l1hr_percent" and columns["l1hr_modelled"])
        yield _row_name(sample) + modelled, partial(_widened, reading)


def _widened(reading: Estimate, tests: int) -> Estimate:
    value = reading.value
    if math.isnan(reading.low):  # counted in full, not sampled
        return Estimate(value, value, value)
    factor = float(special.ndtri(ERROR_RATE / 2 / tests) / special.ndtri(ERROR_RATE / 2))
    return Estimate(*(value + factor * (number - value) for number in reading))


def _thread_usage(samples: Samples) -> Iterator[_Case]:
    for sample in _main(samples, _FIRST, _SECOND):
        if sample.variant.threads > 1:
            yield _row_name(sample), partial(_percentage, sample.values("thread_usage"))


def _percentage(shares: list[float], tests: int) -> Estimate:
    return Estimate(*np.clip(100 * np.array(mean(shares, tests)), 0, 100))


def _row_name(sample: Sample) -> str:
    return (
        f"{sample.variant.algorithm.replace('vroulette', 'vRoulette-')}, {sample.variant.instance}"
    )


_CLAIMS = (
    _Claim(
        "vRoulette-1 is faster than ACOTSP",
        "ACOTSP's time over vRoulette-1's",
        "Paired t test on log times",
        _faster_than_baseline,
        low=1,
        needs="vroulette1, ACOTSP and an iteration budget",
    ),
    _Claim(
        "vRoulette-1 is faster than vRoulette-2",
        "vRoulette-2's time over vRoulette-1's",
        "Paired t test on log times",
        _faster,
        low=1,
        needs="vroulette1, vroulette2 and an iteration budget",
    ),
    _Claim(
        "vRoulette-1 gives better tours",
        "vRoulette-2's length over vRoulette-1's",
        "Welch's t test on log lengths",
        _shorter,
        low=1,
    ),
    _Claim(
        "vRoulette-2 depends more on the neighbour list",
        "How many more percentage points its tours change by, from shortest to longest list",
        "Welch's t test on the difference of differences",
        _more_dependent,
        low=0,
        needs="vroulette1, vroulette2 and two list sizes",
    ),
    _Claim(
        "L1HR is about 95%",
        "L1HR (%), against 92.1 to 98.5, the range of the paper's table",
        "The reading's own interval",
        partial(_counter, "l1hr_percent"),
        low=92.1,
        high=98.5,
        is_typical=True,
        needs="a vRoulette kernel and counters",
    ),
    _Claim(
        "VI is above 10",
        "VI",
        "The reading's own interval",
        partial(_counter, "vi"),
        low=10,
        is_typical=True,
        needs="a vRoulette kernel, counters and the 16 lanes of AVX-512",
    ),
    _Claim(
        "TU is above 90%",
        "TU (%)",
        "One-sample t test",
        _thread_usage,
        low=90,
        is_typical=True,
        needs="a vRoulette kernel on two threads or more",
    ),
)
