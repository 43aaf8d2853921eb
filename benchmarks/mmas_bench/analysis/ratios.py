"""Ratios of two samples' runs, round by round."""

from typing import TypeVar

from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.analysis.samples import Sample

_Key = TypeVar("_Key")


def paired_ratio(above: dict[_Key, float], below: dict[_Key, float]) -> Estimate:
    return geometric_mean([above[key] / below[key] for key in above if key in below])


def speedup(slow: Sample | None, fast: Sample) -> Estimate:
    # Time per iteration depends on the iteration count, which differs under a time budget.
    if slow is None or fast.first.settings.seconds:
        return Estimate()
    if slow.first.settings.is_partial != fast.first.settings.is_partial:
        return Estimate()
    ratio = paired_ratio(*(s.values(lambda run: run.seconds_per_iteration) for s in (slow, fast)))
    return ratio.after_stopping() if fast.first.precision and not fast.first.extra else ratio
