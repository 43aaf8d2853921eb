"""This module estimates the ratio of two samples from their runs in the same rounds.

A sample is the runs that differ only in their seed. A round is one run of each of the contenders
that are compared, with the same seed.

The runs of one round meet the same state of the host. A ratio within a round cancels what that
state does to both runs, so the interval is narrower than one from two independent samples.
"""

import math
from typing import TypeVar

from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.analysis.samples import Round, Sample

_Key = TypeVar("_Key")


def paired_ratio(numerators: dict[_Key, float], denominators: dict[_Key, float]) -> Estimate:
    """Return the geometric mean of the ratios of the values that have the same key."""
    ratios = [numerators[key] / denominators[key] for key in numerators if key in denominators]
    return geometric_mean(ratios)


def speedup(baseline: Sample | None, sample: Sample) -> Estimate:
    """Return the baseline's time per iteration over the sample's.

    The estimate is empty if there is no baseline, or if their iterations cannot be compared.
    """
    # Time per iteration depends on the iteration count, which differs under a time budget.
    if baseline is None or sample.first.settings.seconds:
        return Estimate()
    if baseline.traits.builds_whole_tours != sample.traits.builds_whole_tours:
        return Estimate()
    if not does_same_iterations(baseline, sample):
        return Estimate()
    baseline_times, times = _times(baseline), _times(sample)
    if sample.parts:
        log_ratios = {
            key: math.log(baseline_times[key] / times[key])
            for key in times
            if key in baseline_times
        }
        return geometric_mean([math.exp(value) for value in sample.observations(log_ratios)])
    ratio = paired_ratio(baseline_times, times)
    # A study with `precision` or `minutes` adds rounds where intervals are wide, and the interval
    # must allow for that. An extra sample, from an `[[also]]` table, never gets such rounds.
    if sample.first.extra:
        return ratio
    if sample.first.precision:
        return ratio.after_stopping()
    if sample.first.minutes:
        return ratio.after_sharing_time()
    return ratio


def does_same_iterations(baseline: Sample, sample: Sample) -> bool:
    """Return False if a budget in tours gives the two different iterations, or none to count."""
    settings = sample.first.settings
    if not settings.tours:
        return True
    return bool(settings.iterations) and settings.iterations == baseline.first.settings.iterations


def _times(sample: Sample) -> dict[Round, float]:
    runs = sample.timed | sample.only_for_speedups
    return {
        key: run.seconds_per_iteration for key, run in runs.items() if run.seconds_per_iteration
    }
