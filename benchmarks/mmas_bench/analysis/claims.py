"""This module tests the paper's claims on one series.

The paper is Lloyd and Amos's, which introduced the kernels vRoulette-1 and vRoulette-2. Its claims
are its findings, such as that these kernels are faster than ACOTSP, and `_TESTS` lists them. A
series is one study carried out once. A kernel's main sample is the runs that stand for it on an
instance, and a list size is the length of the cities' neighbour lists.

A claim is tested on cases, such as one kernel on one instance. Each case has an estimate, and the
claim holds there if the estimate's interval lies within the claim's range.

A claim about every case is supported if all cases support it, and contradicted if one case
contradicts it. A claim about typical cases is decided by the majority. Wherever luck in a few cases
could decide a verdict, the intervals are first widened by Bonferroni's correction.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mmas_bench.analysis.counters import L1HR_WITHOUT_PREFETCHING
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.intervals import TIMED_RUNS, Estimate, geometric_mean, mean, weighted_sum
from mmas_bench.analysis.samples import Sample, means_by_instance
from mmas_bench.contenders import acotsp
from mmas_core.parameters import MAX_MIN
from mmas_results.series import Claim

SUPPORTED = "supported"
CONTRADICTED = "contradicted"
INCONCLUSIVE = "inconclusive"

_VROULETTE1 = "vroulette1"
_VROULETTE2 = "vroulette2"


class _ClaimCase(NamedTuple):
    """One estimate that bears on a claim, and where it was measured."""

    instance: str | None
    estimate: Estimate
    algorithm: str | None = None  # if the claim is about both kernels, one at a time
    list_sizes: tuple[int, ...] = ()  # the one size, or the two between which a change is measured
    without_prefetching: Estimate | None = None  # a hit ratio modelled without a prefetcher

    def interval(self, tests: int) -> tuple[float, float]:
        """Return the interval, corrected for `tests` tests.

        A hit ratio is modelled both with a prefetcher and without. The true ratio lies between the
        two, so its interval spans both.
        """
        estimate = self.estimate.widened(tests)
        if self.without_prefetching is None:
            return estimate.low, estimate.high
        other = self.without_prefetching.widened(tests)
        low = -math.inf if math.isnan(other.low) else min(estimate.low, other.low)
        return low, max(estimate.high, other.value, other.high)


class _KernelPair(NamedTuple):
    """The samples of the two kernels at one setting."""

    vroulette1: Sample
    vroulette2: Sample


@dataclass(frozen=True)
class _ClaimTest:
    """How a claim is tested: it holds in a case whose estimate lies between `low` and `high`."""

    cases: Callable[[Estimates], Iterator[_ClaimCase]]
    low: float
    high: float = math.inf
    # The paper says "typically", and its own table has exceptions. So most cases decide, not all.
    is_typical: bool = False


def judge_claims(estimates: Estimates) -> pd.DataFrame:
    """Return a row for each case of each claim. A claim with no data has one row, with no case."""
    rows = []
    for claim, test in _TESTS.items():
        cases = [case for case in test.cases(estimates) if case.estimate.runs]
        verdicts = [_verdict_on_case(test, case, len(cases)) for case in cases]
        claim_columns = {
            "claim": claim,
            "verdict": _verdict_on_claim(test, verdicts),
            "is_typical": test.is_typical,
        }
        for case, verdict in zip(cases, verdicts, strict=True):
            rows.append(claim_columns | _case_columns(case, verdict))
        if not cases:
            rows.append(claim_columns | _case_columns(_ClaimCase(None, Estimate()), None))
    return pd.DataFrame(rows)


def _case_columns(case: _ClaimCase, verdict: str | None) -> dict[str, object]:
    """Return the columns that describe one case, with its estimate and its verdict."""
    second_model = case.without_prefetching
    return {
        "instance": case.instance,
        "algorithm": case.algorithm,
        "list_sizes": case.list_sizes,
        "is_modelled": second_model is not None,
        "case_verdict": verdict,
        **case.estimate.columns("value"),
        "value_runs_needed": case.estimate.runs_needed,
        "value_without_prefetching": second_model.value if second_model else math.nan,
    }


def _verdict_on_case(test: _ClaimTest, case: _ClaimCase, case_count: int) -> str:
    """Return whether the case's interval lies inside the claim's range, outside it, or neither."""
    # Among many cases, one may pass or fail by luck, so the intervals are widened. The exception is
    # support for a claim about every case, since one lucky case is not enough to support that.
    low, high = case.interval(case_count if test.is_typical else 1)
    if test.low < low and high < test.high:
        return SUPPORTED
    low, high = case.interval(case_count)
    if high < test.low or low > test.high:
        return CONTRADICTED
    return INCONCLUSIVE


def _verdict_on_claim(test: _ClaimTest, verdicts: list[str]) -> str:
    """Return the verdict on a claim, given the verdicts on its cases."""
    if test.is_typical:
        for verdict in (SUPPORTED, CONTRADICTED):
            if verdicts.count(verdict) > len(verdicts) / 2:
                return verdict
        return INCONCLUSIVE
    if CONTRADICTED in verdicts:
        return CONTRADICTED
    return SUPPORTED if set(verdicts) == {SUPPORTED} else INCONCLUSIVE


def _main_samples(estimates: Estimates, *algorithms: str) -> list[Sample]:
    """Return these kernels' main samples, unless they ran another algorithm than the paper's."""
    return [
        sample
        for sample in estimates.drawn
        if sample.is_main and sample.key.algorithm in algorithms and _is_papers_algorithm(sample)
    ]


def _is_papers_algorithm(sample: Sample) -> bool:
    settings = sample.first.settings
    return settings.resolved().variant == MAX_MIN and settings.heuristic is None


def _pairs_by_list_size(estimates: Estimates, main: Sample) -> dict[int, _KernelPair]:
    """Return both kernels' samples at the main sample's other settings, by rising list size."""

    def apart_from_list_size(sample: Sample) -> object:
        parameters = sample.first.settings.with_parameters(neighbors=None, seed=None).parameters
        return sample.key.instance, sample.key.role, parameters

    main_setting = apart_from_list_size(main)
    by_algorithm: dict[str, dict[int, Sample]] = {_VROULETTE1: {}, _VROULETTE2: {}}
    for sample in estimates.drawn:
        if sample.key.algorithm in by_algorithm and apart_from_list_size(sample) == main_setting:
            by_algorithm[sample.key.algorithm][sample.key.neighbors or 0] = sample
    vroulette1 = by_algorithm[_VROULETTE1]
    vroulette2 = by_algorithm[_VROULETTE2]
    sizes = sorted(vroulette1.keys() & vroulette2.keys())
    return {size: _KernelPair(vroulette1[size], vroulette2[size]) for size in sizes}


def _speedups_over_acotsp(estimates: Estimates) -> Iterator[_ClaimCase]:
    """Yield vRoulette-1's speed-up on each instance, if the baseline is ACOTSP."""
    for sample in _main_samples(estimates, _VROULETTE1):
        if sample.first.baseline == acotsp.NAME:
            yield _ClaimCase(sample.key.instance, estimates[sample]["speedup"])


