"""The conditions of a series in words: where it ran, on which clock, and at which settings."""

import pandas as pd

from mmas_reports.names import listed, paragraph, span
from mmas_results import notes
from mmas_results.labels import ISA_NAMES, algorithm_name, setting_value, settings_label
from mmas_results.provenance import Provenance
from mmas_results.series import Clocks, Series
from mmas_results.terms import OPTIMUM

UNKNOWN = "unknown"
COMMIT_DIGITS = 10

# These explain gaps in Table I, so a report without that table leaves them out.
_NOTES_ON_TABLE1 = (notes.TimeBudget, notes.CountersOff, notes.NoBaseline)


def notes_to_show(series: Series) -> list[notes.Note]:
    """Return the notes that a report on the series shows."""
    if series.has_table1:
        return series.notes
    return [note for note in series.notes if not isinstance(note, _NOTES_ON_TABLE1)]


def host_names(provenance: Provenance) -> str:
    """Return the name of the series' host, or the names of the hosts that shared it."""
    return ", ".join(provenance.hosts) or UNKNOWN


def short_commit(provenance: Provenance, digits: int = COMMIT_DIGITS) -> str:
    """Return the start of the commit's hash."""
    return provenance.commit[:digits] if provenance.commit else UNKNOWN


def series_label(series: Series) -> str:
    """Return a heading that tells a series from the others in one report."""
    provenance = series.provenance
    return f"{host_names(provenance)}: study {provenance.study}, commit {short_commit(provenance)}"


def is_on_harness_clock(clocks: Clocks) -> bool:
    """Return whether the harness timed the contenders, as it does under a time budget."""
    return bool(clocks.with_set_up or clocks.without_set_up)


def clock_sentence(clocks: Clocks) -> str:
    """Return a sentence on what the times of a time budget include."""
    if not is_on_harness_clock(clocks):
        return "Each side is on its own clock, without set-up."
    if not clocks.without_set_up:
        set_up = "in it"
    elif not clocks.with_set_up:
        set_up = "not in it"
    else:
        counted = listed(map(algorithm_name, clocks.with_set_up))
        left_out = listed(map(algorithm_name, clocks.without_set_up))
        set_up = f"in it for {counted}, but not for {left_out}"
    return f"Every side is on the harness's clock, and set-up is {set_up}."


def reference_sentences(frame: pd.DataFrame, key: str = "quality_relative_to") -> str:
    """Return what tour quality is relative to, which the column `key` gives for each row."""
    sentences = []
    for reference, group in frame[frame[key] != OPTIMUM].groupby(key):
        instances = listed(group["instance"])
        sentences.append(
            f"No optimum is known for {instances}: quality is relative to the {reference}."
        )
    if not sentences:
        return "Quality is relative to the published optimum."
    return paragraph(*sentences)


def held_settings(series: Series, frame: pd.DataFrame, *varied: str) -> str:
    """Return a label of the values that the frame has of the swept settings, except `varied`."""
    values_by_setting = {}
    for setting in series.swept:
        if setting in varied:
            continue
        value_counts = series.measures.groupby(["algorithm", "instance"])[setting].nunique()
        sweeping_algorithms = value_counts[value_counts > 1].index.get_level_values("algorithm")
        values = frame[setting][frame["algorithm"].isin(sweeping_algorithms)].dropna()
        if not values.empty:
            values_by_setting[setting] = listed(values.map(setting_value), "or")
    return settings_label(values_by_setting)


def settings_sentences(series: Series, frame: pd.DataFrame, *varied: str) -> str:
    """Return the frame's runs and settings, except `varied`, so that a figure can stand alone."""
    contenders = frame[frame["role"] == "contender"]
    baselines = frame[frame["role"] == "baseline"]
    sentences = [f"Runs: {span(frame['runs'])}."]

    list_sizes = frame["neighbors"].dropna()
    if "neighbors" not in varied and not list_sizes.empty:
        sentences.append(f"Neighbours: {span(list_sizes)}.")

    if "threads" not in varied and not contenders.empty:
        threads = span(contenders["threads"])
        if not baselines.empty:
            threads += f"; the baseline has {span(baselines['threads'])}"
        sentences.append(f"Threads: {threads}.")

    isas = contenders["isa"].dropna()
    if "isa" not in varied and not isas.empty:
        sentences.append(f"Code: {listed(isas.map(ISA_NAMES))}.")

    held = held_settings(series, frame, *varied, "neighbors")
    if held:
        sentences.append(f"At {held}.")
    return paragraph(*sentences)
