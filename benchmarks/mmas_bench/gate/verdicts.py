"""From two sides' ratios to a verdict."""

import math
from dataclasses import dataclass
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


class Thresholds(NamedTuple):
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
    thresholds: Thresholds

    @property
    def verdicts(self) -> tuple[str, str]:
        """On time, and on tour length."""
        time = _judge(self.time, self.thresholds.time, FASTER, SLOWER)
        return time, _judge(self.length, self.thresholds.length, BETTER, WORSE)

    @property
    def is_regression(self) -> bool:
        return SLOWER in self.verdicts or WORSE in self.verdicts


@dataclass(frozen=True)
class Comparison:
    base: str
    new: str
    thresholds: Thresholds
    rows: list[Row]
    notes: list[str]
    failures: list[str]  # of the new side

    @property
    def verdict(self) -> str:
        """Worse tours count as slower: they need more time for the same quality."""
        if any(row.is_regression for row in self.rows):
            return SLOWER
        words = {row.verdicts[0] for row in self.rows if not math.isnan(row.time.value)}
        words |= {row.verdicts[1] for row in self.rows}
        if self.failures or not self.rows:
            return INCONCLUSIVE
        return next((word for word in (FASTER, INCONCLUSIVE) if word in words), SAME)


def _judge(ratio: Estimate, threshold_percent: float, lower: str, higher: str) -> str:
    limit = 1 + threshold_percent / 100
    if ratio.low > 1 and ratio.value >= limit:
        return higher
    if ratio.high < 1 and ratio.value <= 1 / limit:
        return lower
    return SAME if 1 / limit <= ratio.low and ratio.high <= limit else INCONCLUSIVE