def _speedups_over_vroulette2(estimates: Estimates) -> Iterator[_ClaimCase]:
    """Yield vRoulette-1's speed-up over vRoulette-2 on each instance."""
    for sample in _main_samples(estimates, _VROULETTE1):
        yield _ClaimCase(sample.key.instance, estimates[sample]["over_vroulette2"])


def _length_ratios(estimates: Estimates) -> Iterator[_ClaimCase]:
    """Yield vRoulette-2's tour length over vRoulette-1's, for each instance and list size."""
    for main in _main_samples(estimates, _VROULETTE1):
        for size, pair in _pairs_by_list_size(estimates, main).items():
            if main.parts:
                qualities = _qualities_on_common_instances(pair)
                ratio = geometric_mean(qualities[:, 1] / qualities[:, 0])
            else:
                length1, length2 = (estimates[sample]["geometric_length"] for sample in pair)
                ratio = length2.over(length1)
            yield _ClaimCase(main.key.instance, ratio, list_sizes=(size,))


def _qualities_on_common_instances(samples: Sequence[Sample]) -> NDArray[np.float64]:
    """Return the samples' mean qualities on a set, with a row for each instance that all finished.

    A set's samples are not independent, since an instance that is hard for one is hard for all. So
    they are compared instance by instance.
    """
    columns = []
    for sample in samples:
        qualities = {key: sample.reference.quality(run.length) for key, run in sample.timed.items()}
        columns.append(pd.Series(means_by_instance(qualities)))
    return pd.concat(columns, axis="columns", join="inner").to_numpy(dtype=np.float64)


