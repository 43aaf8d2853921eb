"""The line that says how far to trust the answer."""

import pandas as pd

from mmas_reports.answer.on_speed import has_speedups, rows_with_speedups
from mmas_reports.conditions import counted_span, notes_to_show
from mmas_reports.digits import decimals_for
from mmas_reports.wording import merged
from mmas_reports.wording.on_series import USELESS_MARGIN_PERCENT
from mmas_results.notes import RoundsTooClose, Severity
from mmas_results.series import Series

_SIGNIFICANT_DIGITS = 2


def trust_line(series: Series) -> str:
    """Return a sentence on the number of runs, the width of the intervals and the gravest warning.

    The intervals are those of the speed-ups if the answer is about speed, and else of the gaps.
    """
    if has_speedups(series):
        rows = rows_with_speedups(series)
        runs = series.main["runs"]
        margins = 100 * (rows["speedup_high"] / rows["speedup"] - 1)
        intervals = _on_intervals(margins, "speed-up", "%", useless=USELESS_MARGIN_PERCENT)
        has_close_runs = any(isinstance(note, RoundsTooClose) for note in series.notes)
        if has_close_runs and margins.median() < USELESS_MARGIN_PERCENT:
            intervals += ", which may be too narrow if the machine was shared"
    else:
        rows = series.ranking.quality.dropna(subset="mean_length")
        if rows.empty:
            return "There is no result to trust, because no run finished."
        runs = rows["runs"] - rows["failed_runs"]
        margins = 100 * (rows["quality_high"] - rows["quality"])
        intervals = _on_intervals(margins, "gap", " percentage points")
    return (
        f"Each result is from {counted_span(runs, 'run')} per instance, {intervals}"
        f"{_on_warnings(series)}."
    )


def _on_intervals(margins: pd.Series, noun: str, unit: str, useless: float = float("inf")) -> str:
    """Return a clause on the intervals. A margin is how far one ends above its value, or NaN."""
    known = margins.dropna()
    if known.empty:
        return "so there are no confidence intervals"
    if known.median() >= useless:
        return f"and half or more of the {noun}s have 95% confidence intervals too wide to use"

    typical, widest = _rounded(known.median()), known.max()
    asides = []
    if widest >= useless:
        asides.append("some are too wide to use")
    elif _rounded(widest) != typical:
        asides.append(f"at most ±{_rounded(widest)}{unit if unit == '%' else ''}")
    if len(known) < len(margins):
        asides.append(f"some {noun}s have none")
    clause = f"and on one instance the 95% confidence interval of a {noun} is typically "
    clause += f"±{typical}{unit}"
    return f"{clause} ({'; '.join(asides)})" if asides else clause


def _rounded(margin: float) -> str:
    """Return a margin with two significant digits, but no more than two decimals."""
    return f"{margin:.{min(2, decimals_for(margin, _SIGNIFICANT_DIGITS))}f}"


def _on_warnings(series: Series) -> str:
    """Return a clause on the gravest warning, or nothing if there is no warning."""
    warnings = [note for note in merged(notes_to_show(series)) if note.severity is Severity.WARNING]
    if not warnings:
        return ""
    opening = "there is one warning"
    if len(warnings) > 1:
        opening = f"there are {len(warnings)} warnings, and the most serious is this"
    title = warnings[0].title
    return f"; {opening}: {title[0].lower()}{title[1:]}"
