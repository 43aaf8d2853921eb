"""From records to the rows of Table I. Runs of different series are never pooled."""

import math
from collections.abc import Iterable
from statistics import fmean

import pandas as pd

from mmas_bench.analysis import grouping
from mmas_bench.analysis.cautions import clock_notes, failures, series_notes
from mmas_bench.analysis.counter_summary import counter_columns, counter_notes, counters_of
from mmas_bench.analysis.grouping import by_round, cell_of, grouped, series_in
from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.runs import Json
from mmas_profiling.interface import THREAD_USAGE


def summarise(records: list[Json]) -> pd.DataFrame:
    """One row for each contender, instance and setting, with its baseline's figures beside it."""
    rows = []
    for series in series_in(records):
        listed = [record for record in series if not record.get("extra")]
        cells = grouped(listed, lambda record: (cell_of(record), record["host"]["name"]))
        own = [row for cell in cells for row in _cell_rows(cell)]
        algorithms = list(dict.fromkeys(row["algorithm"] for row in own))
        own.sort(key=lambda row: algorithms.index(row["algorithm"]))
        notes = series_notes(series)
        rows += [row | {"notes": row["notes"] + notes} for row in own]
    return pd.DataFrame(rows)


def _cell_rows(cell: list[Json]) -> Iterable[Json]:
    baseline = [record for record in cell if record["role"] == "baseline"]
    contenders = [record for record in cell if record["role"] == "contender"]
    for variant in grouped(
        contenders, lambda r: (r["settings"]["contender"], r["settings"]["isa"])
    ):
        by_threads = grouped(variant, lambda record: record["settings"]["threads"])
        single = [record for record in variant if record["settings"]["threads"] == 1]
        # The one-thread runs stand beside the others, in columns of their own.
        for runs in [runs for runs in by_threads if runs != single] or [single]:
            yield _row(runs, single, baseline)


def _row(runs: list[Json], single: list[Json], baseline: list[Json]) -> Json:
    first = runs[0]
    settings, instance = first["settings"], first["instance"]
    speedup, side = grouping.speedup(baseline, runs), _side(runs)
    involved = list({record["index"]: record for record in runs + single + baseline}.values())
    notes = [
        *first["notes"],
        *counter_notes(runs + baseline),
        *failures(involved),
        *clock_notes(baseline),
    ]
    reported, wall = by_round(runs, "reported_seconds"), by_round(runs, "wall_seconds")
    if any(reported[number] > wall[number] for number in reported):
        notes.append(
            f"{settings['contender']} reports more time than its process took: "
            "its pattern should pick wall-clock seconds."
        )
    if math.isnan(speedup.low) and not math.isnan(speedup.value):
        notes.append("A speed-up from one pair of runs has no interval.")
    return {
        "algorithm": settings["contender"],
        "instance": instance["name"],
        **{key: side[key] for key in ("l1hr_percent", "vi", "tu_percent")},
        **speedup.columns("speedup"),
        "baseline": first["baseline"],
        "counter_source": side["counter_source"],
        **grouping.speedup(baseline, single).columns("speedup_one_thread"),
        **(grouping.speedup(single, runs) if single != runs else Estimate()).columns(
            "thread_scaling"
        ),
        **{key: settings[key] for key in ("isa", "threads", "neighbors", "ants")},
        **side,
        **{f"baseline_{key}": value for key, value in _side(baseline).items()},
        "optimum": instance["optimum"],
        "cities": instance["cities"],
        **{key: settings[key] for key in ("alpha", "beta", "rho", "local_search", "seconds")},
        "study": first["study"],
        "series": first["series"],
        "host": first["host"]["name"],
        "cpu": first["host"]["cpu"],
        **{key: first["build"][key] for key in ("compiler", "commit")},
        "notes": notes,
    }


def _side(runs: list[Json]) -> Json:
    times = by_round(runs, "seconds_per_iteration")
    return {
        "runs": len(by_round(runs, "length")),
        "iterations": _mean(runs, "iterations"),
        "seconds_per_iteration": geometric_mean(list(times.values())).value,
        "mean_length": _mean(runs, "length"),
        "tu_percent": 100 * _thread_usage(runs),
        **counter_columns(runs),
    }


def _thread_usage(runs: list[Json]) -> float:
    """A user's solver has it from the profiled run alone."""
    return counters_of(runs).get(THREAD_USAGE, {}).get("value") or _mean(runs, THREAD_USAGE)


def _mean(runs: list[Json], key: str) -> float:
    values = by_round(runs, key).values()
    return fmean(values) if values else math.nan
