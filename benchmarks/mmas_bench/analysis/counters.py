"""A profiled run's readings as estimates, and as the columns of Table I and of `runs.csv`."""

import math
from collections.abc import Mapping

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.records.record import Record
from mmas_profiling.interface import L1_HIT_RATIO, THREAD_USAGE, VECTOR_INTENSITY

_QUANTITIES = {
    L1_HIT_RATIO: ("l1hr_percent", 100),
    VECTOR_INTENSITY: ("vi", 1),
    THREAD_USAGE: ("tu_percent", 100),
}
PLAIN_MODEL = "l1hr_percent_modelled_without_prefetching"


def counter_estimates(records: list[Record]) -> dict[str, Estimate]:
    estimates = {}
    for metric, reading in next((run.counters for run in records if run.counters), {}).items():
        if reading.value is None:
            continue
        quantity, scale = _QUANTITIES[metric]
        found = {quantity: [reading.value, reading.low, reading.high]}
        if reading.is_upper_limit:  # so that no claim is supported by it
            found[quantity] = [reading.value, 0, reading.value]
        if "without_prefetching" in reading.details:
            keys = ("without_prefetching" + end for end in ("", "_low", "_high"))
            found[PLAIN_MODEL] = list(map(reading.details.get, keys))
        degrees_of_freedom = max(1, reading.details.get("windows", math.inf) - 1)
        for name, numbers in found.items():
            value, low, high = (math.nan if each is None else scale * each for each in numbers)
            origin = reading.source, reading.modelled
            estimates[name] = Estimate(
                value, low, high, 1, *origin, degrees_of_freedom=degrees_of_freedom
            )
    return estimates


def counter_columns(estimates: Mapping[str, Estimate]) -> dict[str, object]:
    l1, plain, vi = (estimates.get(key, Estimate()) for key in ("l1hr_percent", PLAIN_MODEL, "vi"))
    sources = [
        f"{name}: {reading.source}{' (modelled)' * reading.is_modelled}"
        for name, reading in (("L1HR", l1), ("VI", vi))
        if reading.runs
    ]
    return {
        **l1.columns("l1hr_percent"),
        "l1hr_modelled": l1.is_modelled,
        PLAIN_MODEL: plain.value,
        **vi.columns("vi"),
        "counter_source": "; ".join(sources) or "none",
    }
