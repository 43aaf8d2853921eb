"""The metrics are the quantities that the gate judges: time, tour length and instructions.

Every metric is a cost, and its ratio is the new side's over the base's. To judge something more,
add a `Metric` to `METRICS`, and give it a threshold.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean, median
from typing import NamedTuple

from mmas_bench.analysis.intervals import Estimate, geometric_mean, trimmed_geometric_mean
from mmas_bench.gate import folder_ratios
from mmas_bench.gate.folder_ratios import FolderSample
from mmas_bench.records.record import Measurements


class RoundPair(NamedTuple):
    """The measurements of both sides in one round."""

    base: Measurements
    new: Measurements


@dataclass(frozen=True, kw_only=True)
class Metric:
    """One quantity that the gate compares, with its rules and its words."""

    name: str  # as `bisect --by` takes it
    # The verdicts for a ratio that is significantly below 1, and above 1. Above is a regression.
    if_lower: str
    if_higher: str
    # The keys in the JSON output.
    ratio_key: str
    verdict_key: str
    threshold_key: str
    # The ratio from runs that were interleaved, with its 95% interval.
    interleaved_ratio: Callable[[list[RoundPair]], Estimate]
    # The ratio from two result folders. Its interval allows for the given number of tests.
    # It is None if studies do not measure the metric.
    folder_ratio: Callable[[FolderSample, FolderSample, int], Estimate] | None
    is_exact: bool = False  # it has no noise, so one measurement decides it


def _interleaved_time_ratio(rounds: list[RoundPair]) -> Estimate:
    """Return the trimmed geometric mean of the rounds' time ratios.

    The mean is trimmed because now and then a burst of noise hits one side for a whole round.
    """
    return trimmed_geometric_mean([_time_ratio_in_round(base, new) for base, new in rounds])


def _time_ratio_in_round(base: Measurements, new: Measurements) -> float:
    """Return the geometric mean, over the round's colonies, of the median ratio of paired turns.

    The median is used because a turn that the host interrupts is far off.
    """
    log_ratios = []
    for base_turns, new_turns in zip(base.turn_seconds, new.turn_seconds, strict=True):
        turn_pairs = zip(base_turns, new_turns, strict=True)
        turn_ratios = [new_seconds / base_seconds for base_seconds, new_seconds in turn_pairs]
        log_ratios.append(median(math.log(ratio) for ratio in turn_ratios))
    return math.exp(fmean(log_ratios))


def _interleaved_length_ratio(rounds: list[RoundPair]) -> Estimate:
    """Return the geometric mean of the rounds' length ratios.

    Both sides of a round have the same seed. A length of 0 counts as 1, so that it has a ratio.
    """
    return geometric_mean([max(new.length, 1) / max(base.length, 1) for base, new in rounds])


def _instruction_ratio(rounds: list[RoundPair]) -> Estimate:
    """Return the ratio of the counts, which are in the first round if the row has any.

    The ratio is exact if both sides found the same tour. Otherwise they did different work, and
    another seed could give another ratio, so there is no interval.
    """
    base, new = rounds[0]
    if not (base.instructions and new.instructions):
        return Estimate()
    ratio = new.instructions / base.instructions
    if base.counted_tour_sha256 != new.counted_tour_sha256:
        return Estimate(ratio)
    return Estimate(ratio, low=ratio, high=ratio)


TIME = Metric(
    name="time",
    if_lower="faster",
    if_higher="slower",
    ratio_key="ratio",
    verdict_key="verdict",
    threshold_key="threshold_percent",
    interleaved_ratio=_interleaved_time_ratio,
    folder_ratio=folder_ratios.time_ratio,
)
LENGTH = Metric(
    name="quality",
    if_lower="better",
    if_higher="worse",
    ratio_key="length_ratio",
    verdict_key="quality_verdict",
    threshold_key="quality_threshold_percent",
    interleaved_ratio=_interleaved_length_ratio,
    folder_ratio=folder_ratios.length_ratio,
)
INSTRUCTIONS = Metric(
    name="instructions",
    if_lower="fewer",
    if_higher="more",
    ratio_key="instruction_ratio",
    verdict_key="instruction_verdict",
    threshold_key="instruction_threshold_percent",
    interleaved_ratio=_instruction_ratio,
    folder_ratio=None,
    is_exact=True,
)
METRICS = (TIME, LENGTH, INSTRUCTIONS)

# The metrics that a comparison judges, each with the smallest change that counts, in percent.
Thresholds = dict[Metric, float]
