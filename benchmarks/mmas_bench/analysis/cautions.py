"""What a reader of a series' numbers must be told."""

import math
from collections import Counter

from mmas_bench.analysis.grouping import by_round, cell_of, grouped
from mmas_bench.analysis.samples import variant_of
from mmas_bench.runs import Json

_CLOCK_TOLERANCE = 0.1
_PROCESS_START_SECONDS = 0.05
_FEW_ITERATIONS = 20
_NOISY_SPREAD = 1.25


def series_notes(series: list[Json]) -> list[str]:
    notes = failures([record for record in series if record.get("extra")])
    done, planned = len({record["index"] for record in series}), series[0]["planned"]
    if done < planned:
        notes.append(f"The study is unfinished: {done} of {planned} runs.")
    if any(len({r["host"]["name"] for r in cell}) > 1 for cell in grouped(series, cell_of)):
        notes.append(
            "Some settings moved to another host midway. Table I has a row for each host, "
            "and the figures and claims use the one with more runs."
        )
    return notes + _spread_notes(series)


def failures(runs: list[Json]) -> list[str]:
    failed = Counter(
        (run["settings"]["contender"], run["kind"], run["instance"]["name"], run["reason"])
        for run in runs
        if run["status"] != "ok"
    )
    return [
        f"{count} {kind} run{'s' * (count > 1)} of {contender} on {instance} failed: {reason}."
        for (contender, kind, instance, reason), count in failed.items()
    ]


def clock_notes(baseline: list[Json]) -> list[str]:
    """ACOTSP reports CPU time, and the kernels wall time. Say where that matters."""
    cpu, wall = by_round(baseline, "cpu_seconds"), by_round(baseline, "wall_seconds")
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


def _spread_notes(series: list[Json]) -> list[str]:
    samples = grouped(series, lambda record: (variant_of(record), record["host"]["name"]))
    times = [by_round(runs, "seconds_per_iteration").values() for runs in samples]
    spreads = [max(each) / min(each) for each in times if len(each) > 1]
    if not (noisy := sum(spread > _NOISY_SPREAD for spread in spreads)):
        return []
    return [
        f"Noisy runs: in {noisy} of {len(spreads)} settings, the slowest run took over "
        f"{_NOISY_SPREAD} times as long an iteration as the fastest (up to {max(spreads):.1f}). "
        "The command doctor looks for causes."
    ]
