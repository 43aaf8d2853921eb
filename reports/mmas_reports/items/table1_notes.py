"""The notes beneath Table I, which say how, where and at which settings it was measured."""

import pandas as pd

from mmas_reports.conditions import COMMIT_DIGITS, UNKNOWN
from mmas_reports.frames import rows_of
from mmas_reports.names import listed, paragraph, setting_heading
from mmas_reports.tables.captions import INTERVALS, STATISTICS
from mmas_reports.tables.cells import Reason
from mmas_reports.tables.table import Caption, TableNote
from mmas_results.labels import algorithm_name, setting_value, settings_label
from mmas_results.notes import UncommittedChanges
from mmas_results.series import Series

# Each of these gets a column in Table I if it has several values there.
WHERE_AND_HOW = ("host", "isa", "threads", "neighbors")
SEARCH_SETTINGS = ("ants", "alpha", "beta", "rho", "deposit", "local_search")

# These are values in the columns `method` and `counter_source` of table1.csv.
_WHOLE_RUNS = "whole-runs"
_NO_SOURCE = "none"

_TOO_WIDE = Caption(
    "Too wide: the interval ends at over twice the value. The count is a rough guess at the runs "
    "that would bring it within 20%.",
    explains=Reason.TOO_WIDE,
)
_MODELLED = Caption(
    "* Modelled, not counted: sampled addresses in a simulated cache, from one without "
    "prefetching to one whose prefetcher is never late.",
    explains=Reason.MODELLED,
)


def table1_notes(series: Series, with_baseline: pd.DataFrame, varied: list[str]) -> list[TableNote]:
    """Return the captions of Table I, followed by the series' notes.

    `with_baseline` has the contenders' rows and the baseline's, and `varied` names the settings
    that have a column of their own.
    """
    frame = series.table1
    notes: list[TableNote] = [_speedup_caption(frame)]
    if frame["baseline_statistics_percent"].notna().any():
        notes.append(STATISTICS)
    notes.append(_method_caption(frame))
    notes += _settings_captions(frame, varied)
    if "order" not in varied:
        notes += _order_captions(series)
    notes.append(_study_caption(series))
    notes.append(_sources_caption(with_baseline))
    if with_baseline["l1hr_modelled"].any():
        notes.append(_MODELLED)
    if frame[["speedup_runs_needed", "speedup_one_thread_runs_needed"]].notna().any(axis=None):
        notes.append(_TOO_WIDE)
    # The caption on the study has mentioned any uncommitted changes.
    notes += [note for note in series.notes if not isinstance(note, UncommittedChanges)]
    return notes


def _values_in(joined: object) -> list[str]:
    """Return the values in a frame's cell that joins them with "; ". A missing cell has none."""
    return joined.split("; ") if isinstance(joined, str) else []


def _speedup_caption(frame: pd.DataFrame) -> Caption:
    """Return what the speed-ups are, if there are any, and what the ranges are."""
    if frame["speedup"].isna().all():
        return INTERVALS
    baseline = algorithm_name(frame["baseline"].iloc[0])
    baseline_threads = frame["baseline_threads"].dropna()
    if (baseline_threads == 1).all():
        threads = "one thread"
    elif (baseline_threads == frame["threads"][baseline_threads.index]).all():
        threads = "as many threads"
    else:
        threads = "as many threads, where it was run on as many,"
    return Caption(
        f"Speed-up: {baseline}'s time per iteration on {threads} over the kernel's. "
        f"{INTERVALS.text}"
    )


def _method_caption(frame: pd.DataFrame) -> Caption:
    """Return how the runs were timed.

    A row counts as timed in short turns only if every run of its contender and baseline was.
    """
    timed_whole = []
    for row in rows_of(frame[["algorithm", "method", "baseline_method"]]):
        if _WHOLE_RUNS in _values_in(row["method"]) + _values_in(row["baseline_method"]):
            timed_whole.append(algorithm_name(row["algorithm"]))
    if len(timed_whole) == len(frame):
        return Caption("Timed as whole runs, back to back.")
    if not timed_whole:
        return Caption("Timed in short turns.")
    return Caption(
        f"Timed in short turns, but some rows of {listed(timed_whole)} as whole runs, back to back."
    )


def _settings_captions(frame: pd.DataFrame, varied: list[str]) -> list[Caption]:
    """Return the settings that all rows share, and a caveat if some contender lacks a setting."""
    sentences = []
    for setting, value in _shared_values(frame, varied, "isa", "threads", "neighbors").items():
        sentences.append(f"{setting_heading(setting)}: {setting_value(value)}.")

    phrases = []
    parameters = _shared_values(frame, varied, "alpha", "beta", "rho")
    if parameters:
        phrases.append(settings_label(parameters))
    if _shared_values(frame, varied, "local_search").get("local_search"):
        phrases.append("local search")
    if phrases:
        sentences.append(f"{', '.join(phrases)}.")

    captions = [Caption(paragraph(*sentences))] if sentences else []
    if frame[["neighbors", "alpha", "beta", "rho", *varied]].isna().any(axis=None):
        caveat = "A setting holds only for those that take it."
        if varied and frame["speedup"].notna().any():
            caveat += " Any other is set against the baseline at its first value."
        captions.append(Caption(caveat))
    return captions


def _shared_values(frame: pd.DataFrame, varied: list[str], *settings: str) -> dict[str, object]:
    """Return the one value of each of these settings that is not varied, if any row takes it."""
    values_by_setting = {}
    for setting in settings:
        values = frame[setting].dropna()
        if setting not in varied and not values.empty:
            values_by_setting[setting] = values.iloc[0]
    return values_by_setting


def _order_captions(series: Series) -> list[Caption]:
    """Return a caption on each contender's order of the update, if any order is known."""
    frame = series.table1
    orders = dict(zip(frame["algorithm"], frame["order"], strict=True))
    orders.update(zip(frame["baseline"], frame["baseline_order"], strict=True))

    names_by_order: dict[str, list[str]] = {}
    for algorithm, chosen_order in orders.items():
        order = series.fixed_orders.get(algorithm, chosen_order)
        if pd.notna(order):
            names_by_order.setdefault(order, []).append(algorithm_name(algorithm))
    if not names_by_order:
        return []

    phrases = [f"{order} in {listed(names)}" for order, names in sorted(names_by_order.items())]
    text = f"Order of the update: {'; '.join(phrases)}."
    if len(phrases) > 1:
        text += " Tour lengths differ for that reason too."
    return [Caption(text)]


def _study_caption(series: Series) -> Caption:
    frame = series.table1
    first = frame.iloc[0]
    commit = first["commit"][:COMMIT_DIGITS] if isinstance(first["commit"], str) else UNKNOWN
    if series.provenance.has_uncommitted_changes:
        commit += " with uncommitted changes"
    return Caption(
        f"Study {first['study']} on {listed(frame['host'])}: {first['cpu']}, "
        f"{first['compiler']}, commit {commit}."
    )


def _sources_caption(frame: pd.DataFrame) -> Caption:
    """Return where the counters' values came from."""
    sources = []
    for joined in frame["counter_source"]:
        for source in _values_in(joined):
            if source != _NO_SOURCE and source not in sources:
                sources.append(source)
    sources.append("TU: thread clocks")
    return Caption(f"Sources: {'; '.join(sources)}.")