def _dependences_on_the_list(estimates: Estimates) -> Iterator[_ClaimCase]:
    """Yield by how many percentage points more vRoulette-2's tours change than vRoulette-1's.

    The change is from the shortest list to the longest, and its size counts whichever way it goes.
    """
    for main in _main_samples(estimates, _VROULETTE1):
        pairs = _pairs_by_list_size(estimates, main)
        if len(pairs) < 2:
            continue
        samples = [*pairs[min(pairs)], *pairs[max(pairs)]]
        start1, start2, end1, end2 = (estimates[sample]["quality"] for sample in samples)
        # These turn each kernel's change into its size, in percentage points.
        factor1 = 100 if end1.value >= start1.value else -100
        factor2 = 100 if end2.value >= start2.value else -100
        weights = [factor1, -factor2, -factor1, factor2]
        if main.parts:
            difference = mean(_qualities_on_common_instances(samples) @ weights)
        else:
            difference = weighted_sum([start1, start2, end1, end2], weights)
        yield _ClaimCase(main.key.instance, difference, list_sizes=(min(pairs), max(pairs)))


def _counter_readings(
    estimates: Estimates, quantity: str, only_if: Callable[[Sample], bool] | None = None
) -> Iterator[_ClaimCase]:
    """Yield a counter of each vRoulette kernel on each instance, if its sample passes `only_if`."""
    for sample in _main_samples(estimates, _VROULETTE1, _VROULETTE2):
        if only_if and not only_if(sample):
            continue
        reading = estimates[sample][quantity]
        is_counted_in_full = math.isnan(reading.low) and reading.source != TIMED_RUNS
        if is_counted_in_full:  # it was not sampled, so it has no sampling error
            reading = reading._replace(low=reading.value, high=reading.value)
        second_model = None
        if reading.is_modelled:
            second_model = estimates[sample][L1HR_WITHOUT_PREFETCHING]
        yield _ClaimCase(
            sample.key.instance, reading, sample.key.algorithm, without_prefetching=second_model
        )


def _has_16_lanes(sample: Sample) -> bool:
    return sample.key.isa == "avx512"


def _has_several_threads(sample: Sample) -> bool:
    return sample.key.threads > 1


_TESTS = {
    Claim.FASTER_THAN_ACOTSP: _ClaimTest(_speedups_over_acotsp, low=1),
    Claim.FASTER_THAN_VROULETTE2: _ClaimTest(_speedups_over_vroulette2, low=1),
    Claim.BETTER_TOURS: _ClaimTest(_length_ratios, low=1),
    Claim.LIST_DEPENDENCE: _ClaimTest(_dependences_on_the_list, low=0),
    # "About 95%" is taken as the range of the paper's own table.
    Claim.L1_HIT_RATIO: _ClaimTest(
        partial(_counter_readings, quantity="l1hr_percent"), low=92.1, high=98.5, is_typical=True
    ),
    Claim.VECTOR_INTENSITY: _ClaimTest(
        partial(_counter_readings, quantity="vi", only_if=_has_16_lanes), low=10, is_typical=True
    ),
    Claim.THREAD_USAGE: _ClaimTest(
        partial(_counter_readings, quantity="tu_percent", only_if=_has_several_threads),
        low=90,
        is_typical=True,
    ),
}
