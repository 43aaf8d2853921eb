"""How a comparison is printed."""

import math
from collections import Counter

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.gate.verdicts import WORSE, Comparison
from mmas_reports.digits import fixed, interval
from mmas_reports.formats import Table
from mmas_reports.names import algorithm_name, with_combination

_HEADER = "Algorithm Instance ISA Threads List Rounds Time Speed Detects Length Tours"


def as_json(comparison: Comparison) -> dict[str, object]:
    def numbers(ratio: Estimate, name: str) -> dict[str, object]:
        return {key: _or_null(n) for key, n in ratio.columns(name).items()}

    rows = [
        {
            **row.labels._asdict(),
            "runs": row.runs,
            **numbers(row.time, "ratio"),
            "verdict": row.verdicts[0],
            "detectable_percent": _or_null(row.detectable_percent),
            **numbers(row.length, "length_ratio"),
            "quality_verdict": row.verdicts[1],
        }
        for row in comparison.rows
    ]
    return {
        "verdict": comparison.verdict,
        "base": comparison.base,
        "new": comparison.new,
        "threshold_percent": comparison.thresholds.time,
        "quality_threshold_percent": comparison.thresholds.length,
        "rows": rows,
        "notes": comparison.notes + comparison.advice,
        "failures": comparison.failures,
    }


def _or_null(number: float) -> float | None:
    return None if math.isnan(number) else number


def as_table(comparison: Comparison) -> Table:
    def cell(ratio: Estimate) -> str:
        if math.isnan(ratio.low) or ratio.low == ratio.high:
            return fixed(ratio.value, 2)
        if ratio.high > 1000 * ratio.low:
            return f"{ratio.value:.2f} (too few runs)"
        decimals = 2 if ratio.high - ratio.low > 0.02 else 3
        return f"{fixed(ratio.value, decimals)} {interval(ratio.low, ratio.high, decimals)}"

    rows = [
        [
            with_combination(algorithm_name(row.labels.algorithm), row.labels.combination),
            *(str(label or "") for label in row.labels[1:-1]),
            str(row.runs),
            cell(row.time),
            row.verdicts[0],
            fixed(row.detectable_percent, 0) + "%" * (not math.isnan(row.detectable_percent)),
            cell(row.length),
            row.verdicts[1],
        ]
        for row in comparison.rows
    ]
    counts = Counter(row.verdicts[0] for row in comparison.rows)
    tally, thresholds = [f"{n} {word}" for word, n in counts.most_common()], comparison.thresholds
    if worse := sum(WORSE in row.verdicts for row in comparison.rows):
        tally.append(f"{worse} with worse tours")
    return Table(
        f"{comparison.verdict.title()}: {comparison.new} against {comparison.base} "
        f"(rows: {', '.join(tally) or 'none'})",
        _HEADER.split(),
        rows,
        3,
        [
            *comparison.failures,
            *comparison.advice,
            "Time and length are new over base. The intervals hold together with 95% confidence.",
            "Detects: the least slowdown that the row would have shown.",
            f"Changes under {thresholds.time:g}% in time and {thresholds.length:g}% in length "
            "do not count.",
            *comparison.notes,
        ],
    )
