"""From records to the rows of Table I. Runs of different series are never pooled."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from statistics import fmean
from typing import Any

import pandas as pd

from mmas_bench.counter_summary import counter_columns, counter_notes, counters_of
from mmas_bench.intervals import Estimate, geometric_mean
from mmas_bench.runs import Json
from mmas_profiling.interface import THREAD_USAGE

_CLOCK_TOLERANCE = 0.1
_PROCESS_START_SECONDS = 0.05
_FEW_ITERATIONS = 20


def summarise(records: list[Json]) -> pd.DataFrame:
    """One row for each contender, instance and setting, with its baseline's figures beside it."""
    rows = []
    for series in grouped(records, lambda record: record["series"]):
        series.sort(key=lambda record: record["index"])
        own = [row for cell in grouped(series, _cell) for row in _cell_rows(cell)]
        algorithms = list(dict.fromkeys(row["algorithm"] for row in own))
        own.sort(key=lambda row: algorithms.index(row["algorithm"]))
        if len(series) < series[0]["planned"]:
            for row in own:
                row["notes"].append(
                    f"The study is unfinished: {len(series)} of {series[0]['planned']} runs."
                )
        rows += own
    return pd.DataFrame(rows)


def grouped(records: Iterable[Json], key: Callable[[Json], Hashable]) -> list[list[Json]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return list(groups.values())


def _cell(record: Json) -> Hashable:
    return record["instance"]["name"], record["settings"]["neighbors"]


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
    speedup, side = _ratio(baseline, runs), _side(runs)
    involved = list({record["index"]: record for record in runs + single + baseline}.values())
    notes = [
        *first["notes"],
        *counter_notes(runs + baseline),
        *_failures(involved),
        *_clock_notes(baseline),
    ]
    reported, wall = _by_round(runs, "reported_seconds"), _by_round(runs, "wall_seconds")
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
        **_ratio(baseline, single).columns("speedup_one_thread"),
        **(_ratio(single, runs) if single != runs else Estimate()).columns("thread_scaling"),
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
    times = _by_round(runs, "seconds_per_iteration")
    return {
        "runs": len(_by_round(runs, "length")),
        "iterations": _mean(runs, "iterations"),
        "seconds_per_iteration": geometric_mean(list(times.values())).value,
        "mean_length": _mean(runs, "length"),
        "tu_percent": 100 * _thread_usage(runs),
        **counter_columns(runs),
    }


def _thread_usage(runs: list[Json]) -> float:
    """A user's solver has it from the profiled run alone."""
    return counters_of(runs).get(THREAD_USAGE, {}).get("value") or _mean(runs, THREAD_USAGE)


def _by_round(runs: list[Json], key: str) -> dict[int, Any]:
    timed = [run for run in runs if run["kind"] == "timing" and run["status"] == "ok"]
    values = {run["round"]: run["measurements"].get(key) for run in timed}
    return {number: value for number, value in values.items() if value is not None}


def _mean(runs: list[Json], key: str) -> float:
    values = _by_round(runs, key).values()
    return fmean(values) if values else math.nan


def _ratio(slow: list[Json], fast: list[Json]) -> Estimate:
    """Each run is set against the one from its own round, which ran moments before or after."""
    if any(run["settings"]["seconds"] for run in fast):
        return Estimate()  # time per iteration depends on the iteration count, which then differs
    above, below = (_by_round(runs, "seconds_per_iteration") for runs in (slow, fast))
    return geometric_mean([above[number] / below[number] for number in above if number in below])


def _failures(runs: list[Json]) -> list[str]:
    failed = Counter(
        (run["settings"]["contender"], run["kind"], run["instance"]["name"], run["reason"])
        for run in runs
        if run["status"] != "ok"
    )
    return [
        f"{count} {kind} run{'s' * (count > 1)} of {contender} on {instance} failed: {reason}."
        for (contender, kind, instance, reason), count in failed.items()
    ]


def _clock_notes(baseline: list[Json]) -> list[str]:
    """ACOTSP reports CPU time, and the kernels wall time. Say where that matters."""
    cpu, wall = _by_round(baseline, "cpu_seconds"), _by_round(baseline, "wall_seconds")
    parted = [
        number
        for number in cpu
        if abs(wall[number] - cpu[number]) > _CLOCK_TOLERANCE * cpu[number] + _PROCESS_START_SECONDS
    ]
    notes = []
    if parted:
        notes.append(
            f"Noisy host: in {len(parted)} of {len(cpu)} ACOTSP runs on "
            f"{baseline[0]['instance']['name']}, wall and CPU time differ by over 10%."
        )
    if cpu and (baseline[0]["settings"]["iterations"] or math.inf) < _FEW_ITERATIONS:
        notes.append(
            "ACOTSP's time includes laying its first trails, about an eighth of an iteration, "
            f"which flatters a speed-up from fewer than {_FEW_ITERATIONS} iterations."
        )
    return notes
