"""The two forms in which `compare` prints a comparison: as JSON, and as a table."""

import math
from collections import Counter

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.gate.metrics import LENGTH, TIME
from mmas_bench.gate.verdicts import Comparison, ComparisonRow
from mmas_reports.tables.cells import BLANK, Interval, Reason, TableCell, Text, exact, fixed
from mmas_reports.tables.table import (
    Caption,
    Column,
    Table,
    TableNote,
    label_column,
    number_column,
)
from mmas_reports.wording import sentence, sentences
from mmas_results.labels import algorithm_name, with_settings

_WIDEST_USEFUL_RATIO = 1000  # of an interval's upper end to its lower end
_NARROW_WIDTH = 0.02  # an interval no wider than this gets a third decimal


def as_json(comparison: Comparison) -> dict[str, object]:
    """Return what `compare --json` prints."""
    return {
        "verdict": comparison.verdict,
        "base": comparison.base,
        "new": comparison.new,
        **{metric.threshold_key: percent for metric, percent in comparison.thresholds.items()},
        "rows": [_row_as_json(row) for row in comparison.rows],
        "notes": sentences(comparison.notes + comparison.advice),
        "failures": [sentence(failure) for failure in comparison.failures],
    }


def _row_as_json(row: ComparisonRow) -> dict[str, object]:
    entries: dict[str, object] = {**row.labels._asdict(), "runs": row.runs}
    for metric, judgement in row.judgements.items():
        for key, number in judgement.ratio.columns(metric.ratio_key).items():
            entries[key] = _null_for_nan(number)
        entries[metric.verdict_key] = judgement.verdict
        if metric is TIME:
            entries["detectable_percent"] = _null_for_nan(judgement.detectable_percent)
    return entries


def _null_for_nan(number: float) -> float | None:
    return None if math.isnan(number) else number


def as_table(comparison: Comparison) -> Table:
    """Return the table for the terminal and for Markdown."""
    return Table(_title(comparison), _columns(comparison.rows), _notes(comparison))


def _title(comparison: Comparison) -> str:
    """Return the overall verdict, the two sides, and a count of the rows' verdicts."""
    time_verdicts = Counter(row.judgements[TIME].verdict for row in comparison.rows)
    counts = [f"{count} {verdict}" for verdict, count in time_verdicts.most_common()]
    with_worse_tours = sum(row.judgements[LENGTH].is_regression for row in comparison.rows)
    if with_worse_tours:
        counts.append(f"{with_worse_tours} with worse tours")
    return (
        f"{comparison.verdict.title()}: {comparison.new} against {comparison.base} "
        f"(rows: {', '.join(counts) or 'none'})"
    )


def _columns(rows: list[ComparisonRow]) -> list[Column]:
    all_labels = [row.labels for row in rows]
    times = [row.judgements[TIME] for row in rows]
    lengths = [row.judgements[LENGTH] for row in rows]
    names = [
        with_settings(algorithm_name(labels.algorithm), labels.combination) for labels in all_labels
    ]
    return [
        label_column("Algorithm", names),
        label_column("Instance", [labels.instance for labels in all_labels]),
        label_column("ISA", [labels.isa or "" for labels in all_labels]),
        number_column("Threads", [_setting_cell(labels.threads) for labels in all_labels]),
        number_column("List", [_setting_cell(labels.neighbors) for labels in all_labels]),
        number_column("Rounds", [exact(row.runs) for row in rows]),
        number_column("Time", [_ratio_cell(time.ratio) for time in times]),
        number_column("Speed", [Text(time.verdict) for time in times]),
        number_column("Detects", [fixed(time.detectable_percent, 0, unit="%") for time in times]),
        number_column("Length", [_ratio_cell(length.ratio) for length in lengths]),
        number_column("Tours", [Text(length.verdict) for length in lengths]),
    ]


def _setting_cell(count: int | None) -> TableCell:
    """Return a setting's value, or a blank if the contender does not take the setting."""
    return exact(count) if count else BLANK


def _ratio_cell(ratio: Estimate) -> TableCell:
    """Return a ratio, with its interval if it has one that is of any use."""
    if math.isnan(ratio.low) or ratio.low == ratio.high:
        return fixed(ratio.value, 2)
    interval = Interval(ratio.low, ratio.high)
    if ratio.high > _WIDEST_USEFUL_RATIO * ratio.low:
        return fixed(ratio.value, 2, interval).marked(Reason.TOO_FEW_RUNS)
    decimals = 2 if ratio.high - ratio.low > _NARROW_WIDTH else 3
    return fixed(ratio.value, decimals, interval)


def _notes(comparison: Comparison) -> list[TableNote]:
    # A table merges the notes of one kind. These are captions, so that each has its line.
    texts = [*map(sentence, comparison.failures), *sentences(comparison.advice)]
    return [
        *map(Caption, texts),
        Caption(
            "Time and Length are the new revision's values divided by the base's, so below 1 is "
            "better. Brackets give confidence intervals, which all hold together with 95% "
            "confidence."
        ),
        Caption("Detects is the smallest slowdown that the row's runs would have shown."),
        Caption(
            f"Changes under {comparison.thresholds[TIME]:g}% in time and "
            f"{comparison.thresholds[LENGTH]:g}% in length do not count."
        ),
        *comparison.notes,
    ]
