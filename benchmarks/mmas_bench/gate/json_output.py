"""This module makes the JSON that `compare` and `bisect` print. Its keys never change."""

import math

import msgspec

from mmas_bench.gate.bisection import Bisection, BisectStep
from mmas_bench.gate.metrics import INSTRUCTIONS, TIME
from mmas_bench.gate.verdicts import Comparison, ComparisonRow
from mmas_reports.wording import sentences


def comparison_as_json(comparison: Comparison) -> dict[str, object]:
    """Return what `compare --json` prints."""
    return {
        "verdict": comparison.verdict,
        "base": comparison.base,
        "new": comparison.new,
        **{metric.threshold_key: percent for metric, percent in comparison.thresholds.items()},
        "rows": [_row_as_json(row) for row in comparison.rows],
        "not_run": comparison.not_run,
        "notes": sentences(comparison.notes + comparison.advice),
        "failures": sentences(comparison.failures),
    }


def bisection_as_json(bisection: Bisection, summary: list[str]) -> dict[str, object]:
    """Return what `bisect --json` prints. `summary` is its answer in sentences."""
    first_bad = bisection.first_bad
    last_comparison = bisection.confirmation or bisection.overall
    return {
        "first_bad": first_bad.hash if first_bad else None,
        "subject": first_bad.subject if first_bad else None,
        "candidates": [commit.hash for commit in bisection.candidates],
        "summary": summary,
        "steps": [_step_as_json(step) for step in bisection.steps],
        "comparison": comparison_as_json(last_comparison),
    }


def _step_as_json(step: BisectStep) -> dict[str, object]:
    return {
        "commit": step.commit.hash,
        "subject": step.commit.subject,
        "outcome": step.outcome.value,
        "reason": step.reason,
    }


def _row_as_json(row: ComparisonRow) -> dict[str, object]:
    entries: dict[str, object] = {**row.labels._asdict(), "runs": row.runs}
    for metric, judgement in row.judgements.items():
        if metric.is_exact:
            entries[metric.ratio_key] = _null_for_nan(judgement.ratio.value)
            entries[metric.verdict_key] = judgement.verdict if judgement.is_measured else None
            continue
        for key, number in judgement.ratio.columns(metric.ratio_key).items():
            entries[key] = _null_for_nan(number)
        entries[metric.verdict_key] = judgement.verdict
        if metric is TIME:
            entries["detectable_percent"] = _null_for_nan(judgement.detectable_percent)
    if INSTRUCTIONS in row.judgements:
        entries["functions"] = [msgspec.to_builtins(each) for each in row.counted_functions]
    if row.sampled_functions is not None:
        entries["sampled_functions"] = [msgspec.to_builtins(each) for each in row.sampled_functions]
    return entries


def _null_for_nan(number: float) -> float | None:
    return None if math.isnan(number) else number
