"""From two sides' ratios to a verdict."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from mmas_bench.analysis.intervals import Estimate

FASTER, SLOWER, SAME, INCONCLUSIVE = "faster", "slower", "same", "inconclusive"
BETTER, WORSE = "better", "worse"


class Labels(NamedTuple):
    algorithm: str
    instance: str
    isa: str | None
    threads: int
    neighbors: int


@dataclass(frozen=True)
class Thresholds:
    """The smallest changes that count, in percent."""

    time: float
    length: float


@dataclass(frozen=True)
class Row:
    """Both ratios are new over base, with intervals that allow for all rows at once."""

    labels: Labels
    runs: int
    time: Estimate
    length: Estimate

    def time_verdict(self, thresholds: Thresholds) -> str:
        return _judge(self.time, thresholds.time, FASTER, SLOWER)

    def quality_verdict(self, thresholds: Thresholds) -> str:
        return _judge(self.length, thresholds.length, BETTER, WORSE)

    def is_regression(self, thresholds: Thresholds) -> bool:
        return self.time_verdict(thresholds) == SLOWER or self.quality_verdict(thresholds) == WORSE


@dataclass(frozen=True)
class Comparison:
    base: str
    new: str
    rows: list[Row]
    notes: list[str]
    failures: list[str] = field(default_factory=list)  # of the new side

    def verdict(self, thresholds: Thresholds) -> str:
        """Worse tours count as slower: they need more time for the same quality."""
        if any(row.is_regression(thresholds) for row in self.rows):
            return SLOWER
        times = {
            row.time_verdict(thresholds) for row in self.rows if not math.isnan(row.time.value)
        }
        is_open = any(row.quality_verdict(thresholds) == INCONCLUSIVE for row in self.rows)
        if self.failures or not self.rows:
            return INCONCLUSIVE
        if FASTER in times:
            return FASTER
        return INCONCLUSIVE if is_open or INCONCLUSIVE in times else SAME


def _judge(ratio: Estimate, threshold_percent: float, lower: str, higher: str) -> str:
    limit = 1 + threshold_percent / 100
    if ratio.low > 1 and ratio.value >= limit:
        return higher
    if ratio.high < 1 and ratio.value <= 1 / limit:
        return lower
    return SAME if 1 / limit <= ratio.low and ratio.high <= limit else INCONCLUSIVE
