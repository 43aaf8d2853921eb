"""This module turns a profiled run's readings into estimates, and those into columns of tables.

A reading is one metric's value from the profiler. The metrics are the L1 hit ratio (L1HR), the
vectorisation intensity (VI), which is the mean number of active lanes in a vector instruction, and
the thread usage (TU). An estimate is a value with its 95% confidence interval.
"""

import math
from collections.abc import Mapping

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.records.record import Record
from mmas_profiling.interface import L1_HIT_RATIO, THREAD_USAGE, VECTOR_INTENSITY, Reading

# The trace models the L1 cache with a prefetcher and without. This quantity is from the latter.
L1HR_WITHOUT_PREFETCHING = "l1hr_percent_modelled_without_prefetching"

_QUANTITY_BY_METRIC = {
    L1_HIT_RATIO: "l1hr_percent",
    VECTOR_INTENSITY: "vi",
    THREAD_USAGE: "tu_percent",
}
_METRICS_IN_PERCENT = (L1_HIT_RATIO, THREAD_USAGE)  # their readings are shares, from 0 to 1

_NO_ESTIMATE = Estimate()


def counter_estimates(records: list[Record]) -> dict[str, Estimate]:
    """Return an estimate for each quantity that the first record with counters has a value for."""
    readings = next((record.counters for record in records if record.counters), {})
    estimates = {}
    for metric, reading in readings.items():
        if reading.value is None:
            continue
        scale = 100 if metric in _METRICS_IN_PERCENT else 1
        low, high = reading.low, reading.high
        if reading.is_upper_limit:  # the true value may be any lower one, so it supports no claim
            low, high = 0, reading.value
        estimates[_QUANTITY_BY_METRIC[metric]] = _estimate(reading, scale, reading.value, low, high)
        if "without_prefetching" in reading.details:
            estimates[L1HR_WITHOUT_PREFETCHING] = _estimate(
                reading,
                scale,
                value=reading.details["without_prefetching"],
                low=reading.details.get("without_prefetching_low"),
                high=reading.details.get("without_prefetching_high"),
            )
    return estimates


def _estimate(
    reading: Reading, scale: int, value: float, low: float | None, high: float | None
) -> Estimate:
    """Return these numbers times `scale`, as an estimate with the reading's source."""
    # The trace reads a metric in windows, which are short stretches of the program's instructions.
    # The interval of such a reading is from the spread among its windows.
    windows = reading.details.get("windows", math.inf)
    return Estimate(
        value=scale * value,
        low=math.nan if low is None else scale * low,
        high=math.nan if high is None else scale * high,
        runs=1,
        source=reading.source,
        is_modelled=reading.modelled,
        degrees_of_freedom=max(1, windows - 1),
    )


def counter_columns(estimates: Mapping[str, Estimate]) -> dict[str, object]:
    """Return the columns on L1HR and VI that Table I and `runs.csv` share."""
    hit_ratio = estimates.get("l1hr_percent", _NO_ESTIMATE)
    without_prefetching = estimates.get(L1HR_WITHOUT_PREFETCHING, _NO_ESTIMATE)
    vector_intensity = estimates.get("vi", _NO_ESTIMATE)
    sources = []
    if hit_ratio.runs:
        sources.append(f"L1HR: {_source_label(hit_ratio)}")
    if vector_intensity.runs:
        sources.append(f"VI: {_source_label(vector_intensity)}")
    return {
        **hit_ratio.columns("l1hr_percent"),
        "l1hr_modelled": hit_ratio.is_modelled,
        L1HR_WITHOUT_PREFETCHING: without_prefetching.value,
        **vector_intensity.columns("vi"),
        "counter_source": "; ".join(sources) or "none",
    }


def _source_label(estimate: Estimate) -> str:
    if estimate.is_modelled:
        return f"{estimate.source} (modelled)"
    return estimate.source
