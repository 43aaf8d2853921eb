"""The conditions of a series in words: where it ran, on which clock, and at which settings."""

from collections.abc import Iterable

import pandas as pd

from mmas_reports.names import few_or_count, listed, paragraph, quoted, span
from mmas_results import notes
from mmas_results.columns import is_user_parameter
from mmas_results.labels import (
    DEFAULT_VARIANT,
    ISA_NAMES,
    algorithm_name,
    setting_value,
    settings_label,
)
from mmas_results.provenance import Provenance
from mmas_results.series import Clocks, Series
from mmas_results.terms import OPTIMUM, REFERENCE_LENGTH

UNKNOWN = "unknown"
COMMIT_DIGITS = 10

_FEW_ITERATIONS = 100  # with fewer, a colony is usually still improving fast
_STATED_SETTINGS = (
    "variant", "ants", "neighbors", "alpha", "beta", "rho", "q0", "elitist_ants", "ranks",
    "local_search", "deposit", "order", "heuristic",
)  # fmt: skip

# These only repeat what the study chose, so a report has nothing to explain.
_CHOICES_OF_THE_STUDY = (
    notes.TimeBudget,
    notes.CountersOff,
    notes.NoBaseline,
    notes.SetsNotProfiled,
)


def notes_to_show(series: Series) -> list[notes.Note]:
    """Return the notes that a report on the series shows."""
    return [note for note in series.notes if not isinstance(note, _CHOICES_OF_THE_STUDY)]


def has_speedups(series: Series) -> bool:
    """Return whether any contender has a speed-up over the baseline."""
    return not series.seconds and not rows_with_speedups(series).empty


def rows_with_speedups(series: Series) -> pd.DataFrame:
    """Return the rows of `series.main` that have a speed-up over the baseline."""
    main = series.main
    return main[(main["role"] == "contender") & main["speedup"].notna()]


def host_names(provenance: Provenance) -> str:
    """Return the name of the series' host, or the names of the hosts that shared it."""
    return ", ".join(provenance.hosts) or UNKNOWN


def short_commit(provenance: Provenance, digits: int = COMMIT_DIGITS) -> str:
    """Return the start of the commit's hash."""
    return provenance.commit[:digits] if provenance.commit else UNKNOWN


def series_label(series: Series) -> str:
    """Return a heading that tells a series from the others in one report."""
    provenance = series.provenance
    hosts = ", ".join(map(quoted, provenance.hosts)) or UNKNOWN
    return f"{hosts}: study {provenance.study}, commit {short_commit(provenance)}"


def is_on_harness_clock(clocks: Clocks) -> bool:
    """Return whether the harness timed the contenders, as it does under a time budget."""
    return bool(clocks.with_set_up or clocks.without_set_up)


def clock_sentence(clocks: Clocks) -> str:
    """Return a sentence on what the times of a time budget include."""
    if not is_on_harness_clock(clocks):
        return "Each contender was timed by its own clock, excluding initialisation."
    opening = "All contenders were timed by the same wall clock"
    if not clocks.without_set_up:
        return f"{opening}, including initialisation."
    if not clocks.with_set_up:
        return f"{opening}, excluding initialisation."
    included = listed(map(algorithm_name, clocks.with_set_up))
    excluded = listed(map(algorithm_name, clocks.without_set_up))
    return f"{opening}, which includes initialisation for {included} but not for {excluded}."


def reported_progress_sentence(series: Series) -> str:
    """Return that a program's progress is seen late, or nothing if all contenders are kernels."""
    if series.ranking.quality["kernel"].notna().all():
        return ""
    return (
        "An external solver's tour counts only from when the solver prints, writes or returns it, "
        "which may be later than it was found."
    )


def reference_sentences(frame: pd.DataFrame, key: str = "quality_relative_to") -> str:
    """Return what the gap is measured from, which the column `key` gives for each row."""
    sentences = []
    for reference, group in frame[frame[key] != OPTIMUM].groupby(key):
        instances = few_or_count(group["instance"], "instances")
        if reference == REFERENCE_LENGTH:
            sentences.append(
                f"On {instances}, the gap is measured from the reference length that is given for "
                "each instance, so a shorter tour has a negative gap."
            )
            continue
        sentences.append(
            f"No optimum is known for {instances}, so the gap there is measured from the "
            f"{reference}."
        )
    if not sentences:
        return "The gap is how much longer a tour is than the optimum."
    return paragraph(*sentences)


def tour_budget(series: Series) -> str:
    """Return the budget as in "1000 tours", or nothing if it is not in tours."""
    return counted_span(series.tour_budgets, "tour") if series.tour_budgets else ""


def has_few_iterations(series: Series) -> bool:
    """Return whether the budget on any instance is too few iterations to show final quality."""
    if series.seconds or series.tour_budgets:
        return False
    return bool((series.measures["iterations"] < _FEW_ITERATIONS).any())


