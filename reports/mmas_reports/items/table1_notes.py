"""The notes beneath Table I, which say how, where and at which settings it was measured."""

import pandas as pd

from mmas_reports.conditions import COMMIT_DIGITS, UNKNOWN, has_other_variants, notes_to_show
from mmas_reports.frames import rows_of
from mmas_reports.names import listed, paragraph, setting_heading, span
from mmas_reports.tables.captions import INTERVALS, STATISTICS
from mmas_reports.tables.table import Caption, CaptionKind, TableNote
from mmas_results.labels import ISA_NAMES, algorithm_name, setting_value, settings_label
from mmas_results.notes import UncommittedChanges
from mmas_results.series import Series

# Each of these gets a column in Table I if it has several values there.
WHERE_AND_HOW = ("host", "isa", "threads", "neighbors")
SEARCH_SETTINGS = ("variant", "ants", "alpha", "beta", "rho", "deposit", "local_search")

# These are values in the columns `method` and `counter_source` of table1.csv.
_WHOLE_RUNS = "whole-runs"
_NO_SOURCE = "none"

_ORDER = Caption(
    "The order says whether the pheromone update deposits before it evaporates, or afterwards."
)
_DEFINITIONS = {
    "l1hr_percent": "L1HR is the share of memory accesses that the first-level data cache serves.",
    "vi": "VI is the mean number of active lanes in a vector instruction.",
    "tu_percent": "TU is the threads' mean CPU time as a share of the busiest thread's.",
}


def table1_notes(series: Series, with_baseline: pd.DataFrame, varied: list[str]) -> list[TableNote]:
    """Return the captions of Table I, followed by the series' notes.

    `with_baseline` has the contenders' rows and the baseline's, and `varied` names the settings
    that have a column of their own.
    """
    frame = series.table1
    notes: list[TableNote] = [_speedup_caption(frame)]
    definitions = [text for key, text in _DEFINITIONS.items() if with_baseline[key].notna().any()]
    if definitions:
        notes.append(Caption(paragraph(*definitions)))
    if frame["baseline_statistics_percent"].notna().any():
        notes.append(STATISTICS)
    notes.append(_method_caption(frame))
    notes += _settings_captions(frame, varied)
    if "order" not in varied:
        notes += _order_captions(series)
    else:
        notes.append(_ORDER)
    notes.append(_study_caption(series))
    notes.append(_sources_caption(with_baseline))
    notes += _runs_needed_captions(frame)
    # The caption on the study has mentioned any uncommitted changes.
    notes += [note for note in notes_to_show(series) if not isinstance(note, UncommittedChanges)]
    return notes


def _runs_needed_captions(frame: pd.DataFrame) -> list[Caption]:
    """Return a caption on the runs that would narrow the useless intervals, if there are any."""
    needed = pd.concat([frame["speedup_runs_needed"], frame["speedup_one_thread_runs_needed"]])
    if needed.isna().all():
        return []
    text = (
        f"A speed-up that is too uncertain to use would need roughly {span(needed.dropna())} runs "
        "for a confidence interval of ±20%."
    )
    return [Caption(text, kind=CaptionKind.BACKGROUND)]


def _conditions(text: str) -> Caption:
    return Caption(text, kind=CaptionKind.CONDITIONS)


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
        threads = "the same number of threads"
    else:
        threads = "the same number of threads, where it ran on that many"
    return Caption(
        f"The speed-up is {baseline}'s time per iteration on {threads}, divided by the "
        f"contender's. {INTERVALS.text}"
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
        return _conditions("Timed as whole runs, one after another.")
    if not timed_whole:
        return _conditions("Timed in short turns, alternating between the contenders.")
    return _conditions(
        "Timed in short turns, alternating between the contenders. Some rows of "
        f"{listed(timed_whole)} were timed as whole runs instead."
    )


def _settings_captions(frame: pd.DataFrame, varied: list[str]) -> list[Caption]:
    """Return the settings that all rows share, and a caveat if some contender lacks a setting."""
    sentences = []
    for setting, value in _shared_values(frame, varied, "isa", "threads", "neighbors").items():
        if setting == "isa":
            sentences.append(f"Instruction set: {ISA_NAMES[str(value)]}.")
        else:
            sentences.append(f"{setting_heading(setting)}: {setting_value(value)}.")

    phrases = []
    variant = ["variant"] if has_other_variants(frame) else []
    numbers = ["alpha", "beta", "rho", "q0", "elitist_ants", "ranks"]
    parameters = _shared_values(frame, varied, *variant, *numbers)
    if parameters:
        phrases.append(settings_label(parameters))
    if _shared_values(frame, varied, "local_search").get("local_search"):
        phrases.append("local search")
    if phrases:
        sentences.append(f"{', '.join(phrases)}.")

    captions = [_conditions(paragraph(*sentences))] if sentences else []
    if frame[["neighbors", "alpha", "beta", "rho", *varied]].isna().any(axis=None):
        caveat = "A setting applies only to the contenders that have it."
        if varied and frame["speedup"].notna().any():
            caveat += (
                " A contender without a setting is compared with the baseline at its first value."
            )
        captions.append(Caption(caveat, kind=CaptionKind.BACKGROUND))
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
    text = f"Order of the pheromone update: {'; '.join(phrases)}."
    if len(phrases) > 1:
        text += " The order may also affect tour length."
    return [Caption(text, kind=CaptionKind.BACKGROUND)]


def _study_caption(series: Series) -> Caption:
    frame = series.table1
    first = frame.iloc[0]
    commit = first["commit"][:COMMIT_DIGITS] if isinstance(first["commit"], str) else UNKNOWN
    if series.provenance.has_uncommitted_changes:
        commit += " with uncommitted changes"
    return _conditions(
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
    return _conditions(f"Sources: {'; '.join(sources)}.")
