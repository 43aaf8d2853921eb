"""The caveats that go with a series' numbers into every table and file."""

import pandas as pd

from mmas_reports.conditions import notes_to_show
from mmas_reports.frames import Row, rows_of
from mmas_results.labels import setting_value
from mmas_results.notes import BusyHost, Note, Severity
from mmas_results.series import Series


def warnings_of(series: Series) -> list[Note]:
    """Return the warnings that a table of the series repeats in a file of its own."""
    return [note for note in notes_to_show(series) if note.severity is Severity.WARNING]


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
