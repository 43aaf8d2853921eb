"""In words, the conditions of a series: where it ran, on which clock, and at which settings."""

import pandas as pd

from mmas_reports.names import listed
from mmas_results import notes
from mmas_results.labels import algorithm_name, setting_value, settings_label
from mmas_results.provenance import Provenance
from mmas_results.series import Clocks, Series

UNKNOWN = "unknown"
OWN_CLOCKS = "Each side is on its own clock, without set-up."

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


def short_commit(provenance: Provenance, digits: int = 10) -> str:
    """Return the start of the commit's hash."""
    return provenance.commit[:digits] if provenance.commit else UNKNOWN


def series_label(series: Series) -> str:
    """Return a heading that tells a series from the others in one report."""
    provenance = series.provenance
    return f"{host_names(provenance)}: study {provenance.study}, commit {short_commit(provenance)}"


def provenance_facts(provenance: Provenance) -> dict[str, str]:
    """Return the rows of the table of provenance: each fact's name and its value."""
    instances = [f"{name} ({digest[:12]})" for name, digest in provenance.instance_hashes.items()]
    facts = {
        "Study": provenance.study,
        "Series": provenance.series,
        "Runs": f"{provenance.runs}, of which {provenance.failed_runs} failed",
        "Started": " to ".join(provenance.started or ()),
        "Host": host_names(provenance),
        "CPU": provenance.cpu,
        "Cores": (
            f"{provenance.physical_cores} physical, {provenance.logical_cores} logical, "
            f"{provenance.usable_cores} usable"
        ),
        "System": f"{provenance.system}, Python {provenance.python}",
        "Version": provenance.version,
        "Commit": provenance.commit,
        "Compiler": provenance.compiler,
        "Flags": provenance.flags,
        "Instances (content hash)": ", ".join(instances),
    }
    for contender, digest in provenance.program_hashes.items():
        facts[f"SHA-256 of {contender}"] = digest
    for contender, digests in provenance.file_hashes.items():
        for file, digest in digests.items():
            facts[f"SHA-256 of {contender}'s {file}"] = digest
    if provenance.governors:
        facts["Governor"] = ", then ".join(provenance.governors)
    if provenance.turbo_states:
        facts["Turbo"] = ", then ".join(map(setting_value, provenance.turbo_states))
    return {name: value or UNKNOWN for name, value in facts.items()}


def is_on_harness_clock(clocks: Clocks) -> bool:
    """Return whether the harness timed the contenders, as it does under a time budget."""
    return bool(clocks.with_set_up or clocks.without_set_up)


def clock_sentence(clocks: Clocks) -> str:
    """Return a sentence on what the times of a time budget include."""
    if not is_on_harness_clock(clocks):
        return OWN_CLOCKS
    if not clocks.without_set_up:
        set_up = "in it"
    elif not clocks.with_set_up:
        set_up = "not in it"
    else:
        counted = listed(map(algorithm_name, clocks.with_set_up))
        left_out = listed(map(algorithm_name, clocks.without_set_up))
        set_up = f"in it for {counted}, but not for {left_out}"
    return f"Every side is on the harness's clock, and set-up is {set_up}."


def held_settings(series: Series, rows: pd.DataFrame, *varied: str) -> str:
    """Return a label of the values that these rows have of the swept settings, except `varied`."""
    values_by_setting = {}
    for setting in series.swept:
        if setting in varied:
            continue
        value_counts = series.measures.groupby(["algorithm", "instance"])[setting].nunique()
        sweeping = value_counts[value_counts > 1].index.get_level_values("algorithm")
        values = rows[setting][rows["algorithm"].isin(sweeping)].dropna()
        if len(values):
            values_by_setting[setting] = listed(values.map(setting_value), "or")
    return settings_label(values_by_setting)
