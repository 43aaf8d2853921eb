"""The line that says how far to trust the answer."""

import pandas as pd

from mmas_reports.answer.phrases import which_speedups
from mmas_reports.conditions import (
    counted_span,
    has_few_iterations,
    has_speedups,
    notes_to_show,
    rows_with_speedups,
)
from mmas_reports.digits import decimals_for
from mmas_reports.names import counted, listed, paragraph, span
from mmas_reports.sets import has_only_sets, has_sets, instance_total, sizes
from mmas_reports.wording import merged
from mmas_reports.wording.on_series import USELESS_MARGIN_PERCENT
from mmas_results.notes import (
    OwnLocalSearch,
    PrecisionReached,
    PrecisionState,
    RoundsTooClose,
    Severity,
)
from mmas_results.series import Series

_SIGNIFICANT_DIGITS = 2
_ROUNDING_ERROR = 1e-9  # in percentage points

# With less than these, the line names the amount as a limit of the study.
_ENOUGH_INSTANCES = 10
_ENOUGH_RUNS = 10
_ENOUGH_SECONDS = 60


def trust_line(series: Series, *, is_beside_other_hosts: bool = False) -> str:
    """Return a line on the study's limits, the width of the intervals and the gravest warning.

    The intervals are those of the speed-ups if the answer is about speed, and else of the gaps.
    With `is_beside_other_hosts`, the report compares hosts, so one host is not named as a limit.
    """
    if has_speedups(series):
        rows = rows_with_speedups(series)
        runs = series.main["runs"] / sizes(series.main)
        margins = 100 * (rows["speedup_high"] / rows["speedup"] - 1)
        intervals = _on_intervals(
            margins,
            "speed-up",
            "%",
            _where(rows),
            useless=USELESS_MARGIN_PERCENT,
            which=which_speedups(series),
        )
        has_close_runs = any(isinstance(note, RoundsTooClose) for note in series.notes)
        if has_close_runs and margins.median() < USELESS_MARGIN_PERCENT:
            intervals += ", which may be too narrow if the machine was shared"
    else:
        rows = series.ranking.quality.dropna(subset="mean_length")
        if rows.empty:
            return "There is no result to trust, because no run finished."
        runs = (rows["runs"] - rows["failed_runs"]) / sizes(rows)
        margins = 100 * (rows["quality_high"] - rows["quality"])
        margins = margins.where(margins > _ROUNDING_ERROR)  # equal runs give no interval
        intervals = _on_intervals(margins, "gap", " percentage points", _where(rows))

    runs = runs.round().clip(lower=1)  # a set's failed runs leave a fraction
    only = "only " if runs.min() < _ENOUGH_RUNS and not has_only_sets(rows) else ""
    return paragraph(
        _on_limits(series, instance_total(rows), is_beside_other_hosts),
        _on_unlike_contenders(series),
        f"With {only}{counted_span(runs, 'run')} per instance, {intervals}.",
        _on_missed_precision(series),
        _on_warnings(series),
    )


def _where(rows: pd.DataFrame) -> str:
    """Return what one of the rows' confidence intervals is for."""
    if has_only_sets(rows):
        return "over a set's instances"
    return "on one instance or set" if has_sets(rows) else "on one instance"


def _on_limits(series: Series, instance_count: int, is_beside_other_hosts: bool) -> str:
    """Return a sentence on what the study's design leaves narrow, or nothing if it is broad."""
    limits = []
    if instance_count < max(_ENOUGH_INSTANCES, series.ranking.instances_needed):
        limits.append(counted(instance_count, "instance"))
    depends_on_the_host = has_speedups(series) or bool(series.seconds)
    if depends_on_the_host and len(series.provenance.hosts) == 1 and not is_beside_other_hosts:
        limits.append("one host")
    if series.seconds and series.seconds < _ENOUGH_SECONDS:
        limits.append(f"short runs ({series.seconds:g} s)")
    if has_few_iterations(series):
        iterations = counted_span(series.measures["iterations"].dropna(), "iteration")
        limits.append(f"short runs ({iterations})")
    return f"The result is limited to {listed(limits)}." if limits else ""


def _on_unlike_contenders(series: Series) -> str:
    """Return a sentence on what the contenders did not have in common, or else nothing."""
    differences = []
    if any(isinstance(note, OwnLocalSearch) for note in series.notes):
        differences.append("local searches")
    threads = series.ranking.quality.groupby("algorithm")["threads"].max()
    # An answer on speed gives both sides' threads, and iterations make threads irrelevant to tours.
    if series.seconds and threads.nunique() > 1:
        differences.append(f"numbers of threads ({span(threads)})")
    return f"The contenders have different {listed(differences)}." if differences else ""


def _on_missed_precision(series: Series) -> str:
    """Return a sentence if the runs ran out before the precision that the study asks for."""
    for note in series.notes:
        if not isinstance(note, PrecisionReached):
            continue
        if any(cell.state is PrecisionState.CAPPED for cell in note.cells):
            return f"The study missed its target precision of ±{note.asked_percent:g}%."
    return ""


def _on_intervals(
    margins: pd.Series,
    noun: str,
    unit: str,
    where: str,
    useless: float = float("inf"),
    which: str = "",
) -> str:
    """Return a clause on the intervals. A margin is how far one ends above its value, or NaN.

    `which` has any words that say which of the series' values the margins belong to.
    """
    known = margins.dropna()
    if known.empty:
        return "there are no confidence intervals"
    if known.median() >= useless:
        return f"half or more of the {noun}s{which} have 95% confidence intervals too wide to use"

    typical, widest = _rounded(known.median()), known.max()
    asides = []
    if widest >= useless:
        asides.append("some are too wide to use")
    elif _rounded(widest) != typical:
        asides.append(f"at most ±{_rounded(widest)}{unit if unit == '%' else ''}")
    if len(known) < len(margins):
        asides.append(f"some {noun}s have none")
    subject = f"a {noun}'s 95% confidence interval {where}"
    if which:
        subject = f"the 95% confidence interval of a {noun}{which}"
    clause = f"{subject} is typically ±{typical}{unit}"
    return f"{clause} ({'; '.join(asides)})" if asides else clause


def _rounded(margin: float) -> str:
    """Return a margin with two significant digits, but no more than two decimals."""
    return f"{margin:.{min(2, decimals_for(margin, _SIGNIFICANT_DIGITS))}f}"


def _on_warnings(series: Series) -> str:
    """Return a sentence on the gravest warning, or nothing if there is no warning."""
    warnings = [note for note in merged(notes_to_show(series)) if note.severity is Severity.WARNING]
    if not warnings:
        return ""
    opening = (
        "One warning" if len(warnings) == 1 else f"The most serious of {len(warnings)} warnings"
    )
    title = warnings[0].title
    return f"{opening}: {title[0].lower()}{title[1:]}."
