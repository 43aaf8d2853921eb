"""From two sides' ratios to a verdict."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from mmas_bench.analysis.intervals import Estimate

FASTER, SLOWER, SAME, INCONCLUSIVE = "faster", "slower", "same", "inconclusive"
BETTER, WORSE = "better", "worse"
_HOPELESS = 100  # times slower: a row that needs more can show nothing
_FEWEST_RUNS = 8  # to advise where there is no spread to go by


class Labels(NamedTuple):
    algorithm: str
    instance: str
    isa: str | None
    threads: int
    neighbors: int | None
    combination: str = ""  # of the other settings, where the study sweeps them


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
    tests: int = 1  # that the intervals allow for

    @property
    def verdicts(self) -> tuple[str, str]:
        """On time, and on tour length."""
        time = _judge(self.time, self.thresholds.time, FASTER, SLOWER)
        return time, _judge(self.length, self.thresholds.length, BETTER, WORSE)

    @property
    def detectable_percent(self) -> float:
        """The least slowdown that, with an interval this wide, would have read as slower."""
        if not self.time.value < _HOPELESS * self.time.low:
            return math.nan
        return max(100 * (self.time.value / self.time.low - 1), self.thresholds.time)

    @property
    def runs_to_decide(self) -> int:
        """An interval within half the threshold of its value always gives a verdict."""
        ratios = zip((self.time, self.length), self.thresholds, self.verdicts, strict=True)
        needed = [
            ratio.runs_for(percent / 2, self.tests) if ratio.error > 0 else _FEWEST_RUNS
            for ratio, percent, verdict in ratios
            if verdict == INCONCLUSIVE and ratio.runs
        ]
        return max([*needed, self.runs + 1]) if needed else 0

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
    remedy: str  # what to run to decide, with {runs} to fill in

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

    @property
    def advice(self) -> list[str]:
        """What the comparison could not have shown, and how to find out."""
        runs = max((row.runs_to_decide for row in self.rows), default=0)
        if self.verdict == SLOWER or not runs:
            return []
        timed = [row for row in self.rows if row.time.runs and row.verdicts[0] == INCONCLUSIVE]
        hidden = [row.detectable_percent for row in timed]
        size = "any size" if math.isnan(sum(hidden)) else f"{max(hidden, default=0):.0f}%"
        doubt = [f"A slowdown of {size} could have passed unseen."] * bool(hidden)
        return [" ".join([*doubt, f"To decide, {self.remedy.format(runs=runs)}."])]


def _judge(ratio: Estimate, threshold_percent: float, lower: str, higher: str) -> str:
    limit = 1 + threshold_percent / 100
    if ratio.low > 1 and ratio.value >= limit:
        return higher
    if ratio.high < 1 and ratio.value <= 1 / limit:
        return lower
    return SAME if 1 / limit <= ratio.low and ratio.high <= limit else INCONCLUSIVE
