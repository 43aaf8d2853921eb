"""Which records belong together."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.runs import Json

_Item = TypeVar("_Item")


def grouped(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def series_in(records: Iterable[Json]) -> list[list[Json]]:
    """Each in the order of its plan. Only a split study's series spans hosts."""

    def key(record: Json) -> Hashable:
        host = None if record.get("split") else record["host"]["name"]
        return record["series"], host, record["build"]["commit"]

    return [sorted(series, key=lambda run: run["index"]) for series in grouped(records, key)]


def cell_of(record: Json) -> Hashable:
    return record["instance"]["name"], record["settings"]["neighbors"]


def timed(records: Iterable[Json]) -> list[Json]:
    return [run for run in records if run["kind"] == "timing" and run["status"] == "ok"]


def by_round(runs: Iterable[Json], key: str) -> dict[int, Any]:
    values = {run["round"]: run["measurements"].get(key) for run in timed(runs)}
    return {number: value for number, value in values.items() if value is not None}


def time_ratios(slow: list[Json], fast: list[Json]) -> list[float]:
    """Each run is set against the one from its own round, which ran moments before or after."""
    if any(run["settings"]["seconds"] for run in fast):
        return []  # time per iteration depends on the iteration count, which then differs
    above, below = (by_round(runs, "seconds_per_iteration") for runs in (slow, fast))
    return [above[number] / below[number] for number in above if number in below]


def speedup(slow: list[Json], fast: list[Json]) -> Estimate:
    return geometric_mean(time_ratios(slow, fast))


def reference_length(runs: list[Json]) -> tuple[float, str]:
    """What tour quality is relative to, for one series' timed runs on one instance."""
    if optimum := runs[0]["instance"]["optimum"]:
        return optimum, "optimum"
    return min(run["measurements"]["length"] for run in runs), "best tour found"


def quality(length: float, reference: float) -> float:
    return max(length, 1) / max(reference, 1)  # cities at one point have tours of length 0