def early_gaps_sentence(series: Series) -> str:
    """Return that the gaps are not final if the budget is a few iterations, and else nothing."""
    if not has_few_iterations(series):
        return ""
    return (
        "These gaps show early progress, not final tour quality: longer runs may lower them and "
        "change which contender is ahead."
    )


def shared_settings(frame: pd.DataFrame) -> dict[str, object]:
    """Return the settings that all contenders share, apart from kernels that the study named."""
    return _constant_settings(frame[~_is_named_kernel(frame)], _stated_settings(frame))


def settings_of_named_kernels(frame: pd.DataFrame) -> dict[str, dict[str, object]]:
    """Return for each kernel that the study named the settings that are not the shared ones."""
    shared = shared_settings(frame)
    settings_by_name = {}
    for name, rows in frame[_is_named_kernel(frame)].groupby("algorithm", sort=False):
        settings_by_name[str(name)] = {
            key: value
            for key, value in _constant_settings(rows, _stated_settings(frame)).items()
            if shared.get(key) != value
        }
    return settings_by_name


def has_other_variants(frame: pd.DataFrame) -> bool:
    """Return whether any row ran another variant than the default, which goes without saying."""
    return bool((frame["variant"].dropna() != DEFAULT_VARIANT).any())


def _is_named_kernel(frame: pd.DataFrame) -> pd.Series:
    """Return whether each row is a kernel, or ACOTSP, under a name that the study gave it."""
    is_renamed = frame["kernel"].notna() & (frame["kernel"] != frame["algorithm"])
    return is_renamed | frame["program"].notna() | frame["heuristic"].notna()


def _stated_settings(frame: pd.DataFrame) -> list[str]:
    settings = [*_STATED_SETTINGS, *filter(is_user_parameter, frame.columns)]
    if not has_other_variants(frame):
        settings.remove("variant")
    return settings


def _constant_settings(frame: pd.DataFrame, settings: list[str]) -> dict[str, object]:
    """Return those of the settings that have one value in all of the rows that take them."""
    constant = {}
    for setting in settings:
        rows = frame
        if setting == "deposit":  # no other variant has a choice of the tour that deposits
            rows = frame[frame["variant"] == DEFAULT_VARIANT]
        if rows[setting].nunique() == 1:
            constant[setting] = rows[setting].dropna().iloc[0]
    return constant


def swept_values(series: Series, frame: pd.DataFrame, setting: str) -> pd.Series:
    """Return the setting's values in the frame's rows of the contenders that sweep it."""
    value_counts = series.measures.groupby(["algorithm", "instance"])[setting].nunique()
    sweeping_algorithms = value_counts[value_counts > 1].index.get_level_values("algorithm")
    return frame[setting][frame["algorithm"].isin(sweeping_algorithms)].dropna()


def runs_needed_for_a_winner(quality: pd.DataFrame) -> int | None:
    """Return the runs that the test on one instance needs, if every entrant has fewer."""
    needed = quality["runs_needed"].min()
    return int(needed) if quality["runs"].max() < needed else None


def held_settings(series: Series, frame: pd.DataFrame, *varied: str) -> str:
    """Return a label of the values that the frame has of the swept settings, except `varied`."""
    values_by_setting = {}
    for setting in series.swept:
        if setting in varied:
            continue
        values = swept_values(series, frame, setting)
        if not values.empty:
            values_by_setting[setting] = listed(values.map(setting_value), "or")
    return settings_label(values_by_setting)


def settings_sentences(series: Series, frame: pd.DataFrame, *varied: str) -> str:
    """Return the frame's runs and settings, except `varied`, so that a figure can stand alone."""
    contenders = frame[frame["role"] == "contender"]
    baselines = frame[frame["role"] == "baseline"]
    sentences = [f"Each mean is from {counted_span(frame['runs'], 'run')}."]

    list_sizes = frame["neighbors"].dropna()
    if "neighbors" not in varied and not list_sizes.empty:
        sentences.append(f"Neighbour lists have {span(list_sizes)} entries.")

    if "threads" not in varied and not contenders.empty:
        threads = counted_span(contenders["threads"], "thread")
        if not baselines.empty:
            threads += f", and the baseline on {counted_span(baselines['threads'], 'thread')}"
        sentences.append(f"The contenders ran on {threads}.")

    isas = contenders["isa"].dropna()
    if "isa" not in varied and not isas.empty:
        sentences.append(f"The kernels used {listed(isas.map(ISA_NAMES))} code.")

    held = held_settings(series, frame, *varied, "neighbors")
    if held:
        sentences.append(f"The other settings are fixed at {held}.")
    return paragraph(*sentences)


def counted_span(numbers: Iterable[float], noun: str) -> str:
    """Return the range of the numbers with their noun, as in "1 thread" or "2 to 8 threads"."""
    distinct = set(numbers)
    return f"{span(distinct)} {noun if distinct == {1} else noun + 's'}"
