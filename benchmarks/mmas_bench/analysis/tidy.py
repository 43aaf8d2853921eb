"""This module turns records into one flat table, which `runs.csv` and `load_results` give.

The table has a row for each run. Its `quality` is the tour's length over the reference length that
`quality_relative_to` names. A run is superseded if its round was later done again, or if
the study has changed and no longer has the run.
"""

import pandas as pd

from mmas_bench.analysis.counters import (
    L1HR_WITHOUT_PREFETCHING,
    counter_columns,
    counter_estimates,
)
from mmas_bench.analysis.samples import Reference, given_reference, samples_in, series_in
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.record import Record, Standing
from mmas_bench.records.settings import SETTINGS
from mmas_results.columns import is_user_parameter

# `_COLUMNS` selects the columns of `runs.csv` and orders them. Users' scripts rely on that order,
# so a new column goes at the end.
# fmt: off
_RELEASED_COLUMNS = (
    "algorithm", "instance", "role", "kind", "round", "status", "reason",

    "isa", "threads", "ants", "neighbors", "alpha", "beta", "rho", "deposit", "local_search",
    "iterations", "seconds", "seed",

    "length", "seconds_per_iteration", "wall_seconds", "cpu_seconds",
    "construction_seconds", "update_seconds", "thread_usage", "peak_memory_bytes",
    "quality", "quality_relative_to",

    "l1hr_percent", "l1hr_percent_low", "l1hr_percent_high", "l1hr_modelled",
    L1HR_WITHOUT_PREFETCHING, "vi", "vi_low", "vi_high", "counter_source",

    "cities", "optimum", "content_hash", "host", "cpu", "version", "commit", "compiler",
    "study", "series", "index", "baseline", "started", "load_average",
    "lower_bound", "queued_seconds", "governor", "turbo", "order", "attempt",
    "is_superseded", "method", "repeats", "surplus_seconds", "statistics_seconds",
    "kernel", "length_checked", "clock", "set_up_seconds", "late_seconds", "serial_seconds",
)
# fmt: on
_LATER_SETTINGS = [name for name in SETTINGS if name not in _RELEASED_COLUMNS]
_COLUMNS = [
    *_RELEASED_COLUMNS,
    *_LATER_SETTINGS,
    "program",
    "heuristic",
    "tours",
    "set",
    "reference_length",
    "measured_in",
    "is_only_for_speedups",
]

# The fields of `Measurements` that are columns under their own names.
_MEASURED_FIELDS = (
    "length",
    "seconds_per_iteration",
    "wall_seconds",
    "cpu_seconds",
    "construction_seconds",
    "update_seconds",
    "thread_usage",
    "peak_memory_bytes",
    "queued_seconds",
    "surplus_seconds",
    "statistics_seconds",
    "set_up_seconds",
    "late_seconds",
    "serial_seconds",
)
_NOT_MEASURED: dict[str, object] = dict.fromkeys(
    [*_MEASURED_FIELDS, "quality", "quality_relative_to", "length_checked"]
)


def tidy_runs(records: list[Record]) -> pd.DataFrame:
    """Return a row for each record, including those that a later attempt has superseded."""
    rows = []
    for series in series_in(records):
        references = {key.instance: sample.reference for key, sample in samples_in(series).items()}
        latest_ids = {id(record) for record in latest_attempts(series)}
        for record in series:
            counts = id(record) in latest_ids or record.standing is Standing.ONLY_FOR_SPEEDUPS
            rows.append(
                _row(record, references.get(record.instance.name), is_superseded=not counts)
            )
    # The instance of a retired run may have changed since, so its own facts give its reference.
    for record in records:
        if record.is_retired:
            rows.append(_row(record, given_reference(record.instance), is_superseded=True))
    if not rows:
        return pd.DataFrame()
    user_parameters = dict.fromkeys(name for row in rows for name in row if is_user_parameter(name))
    return pd.DataFrame(rows, columns=[*_COLUMNS, *user_parameters])


def _row(record: Record, reference: Reference | None, *, is_superseded: bool) -> dict[str, object]:
    return {
        **_run_columns(record),
        **_measured_columns(record, reference),
        **counter_columns(counter_estimates([record])),
        **_provenance_columns(record),
        "is_superseded": is_superseded,
        "is_only_for_speedups": record.standing is Standing.ONLY_FOR_SPEEDUPS,
    }


def _run_columns(record: Record) -> dict[str, object]:
    """Return the columns that say what ran, how it was timed, and how it ended."""
    settings = record.settings
    iterations = settings.iterations
    if record.measurements and record.measurements.iterations:
        iterations = record.measurements.iterations
    return {
        "algorithm": settings.contender,
        **settings.flat(),
        "iterations": iterations,
        "role": record.role,
        "kind": record.kind,
        "round": record.round,
        "attempt": record.attempt,
        "method": record.method if record.kind == "timing" else None,
        "repeats": record.repeats or 1,
        "clock": record.clock,
        "status": record.status,
        "reason": record.reason,
    }


def _measured_columns(record: Record, reference: Reference | None) -> dict[str, object]:
    """Return the columns of a timed run's results. They are None for a failed or profiled run."""
    measured = record.measurements
    if measured is None:
        return _NOT_MEASURED
    return {
        **{name: getattr(measured, name) for name in _MEASURED_FIELDS},
        "quality": reference.quality(measured.length) if reference else None,
        "quality_relative_to": reference.name if reference else None,
        "length_checked": record.is_checked,
    }


def _provenance_columns(record: Record) -> dict[str, object]:
    """Return the columns on the run's instance, study, host and build."""
    return {
        "instance": record.instance.name,
        "cities": record.instance.cities,
        "optimum": record.instance.optimum,
        "lower_bound": record.instance.lower_bound,
        "content_hash": record.instance.content_hash,
        "set": record.instance.set_name,
        "reference_length": record.instance.reference_length,
        "measured_in": record.measured_in,
        "study": record.study,
        "series": record.series,
        "index": record.index,
        "baseline": record.baseline,
        "host": record.host.name,
        "cpu": record.host.cpu,
        "started": record.started,
        "load_average": record.load_average,
        "governor": record.governor,
        "turbo": record.turbo,
        "version": record.build.version,
        "commit": record.build.commit,
        "compiler": record.build.compiler,
    }
