"""This module turns ratios into a verdict on each metric, on each row, and on the whole."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.gate.metrics import TIME, Metric, Thresholds
from mmas_bench.records.settings import RunSettings
from mmas_results.notes import MoreRunsNeeded, Note

SAME = "same"
INCONCLUSIVE = "inconclusive"

_HOPELESS_FACTOR = 100  # a row that could only show a larger change than this can show nothing
_RUNS_TO_ADVISE = 8  # where there is no spread to estimate the needed runs from


class RowLabels(NamedTuple):
    """What a row compares. The field names are keys in the JSON output."""

    algorithm: str
    instance: str
    isa: str | None
    threads: int
    neighbors: int | None
    combination: str = ""  # a label of the other settings, where the study sweeps them

    @classmethod
    def of(cls, settings: RunSettings, instance: str, combination: str) -> Self:
        """Return the labels of the runs with these settings on this instance."""
        return cls(
            settings.contender,
            instance,
            settings.isa,
            settings.threads,
            settings.neighbors,
            combination,
        )


@dataclass(frozen=True)
class Judgement:
    """One metric's ratio in one row, new over base, and what follows from it."""

    metric: Metric
    ratio: Estimate  # its interval holds together with those of all the other tests
    threshold_percent: float
    tests: int = 1  # the number of tests that the interval allows for

    @property
    def verdict(self) -> str:
        """The metric's word for a change, or else SAME or INCONCLUSIVE.

        A change must be both significant and as large as the threshold. The sides are the same if
        the whole interval lies within the threshold.
        """
        ratio = self.ratio
        limit = 1 + self.threshold_percent / 100
        if ratio.low > 1 and ratio.value >= limit:
            return self.metric.if_higher
        if ratio.high < 1 and ratio.value <= 1 / limit:
            return self.metric.if_lower
        if 1 / limit <= ratio.low and ratio.high <= limit:
            return SAME
        return INCONCLUSIVE

    @property
    def is_regression(self) -> bool:
        """Whether the new side costs more."""
        return self.verdict == self.metric.if_higher

    @property
    def is_undecided(self) -> bool:
        """Whether the metric was measured, and more runs could give it a verdict."""
        return self.verdict == INCONCLUSIVE and self.ratio.runs > 0

    @property
    def detectable_percent(self) -> float:
        """The least increase that an interval this wide would have shown, or NaN if it is huge."""
        is_usable = self.ratio.value < _HOPELESS_FACTOR * self.ratio.low
        if not is_usable:
            return math.nan
        return max(100 * (self.ratio.value / self.ratio.low - 1), self.threshold_percent)

    @property
    def runs_to_decide(self) -> int:
        """The runs that bring the interval within half the threshold, which always decides."""
        if self.ratio.standard_error > 0:
            return self.ratio.runs_for_margin(self.threshold_percent / 2, self.tests)
        return _RUNS_TO_ADVISE


@dataclass(frozen=True)
class ComparisonRow:
    """One contender at one setting on one instance, judged by every metric."""

    labels: RowLabels
    runs: int
    judgements: dict[Metric, Judgement]

    @property
    def is_regression(self) -> bool:
        """Whether any metric got worse."""
        return any(judgement.is_regression for judgement in self.judgements.values())

    @property
    def runs_to_decide(self) -> int:
        """The runs that would give every metric a verdict, or 0 if each has one."""
        needed = [
            judgement.runs_to_decide
            for judgement in self.judgements.values()
            if judgement.is_undecided
        ]
        if not needed:
            return 0
        return max(max(needed), self.runs + 1)


def judged_row(
    labels: RowLabels, runs: int, ratios: dict[Metric, Estimate], thresholds: Thresholds, tests: int
) -> ComparisonRow:
    """Return the row for these ratios, whose intervals already allow for `tests` tests."""
    judgements = {
        metric: Judgement(metric, ratio, thresholds[metric], tests)
        for metric, ratio in ratios.items()
    }
    return ComparisonRow(labels, runs, judgements)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The result of the gate."""

    base: str
    new: str
    is_interleaved: bool
    thresholds: Thresholds
    rows: list[ComparisonRow]
    notes: list[Note]
    failures: list[Note]  # a note for each failure of the new side

    @property
    def verdict(self) -> str:
        """The overall verdict. Any regression reads "slower": worse tours take longer to match."""
        if any(row.is_regression for row in self.rows):
            return TIME.if_higher
        if self.failures or not self.rows:
            return INCONCLUSIVE
        verdicts = set()
        for row in self.rows:
            for judgement in row.judgements.values():
                if not math.isnan(judgement.ratio.value):  # a time budget gives no time ratio
                    verdicts.add(judgement.verdict)
        if TIME.if_lower in verdicts:
            return TIME.if_lower
        return INCONCLUSIVE if INCONCLUSIVE in verdicts else SAME

    @property
    def advice(self) -> list[Note]:
        """What the comparison could have missed and how to find out, if anything is undecided."""
        runs = max((row.runs_to_decide for row in self.rows), default=0)
        if self.verdict == TIME.if_higher or not runs:
            return []
        return [MoreRunsNeeded(runs, self.is_interleaved, self._largest_unseen_slowdown())]

    def _largest_unseen_slowdown(self) -> float | None:
        """Return the largest slowdown, in percent, that a row with an undecided time could hide.

        It is infinite if such a row could hide any slowdown, and None if there is no such row.
        """
        times = [row.judgements[TIME] for row in self.rows]
        percents = [time.detectable_percent for time in times if time.is_undecided]
        if any(math.isnan(percent) for percent in percents):
            return math.inf
        return max(percents, default=None)
