"""This module turns ratios into a verdict on each metric, on each row, and on the whole."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.gate.metrics import INSTRUCTIONS, TIME, Metric, Thresholds
from mmas_bench.records.record import ChangedFunction
from mmas_bench.records.settings import RunSettings
from mmas_core import InputError
from mmas_reports.wording import sentences
from mmas_results.notes import (
    ComparedOnBusyHost,
    MoreRunsNeeded,
    Note,
    RevisionFailed,
    RevisionLacksFeature,
)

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
    def rules_out_regression(self) -> bool:
        """Whether the whole interval lies below the increase that counts."""
        return self.ratio.high <= 1 + self.threshold_percent / 100 and not self.is_regression

    @property
    def is_measured(self) -> bool:
        """Whether there is a ratio. A time budget gives none for the time, for example."""
        return not math.isnan(self.ratio.value)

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
    base_seconds: float | None = None  # the median time per iteration of the base, if interleaved
    # These are as in the new side's record, with the largest change first.
    counted_functions: tuple[ChangedFunction, ...] = ()
    sampled_functions: tuple[ChangedFunction, ...] | None = None  # None if it was not sampled

    @property
    def regressions(self) -> list[Metric]:
        """The metrics that got worse. More instructions do not count if the row got faster."""
        metrics = [metric for metric, each in self.judgements.items() if each.is_regression]
        if INSTRUCTIONS in metrics and self.judgements[TIME].verdict == TIME.if_lower:
            metrics.remove(INSTRUCTIONS)
        return metrics

    @property
    def is_regression(self) -> bool:
        """Whether any metric got worse."""
        return bool(self.regressions)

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
    not_run: list[str]  # the instruction sets that the host could not time

    @property
    def verdict(self) -> str:
        """The overall verdict, in which a regression of any metric reads "slower"."""
        if any(row.is_regression for row in self.rows):
            return TIME.if_higher
        if self.failures or not self.rows:
            return INCONCLUSIVE
        verdicts = set()
        for row in self.rows:
            for judgement in row.judgements.values():
                if judgement.is_measured:
                    verdicts.add(judgement.verdict)
        if TIME.if_lower in verdicts:
            return TIME.if_lower
        return INCONCLUSIVE if INCONCLUSIVE in verdicts else SAME

    @property
    def causes_of_missing_rows(self) -> list[Note]:
        """The notes that say why some planned rows have no verdict."""
        kinds = (RevisionFailed, RevisionLacksFeature)
        return self.failures + [note for note in self.notes if isinstance(note, kinds)]

    @property
    def advice(self) -> list[Note]:
        """What the comparison could have missed and how to find out, if anything is undecided."""
        runs = max((row.runs_to_decide for row in self.rows), default=0)
        if not runs:
            return []
        on_one_thread = [row for row in self.rows if row.labels.threads == 1]
        are_all_decided = not any(row.runs_to_decide for row in on_one_thread)
        note = MoreRunsNeeded(
            runs=runs,
            is_interleaved=self.is_interleaved,
            unseen_percent=self._largest_unseen_slowdown(),
            is_host_busy=any(isinstance(note, ComparedOnBusyHost) for note in self.notes),
            are_one_thread_rows_decided=bool(on_one_thread) and are_all_decided,
        )
        return [note]

    def _largest_unseen_slowdown(self) -> float | None:
        """Return the largest slowdown, in percent, that a row with an undecided time could hide.

        It is infinite if such a row could hide any slowdown, and None if there is no such row.
        """
        times = [row.judgements[TIME] for row in self.rows]
        percents = [time.detectable_percent for time in times if time.is_undecided]
        if any(math.isnan(percent) for percent in percents):
            return math.inf
        return max(percents, default=None)


def check_has_rows(comparison: Comparison) -> None:
    """Raise InputError if nothing was compared, unless that is because the new side failed."""
    if comparison.rows or comparison.failures:
        return
    causes = sentences(comparison.causes_of_missing_rows)
    raise InputError(" ".join(["no row could be compared.", *causes]))
