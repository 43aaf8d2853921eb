"""From records to the rows of Table I. Runs of different series are never pooled."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from statistics import fmean
from typing import Any

import pandas as pd

from mmas_bench.intervals import Estimate, geometric_mean
from mmas_bench.runs import Json

_NO_COUNTERS = "L1HR and VI are missing: this version has no counter source."
_CLOCK_TOLERANCE = 0.1
_PROCESS_START_SECONDS = 0.05
_FEW_ITERATIONS = 20


def summarise(records: list[Json]) -> pd.DataFrame:
    """One row for each contender, instance and setting, with its baseline's figures beside it."""
    rows = []
    for series in _grouped(records, lambda record: record["series"]):
        series.sort(key=lambda record: record["index"])
        own = [row for cell in _grouped(series, _cell) for row in _cell_rows(cell)]
        algorithms = list(dict.fromkeys(row["algorithm"] for row in own))
        own.sort(key=lambda row: algorithms.index(row["algorithm"]))
        if len(series) < series[0]["planned"]:
            for row in own:
                row["notes"].append(
                    f"The study is unfinished: {len(series)} of {series[0]['planned']} runs."
                )
        rows += own
    return pd.DataFrame(rows)


def _grouped(records: Iterable[Json], key: Callable[[Json], Hashable]) -> list[list[Json]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return list(groups.values())


def _cell(record: Json) -> Hashable:
    return record["instance"]["name"], record["settings"]["neighbors"]


def _cell_rows(cell: list[Json]) -> Iterable[Json]:
    baseline = [record for record in cell if record["role"] == "baseline"]
    contenders = [record for record in cell if record["role"] == "contender"]
    for variant in _grouped(
        contenders, lambda r: (r["settings"]["contender"], r["settings"]["isa"])
    ):
        by_threads = _grouped(variant, lambda record: record["settings"]["threads"])
        single = [record for record in variant if record["settings"]["threads"] == 1]
        # The one-thread runs stand beside the others, in columns of their own.
        for runs in [runs for runs in by_threads if runs != single] or [single]:
            yield _row(runs, single, baseline)


def _row(runs: list[Json], single: list[Json], baseline: list[Json]) -> Json:
    first = runs[0]
    settings, instance = first["settings"], first["instance"]
    speedup = _ratio(baseline, runs)
    involved = list({record["index"]: record for record in runs + single + baseline}.values())
    notes = [*first["notes"], _NO_COUNTERS, *_failures(involved), *_clock_notes(baseline)]
    if math.isnan(speedup.low) and not math.isnan(speedup.value):
        notes.append("A speed-up from one pair of runs has no interval.")
    return {
        "algorithm": settings["contender"],
        "instance": instance["name"],
        "l1hr_percent": math.nan,
        "vi": math.nan,
        "tu_percent": 100 * _mean(runs, "thread_usage"),
        **_columns("speedup", speedup),
        "baseline": first["baseline"],
        "counter_source": "none",
        **_columns("speedup_one_thread", _ratio(baseline, single)),
        **_columns("thread_scaling", _ratio(single, runs) if single != runs else Estimate()),
        **{key: settings[key] for key in ("isa", "threads", "neighbors", "ants", "iterations")},
        **_side("", runs),
        **_side("baseline_", baseline),
        "optimum": instance["optimum"],
        "cities": instance["cities"],
        **{key: settings[key] for key in ("alpha", "beta", "rho")},
        "study": first["study"],
        "series": first["series"],
        "host": first["host"]["name"],
        "cpu": first["host"]["cpu"],
        **{key: first["build"][key] for key in ("compiler", "commit")},
        "notes": notes,
    }


def _side(prefix: str, runs: list[Json]) -> Json:
    times = _by_round(runs, "seconds_per_iteration")
    return {
        f"{prefix}runs": len(times),
        f"{prefix}seconds_per_iteration": geometric_mean(list(times.values())).value,
        f"{prefix}mean_length": _mean(runs, "length"),
    }


def _columns(name: str, estimate: Estimate) -> Json:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))


def _by_round(runs: list[Json], key: str) -> dict[int, Any]:
    values = {run["round"]: (run["measurements"] or {}).get(key) for run in runs}
    return {number: value for number, value in values.items() if value is not None}


def _mean(runs: list[Json], key: str) -> float:
    values = _by_round(runs, key).values()
    return fmean(values) if values else math.nan


def _ratio(slow: list[Json], fast: list[Json]) -> Estimate:
    """Each run is set against the one from its own round, which ran moments before or after."""
    above, below = (_by_round(runs, "seconds_per_iteration") for runs in (slow, fast))
    return geometric_mean([above[number] / below[number] for number in above if number in below])


def _failures(runs: list[Json]) -> list[str]:
    failed = Counter(
        (run["settings"]["contender"], run["instance"]["name"], run["reason"])
        for run in runs
        if run["status"] != "ok"
    )
    return [
        f"{count} run{'s' * (count > 1)} of {contender} on {instance} failed: {reason}."
        for (contender, instance, reason), count in failed.items()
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
    if cpu and baseline[0]["settings"]["iterations"] < _FEW_ITERATIONS:
        notes.append(
            "ACOTSP's time includes laying its first trails, about an eighth of an iteration, "
            f"which flatters a speed-up from fewer than {_FEW_ITERATIONS} iterations."
        )
    return notes
