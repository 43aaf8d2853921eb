"""Records as one flat table."""

import pandas as pd

from mmas_bench.analysis.counter_summary import counter_columns
from mmas_bench.analysis.grouping import grouped, quality, reference_length, series_in, timed
from mmas_bench.runs import Json

_MEASUREMENTS = (
    "length", "seconds_per_iteration", "wall_seconds", "cpu_seconds", "construction_seconds",
    "update_seconds", "thread_usage", "peak_memory_bytes",
)  # fmt: skip


def tidy_runs(records: list[Json]) -> pd.DataFrame:
    rows = []
    for series in series_in(records):
        references = {
            runs[0]["instance"]["name"]: reference_length(runs)
            for runs in grouped(timed(series), lambda record: record["instance"]["name"])
        }
        rows += [_row(record, references) for record in series]
    return pd.DataFrame(rows)


def _row(record: Json, references: dict[str, tuple[float, str]]) -> Json:
    settings, instance = dict(record["settings"]), record["instance"]
    measured = record["measurements"] if timed([record]) else {}
    reference, name = references[instance["name"]] if measured else (0, None)
    return {
        "algorithm": settings.pop("contender"),
        "instance": instance["name"],
        **{key: record.get(key) for key in ("role", "kind", "round", "status", "reason")},
        **settings,
        "iterations": measured.get("iterations") or settings["iterations"],
        **{key: measured.get(key) for key in _MEASUREMENTS},
        "quality": quality(measured["length"], reference) if measured else None,
        "quality_relative_to": name,
        **counter_columns([record]),
        **{key: instance.get(key) for key in ("cities", "optimum", "content_hash")},
        "host": record["host"]["name"],
        "cpu": record["host"]["cpu"],
        **{key: record["build"].get(key) for key in ("version", "commit", "compiler")},
        **{key: record.get(key) for key in ("study", "series", "index", "baseline", "started")},
        "load_average": record.get("load_average"),
    }
