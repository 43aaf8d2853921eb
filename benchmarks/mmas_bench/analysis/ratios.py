"""This module estimates the ratio of two samples from their runs in the same rounds.

A sample is the runs that differ only in their seed. A round is one run of each of the contenders
that are compared, with the same seed.

The runs of one round meet the same state of the host. A ratio within a round cancels what that
state does to both runs, so the interval is narrower than one from two independent samples.
"""

from typing import TypeVar

from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.analysis.samples import Sample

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
    ratio = paired_ratio(
        baseline.values(lambda run: run.seconds_per_iteration),
        sample.values(lambda run: run.seconds_per_iteration),
    )
    # A study with `precision` or `minutes` adds rounds where intervals are wide, and the interval
    # must allow for that. An extra sample, from an `[[also]]` table, never gets such rounds.
    if sample.first.extra:
        return ratio
    if sample.first.precision:
        return ratio.after_stopping()
    if sample.first.minutes:
        return ratio.after_sharing_time()
    return ratio
