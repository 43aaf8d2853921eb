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
    if slow.traits.builds_whole_tours != fast.traits.builds_whole_tours:
        return Estimate()
    ratio = paired_ratio(*(s.values(lambda run: run.seconds_per_iteration) for s in (slow, fast)))
    if fast.first.extra:  # it gets no further rounds
        return ratio
    if fast.first.precision:
        return ratio.after_stopping()
    return ratio.after_sharing_time() if fast.first.minutes else ratio
