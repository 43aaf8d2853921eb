"""A comparison as JSON, and as a table."""

import math
from collections import Counter

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.gate.metrics import LENGTH, TIME
from mmas_bench.gate.verdicts import Comparison, ComparisonRow
from mmas_reports.digits import fixed, interval
from mmas_reports.formats import Table
from mmas_reports.wording import sentence, sentences
from mmas_results.labels import algorithm_name, with_settings

_HEADER = "Algorithm Instance ISA Threads List Rounds Time Speed Detects Length Tours"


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
    notes = [
        *(sentence(failure) for failure in comparison.failures),
        *sentences(comparison.advice),
        "Time and length are new over base. The intervals hold together with 95% confidence.",
        "Detects: the least slowdown that the row would have shown.",
        f"Changes under {comparison.thresholds[TIME]:g}% in time and "
        f"{comparison.thresholds[LENGTH]:g}% in length do not count.",
        *sentences(comparison.notes),
    ]
    rows = [_cells(row) for row in comparison.rows]
    return Table(_title(comparison), _HEADER.split(), rows, 3, notes)


def _title(comparison: Comparison) -> str:
    time_verdicts = Counter(row.judgements[TIME].verdict for row in comparison.rows)
    counts = [f"{count} {verdict}" for verdict, count in time_verdicts.most_common()]
    with_worse_tours = sum(row.judgements[LENGTH].is_regression for row in comparison.rows)
    if with_worse_tours:
        counts.append(f"{with_worse_tours} with worse tours")
    return (
        f"{comparison.verdict.title()}: {comparison.new} against {comparison.base} "
        f"(rows: {', '.join(counts) or 'none'})"
    )


def _cells(row: ComparisonRow) -> list[str]:
    labels, time, length = row.labels, row.judgements[TIME], row.judgements[LENGTH]
    detectable = fixed(time.detectable_percent, 0)
    if not math.isnan(time.detectable_percent):
        detectable += "%"
    return [
        with_settings(algorithm_name(labels.algorithm), labels.combination),
        *(str(label or "") for label in labels[1:-1]),
        str(row.runs),
        _ratio_cell(time.ratio),
        time.verdict,
        detectable,
        _ratio_cell(length.ratio),
        length.verdict,
    ]


def _ratio_cell(ratio: Estimate) -> str:
    if math.isnan(ratio.low) or ratio.low == ratio.high:
        return fixed(ratio.value, 2)
    if ratio.high > 1000 * ratio.low:
        return f"{ratio.value:.2f} (too few runs)"
    decimals = 2 if ratio.high - ratio.low > 0.02 else 3
    return f"{fixed(ratio.value, decimals)} {interval(ratio.low, ratio.high, decimals)}"
