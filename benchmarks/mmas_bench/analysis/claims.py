"""The paper's claims, tested on one series."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import pandas as pd

from mmas_bench.analysis.counters import PLAIN_MODEL
from mmas_bench.analysis.estimates import Estimates, Quantities
from mmas_bench.analysis.intervals import TIMED_RUNS, Estimate, weighted_sum
from mmas_bench.analysis.samples import Sample
from mmas_bench.records.run import SWEPT
from mmas_reports.names import algorithm_name

SUPPORTED, CONTRADICTED, INCONCLUSIVE = "supported", "contradicted", "inconclusive"
_FIRST, _SECOND = "vroulette1", "vroulette2"


class _Case(NamedTuple):
    name: str
    estimate: Estimate
    plain: Estimate | None = None  # of a modelled hit ratio: the other model, without prefetching

    def ends(self, tests: int) -> tuple[float, float]:
        """The truth lies between two models, so a verdict must hold from one to the other."""
        own = self.estimate.widened(tests)
        if self.plain is None:
            return own.low, own.high
        other = self.plain.widened(tests)
        low = -math.inf if math.isnan(other.low) else min(own.low, other.low)
        return low, max(own.high, other.value, other.high)


@dataclass(frozen=True)
class _Claim:
    text: str
    measure: str
    test: str
    cases: Callable[[Estimates], Iterator[_Case]]
    low: float  # the claim holds between these two
    high: float = math.inf
    is_typical: bool = False  # the paper says "typically", and its own table has exceptions
    needs: str = "vroulette1 and vroulette2"


def judge_claims(estimates: Estimates) -> pd.DataFrame:
    """One row for each case of each claim, or one without a case where there is no data."""
    rows = []
    for claim in _CLAIMS:
        cases = [case for case in claim.cases(estimates) if case.estimate.runs]
        verdicts = [_judge_case(claim, case, len(cases)) for case in cases]
        shared = {
            "claim": claim.text,
            "verdict": _overall(claim, verdicts),
            **{key: getattr(claim, key) for key in ("measure", "test", "needs")},
            "holds_in": "most cases" if claim.is_typical else "every case",
        }
        own = list(map(_columns, cases, verdicts)) or [_columns(_Case("", Estimate()), None)]
        rows += [shared | columns for columns in own]
    return pd.DataFrame(rows)


def _columns(case: _Case, verdict: str | None) -> dict[str, object]:
    return {
        "case": case.name or None,
        "case_verdict": verdict,
        **case.estimate.columns("value"),
        "value_runs_needed": case.estimate.runs_needed,
        "value_without_prefetching": case.plain.value if case.plain else math.nan,
    }


def _judge_case(claim: _Claim, case: _Case, cases: int) -> str:
    # Where every case must agree, luck in one of them cannot carry the claim.
    low, high = case.ends(cases if claim.is_typical else 1)
    if claim.low < low and high < claim.high:
        return SUPPORTED
    low, high = case.ends(cases)
    return CONTRADICTED if high < claim.low or low > claim.high else INCONCLUSIVE


def _overall(claim: _Claim, verdicts: list[str]) -> str:
    if claim.is_typical:
        most = [v for v in (SUPPORTED, CONTRADICTED) if verdicts.count(v) > len(verdicts) / 2]
        return most[0] if most else INCONCLUSIVE
    if CONTRADICTED in verdicts:
        return CONTRADICTED
    return SUPPORTED if set(verdicts) == {SUPPORTED} else INCONCLUSIVE


def _main(estimates: Estimates, *algorithms: str) -> list[Sample]:
    return [s for s in estimates.drawn if s.is_main and s.variant.algorithm in algorithms]


def _pairs(estimates: Estimates, main: Sample) -> dict[int, tuple[Quantities, Quantities]]:
    """Both kernels at the main setting, by rising list size."""
    others = (f"settings.{key}" for key in (*SWEPT, "isa", "threads") if key != "neighbors")
    setting = attrgetter("instance.name", "role", *others)
    alike = {
        (sample.variant.neighbors or 0, sample.variant.algorithm): estimates[sample]
        for sample in estimates.drawn
        if setting(sample.first) == setting(main.first)
    }
    sizes = sorted(size for size, name in alike if name == _FIRST and (size, _SECOND) in alike)
    return {size: (alike[size, _FIRST], alike[size, _SECOND]) for size in sizes}


def _speedup(quantity: str, estimates: Estimates) -> Iterator[_Case]:
    for sample in _main(estimates, _FIRST):
        if quantity != "speedup" or sample.first.baseline == "acotsp":
            yield _Case(sample.variant.instance, estimates[sample][quantity])


def _shorter(estimates: Estimates) -> Iterator[_Case]:
    for main in _main(estimates, _FIRST):
        for size, (first, second) in _pairs(estimates, main).items():
            ratio = second["geometric_length"].over(first["geometric_length"])
            yield _Case(f"{main.variant.instance}, {size} neighbours", ratio)


def _more_dependent(estimates: Estimates) -> Iterator[_Case]:
    for main in _main(estimates, _FIRST):
        if len(pairs := _pairs(estimates, main)) < 2:
            continue
        ends = [own["quality"] for own in (*pairs[min(pairs)], *pairs[max(pairs)])]
        # The size of each kernel's change counts, in percentage points, whichever way it goes.
        first, second = (100 if ends[i + 2].value >= ends[i].value else -100 for i in (0, 1))
        name = f"{main.variant.instance}, {min(pairs)} to {max(pairs)} neighbours"
        yield _Case(name, weighted_sum(ends, [first, -second, -first, second]))


def _counter(quantity: str, estimates: Estimates) -> Iterator[_Case]:
    for sample in _main(estimates, _FIRST, _SECOND):
        variant, reading = sample.variant, estimates[sample][quantity]
        if math.isnan(reading.low) and reading.source != TIMED_RUNS:  # counted in full, not sampled
            reading = reading._replace(low=reading.value, high=reading.value)
        if {"vi": variant.isa == "avx512", "tu_percent": variant.threads > 1}.get(quantity, True):
            name = f"{algorithm_name(variant.algorithm)}, {variant.instance}"
            if reading.is_modelled:
                yield _Case(f"{name} (modelled)", reading, estimates[sample][PLAIN_MODEL])
            else:
                yield _Case(name, reading)


_CLAIMS = (
    _Claim(
        "vRoulette-1 is faster than ACOTSP",
        "ACOTSP's time over vRoulette-1's",
        "Paired t test on log times",
        partial(_speedup, "speedup"),
        low=1,
        needs="vroulette1, ACOTSP and an iteration budget",
    ),
    _Claim(
        "vRoulette-1 is faster than vRoulette-2",
        "vRoulette-2's time over vRoulette-1's",
        "Paired t test on log times",
        partial(_speedup, "over_vroulette2"),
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
        partial(_counter, "tu_percent"),
        low=90,
        is_typical=True,
        needs="a vRoulette kernel on two threads or more",
    ),
)
