"""The caveats that go with a series' numbers into every table and file."""

import pandas as pd

from mmas_reports.conditions import early_gaps_sentence, notes_to_show
from mmas_reports.frames import CONTENDER_ON_INSTANCE, Row, rows_of, text_keys
from mmas_reports.names import few_or_count
from mmas_reports.tables.table import Caption, CaptionKind
from mmas_results.labels import algorithm_name, setting_value
from mmas_results.notes import BusyHost, Note, Severity
from mmas_results.series import Series


def warnings_of(series: Series) -> list[Note]:
    """Return the warnings that a table of the series repeats in a file of its own."""
    return [note for note in notes_to_show(series) if note.severity is Severity.WARNING]


def early_gaps_captions(series: Series) -> list[Caption]:
    """Return a caption for a table of gaps if the runs were too short to show final quality."""
    text = early_gaps_sentence(series)
    return [Caption(text, kind=CaptionKind.CAUTION)] if text else []


def with_busy_host(series: Series, frame: pd.DataFrame) -> pd.DataFrame:
    """Return rows of the series' `measures`, with the column `busy_host`.

    It is true for each sample on an instance where the host was busy, unless Table I shows that
    neither the sample's runs nor its baseline's were affected.
    """
    busy_instances = {note.instance for note in series.notes if isinstance(note, BusyHost)}
    if not busy_instances:
        return frame.assign(busy_host=False)
    settings = list(dict.fromkeys(["isa", "threads", "neighbors", *series.swept]))

    def sample_key(row: Row, role: str, prefix: str = "") -> tuple[str, ...]:
        algorithm = row["baseline"] if prefix else row["algorithm"]
        values = [setting_value(row[prefix + setting]) for setting in settings]
        return (algorithm, role, row["instance"], row["host"], *values)

    unaffected = set()
    for row in rows_of(series.table1):
        if row["crowded_runs"] == 0:
            unaffected.add(sample_key(row, "contender"))
            unaffected.add(sample_key(row, "baseline", "baseline_"))
        if row["crowded_runs_one_thread"] == 0 and pd.notna(row["speedup_one_thread"]):
            unaffected.add(sample_key(row | {"threads": 1}, "contender"))
    is_busy = [
        row["instance"] in busy_instances and sample_key(row, row["role"]) not in unaffected
        for row in rows_of(frame)
    ]
    return frame.assign(busy_host=is_busy)


def with_busy_host_by_sample(series: Series, frame: pd.DataFrame) -> pd.DataFrame:
    """Return rows that rest on the timed runs of drawn samples, with the column `busy_host`."""
    measures = with_busy_host(series, series.measures)
    sample = dict.fromkeys([*CONTENDER_ON_INSTANCE, "isa", "threads", "neighbors", *series.swept])
    columns = [column for column in sample if column in frame]
    busy_samples = set(text_keys(measures[measures["busy_host"]], columns))
    return frame.assign(busy_host=[key in busy_samples for key in text_keys(frame, columns)])


def busy_host_sentence(frame: pd.DataFrame) -> str:
    """Return a sentence for the caption of a figure that has rows from a busy host, or nothing."""
    if "busy_host" not in frame or not frame["busy_host"].any():
        return ""
    instances = few_or_count(frame["instance"][frame["busy_host"]], "instances")
    return f"Some times on {instances} are unreliable, because the host was busy."


def unverified_sentence(frame: pd.DataFrame) -> str:
    """Return whose lengths were not verified, for a result that has no cell to mark, or nothing."""
    is_unverified = [is_verified is False for is_verified in frame["length_checked"].tolist()]
    if not any(is_unverified):
        return ""
    names = few_or_count(frame["algorithm"][is_unverified].map(algorithm_name), "contenders")
    return f"The tour lengths of {names} were reported by the solver and not verified."
