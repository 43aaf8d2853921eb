"""This module says in a sentence or a few what a comparison or a bisection found."""

from mmas_bench.gate.bisection import Bisection, CommitState
from mmas_bench.gate.git import RangeCommit
from mmas_bench.gate.metrics import INSTRUCTIONS, LENGTH, TIME, Metric
from mmas_bench.gate.verdicts import INCONCLUSIVE, Comparison, ComparisonRow, RowLabels
from mmas_reports.names import counted, listed, one_line
from mmas_results.labels import algorithm_name, with_settings
from mmas_results.notes import ChangedCodeNotRun

_REGRESSION_NAMES = {TIME: "slower", LENGTH: "worse tours", INSTRUCTIONS: "more instructions"}
_QUANTITY_NAMES = {TIME: "time", LENGTH: "tour length", INSTRUCTIONS: "instructions"}
_MOST_CANDIDATES_LISTED = 10


def headline(comparison: Comparison) -> str:
    """Return the overall verdict, the two sides, and a count of the rows' verdicts."""
    rows = comparison.rows
    worsened = [metric for metric in comparison.thresholds if _rows_regressed_in(rows, metric)]
    verdict = comparison.verdict
    if worsened:
        verdict = listed(_REGRESSION_NAMES[metric] for metric in worsened)

    time_verdicts = [row.judgements[TIME].verdict for row in rows]
    counts = [f"{time_verdicts.count(each)} {each}" for each in dict.fromkeys(time_verdicts)]
    text = (
        f"{verdict.capitalize()}: {comparison.new} against {comparison.base} "
        f"(rows by time: {', '.join(counts) or 'none'}"
    )
    for metric in worsened:
        if metric is not TIME:
            text += f"; {len(_rows_regressed_in(rows, metric))} with {_REGRESSION_NAMES[metric]}"
    text += ")"
    if any(isinstance(note, ChangedCodeNotRun) for note in comparison.notes):
        text += ". Some changed code was not run"
    return text


def worst_regression(comparison: Comparison) -> str:
    """Return how many rows regressed, and the largest regression of each metric."""
    regressed = [row for row in comparison.rows if row.is_regression]
    text = f"a regression in {len(regressed)} of {counted(len(comparison.rows), 'row')}"
    return f"{text}. {_largest_regressions(comparison)}"


def bisection_summary(bisection: Bisection) -> list[str]:
    """Return the answer of a bisection, as lines to print."""
    overall = bisection.overall
    if not bisection.watched:
        return [_why_nothing_was_searched(overall)]

    first_bad = bisection.first_bad
    if first_bad:
        lines = [f"The first bad commit is {_described(first_bad)}", *_effect_of(bisection)]
    else:
        lines = _undecided(bisection)
    followed = [
        f"the {listed(_QUANTITY_NAMES[metric] for metric in metrics)} of {_row_name(labels)}"
        for labels, metrics in bisection.watched.items()
    ]
    return [*lines, f"The search followed {'; '.join(followed)}."]


def _why_nothing_was_searched(overall: Comparison) -> str:
    sides = f"{overall.new} against {overall.base}"
    if overall.failures:
        return f"Cannot decide: runs of {overall.new} failed, and no other row shows a regression."
    if any(row.is_regression for row in overall.rows):
        return f"Nothing to search for: {sides} shows a regression, but not of the kind in `--by`."
    if overall.verdict == INCONCLUSIVE or overall.advice:
        return f"Cannot decide: {sides} shows no clear regression, and some rows are inconclusive."
    return f"Nothing to search for: {sides} shows no regression."


def _effect_of(bisection: Bisection) -> list[str]:
    """Return what the first bad commit did by itself."""
    confirmation = bisection.confirmation
    if confirmation is None:
        return []
    if any(row.is_regression for row in confirmation.rows):
        return [f"Against its parent: {_largest_regressions(confirmation)}"]
    return [
        f"It is the first commit with a regression against {bisection.overall.base}, but it shows "
        "none against its own parent. Earlier commits may each have added a little."
    ]


def _undecided(bisection: Bisection) -> list[str]:
    candidates = bisection.candidates
    lines = [f"Cannot decide: the first bad commit is one of these {len(candidates)}."]
    reasons = {
        step.commit: step.reason for step in bisection.steps if step.outcome is CommitState.SKIP
    }
    for commit in candidates[:_MOST_CANDIDATES_LISTED]:
        lines.append(f"  {_described(commit)}")
        if commit in reasons:
            lines.append(f"    skipped: {one_line(str(reasons[commit]))}")
    if len(candidates) > _MOST_CANDIDATES_LISTED:
        lines.append(f"  and {len(candidates) - _MOST_CANDIDATES_LISTED} more")
    return lines


def _described(commit: RangeCommit) -> str:
    return f'{commit.short_hash}, "{one_line(commit.subject)}" ({commit.date}).'


def _largest_regressions(comparison: Comparison) -> str:
    """Return a sentence on the largest regression of each metric that has one."""
    sentences = []
    for metric in comparison.thresholds:
        rows = _rows_regressed_in(comparison.rows, metric)
        if not rows:
            continue
        # The lower end of the interval keeps a very noisy row from being called the largest.
        row = max(rows, key=lambda row: row.judgements[metric].ratio.low)
        percent = 100 * (row.judgements[metric].ratio.value - 1)
        text = f"{_row_name(row.labels)} has {percent:.1f}% more {_QUANTITY_NAMES[metric]}"
        if metric is TIME:
            text = f"{_row_name(row.labels)} takes {percent:.1f}% more time"
        elif metric is LENGTH:
            text = f"{_row_name(row.labels)} finds {percent:.1f}% longer tours"
        sentences.append(f"{text}{_where_it_grew(row, metric)}.")
    return " ".join(sentences)


def _where_it_grew(row: ComparisonRow, metric: Metric) -> str:
    """Return a phrase that names the function that grew most, or nothing if none is known."""
    if metric is LENGTH:
        return ""
    changes = row.counted_functions
    if metric is TIME and row.sampled_functions is not None:
        changes = row.sampled_functions
    elif metric is TIME and INSTRUCTIONS not in row.regressions:
        return ""
    for change in changes:
        if change.new > change.base:
            line = f" ({change.line})" if change.line else ""
            return f", with the largest growth in {change.function}{line}"
    return ""


def _rows_regressed_in(rows: list[ComparisonRow], metric: Metric) -> list[ComparisonRow]:
    return [row for row in rows if metric in row.regressions]


def _row_name(labels: RowLabels) -> str:
    name = with_settings(algorithm_name(labels.algorithm), labels.combination)
    details = [labels.isa, counted(labels.threads, "thread")]
    return f"{name} on {labels.instance} ({', '.join(filter(None, details))})"
