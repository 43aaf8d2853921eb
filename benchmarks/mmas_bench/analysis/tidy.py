"""Records as one flat table."""

import pandas as pd

from mmas_bench.analysis.counters import counter_columns, counter_estimates
from mmas_bench.analysis.samples import Reference, samples_in, series_in
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.record import Record

_SETTINGS = ("isa", "threads", "ants", "neighbors", "alpha", "beta", "rho", "deposit")
_MEASUREMENTS = (
    "length", "seconds_per_iteration", "wall_seconds", "cpu_seconds", "construction_seconds",
    "update_seconds", "thread_usage", "peak_memory_bytes",
)  # fmt: skip


def tidy_runs(records: list[Record]) -> pd.DataFrame:
    rows = []
    for series in series_in(records):
        references = {v.instance: sample.reference for v, sample in samples_in(series).items()}
        kept = set(map(id, latest_attempts(series)))
        for record in series:
            attempt = {"attempt": record.attempt, "is_superseded": id(record) not in kept}
            rows.append(_row(record, references[record.instance.name]) | attempt | _timing(record))
    return pd.DataFrame(rows)


def _timing(record: Record) -> dict[str, object]:
    measured = record.measurements
    return {
        "method": record.method if record.kind == "timing" else None,
        "repeats": record.repeats or 1,
        "surplus_seconds": measured and measured.surplus_seconds,
        "statistics_seconds": measured and measured.statistics_seconds,
        "kernel": record.settings.kernel,
        "length_checked": measured and record.is_checked,
        "clock": record.clock,
        "set_up_seconds": measured and measured.set_up_seconds,
        "late_seconds": measured and measured.late_seconds,
        "serial_seconds": measured and measured.serial_seconds,
    }


def _row(record: Record, reference: Reference) -> dict[str, object]:
    def fields(source: object, *keys: str) -> dict[str, object]:
        return {key: getattr(source, key) if source else None for key in keys}

    settings, measured = record.settings, record.measurements
    return {
        "algorithm": settings.contender,
        "instance": record.instance.name,
        **fields(record, "role", "kind", "round", "status", "reason"),
        **{key: settings.parameters.get(key) for key in (*_SETTINGS, "local_search")},
        "iterations": (measured and measured.iterations) or settings.iterations,
        **fields(settings, "seconds", "seed"),
        **fields(measured, *_MEASUREMENTS),
        "quality": measured and reference.quality(measured.length),
        "quality_relative_to": measured and reference.name,
        **counter_columns(counter_estimates([record])),
        **fields(record.instance, "cities", "optimum", "content_hash"),
        "host": record.host.name,
        "cpu": record.host.cpu,
        **fields(record.build, "version", "commit", "compiler"),
        **fields(record, "study", "series", "index", "baseline", "started", "load_average"),
        "lower_bound": record.instance.lower_bound,
        **fields(measured, "queued_seconds"),
        **fields(record, "governor", "turbo"),
        # Later settings come last, so that no column moves.
        **settings.all_parameters(),
    }
