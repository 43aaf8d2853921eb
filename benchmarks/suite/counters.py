"""Table I's counters as costs, since asv takes a higher value as worse.

Each source has benchmarks of its own, so that no history mixes two ways of measuring.
What a host cannot measure is NaN, which asv shows as skipped.
"""

import math
from statistics import fmean

from .common import WHOLE_TOUR_KERNELS, WIDEST_ISA
from .studies import Records, run_study, runs_of

_SOURCES = ["perf", "vtune", "trace"]
_MOST_LANES = 16

_Records = dict[str, Records]  # by source


def _value(metric: str, records: _Records, source: str, kernel: str, isa: str) -> float:
    profiles = [run for run in runs_of(records[source], kernel, isa) if run["kind"] == "profile"]
    value = profiles[0]["counters"][metric]["value"] if profiles else None
    return math.nan if value is None else float(value)


class Counters:
    """On uniform-318, with the CPU's widest instruction set alone, since tracing is slow."""

    version = "1"
    params = (WHOLE_TOUR_KERNELS, WIDEST_ISA)
    param_names = ("kernel", "isa")
    timeout = 600
    unit = "share"

    def setup_cache(self) -> _Records:
        return {name: run_study(baseline="serial", runs=1, counters=name) for name in _SOURCES}

    def track_l1_miss_ratio_perf(self, records: _Records, kernel: str, isa: str) -> float:
        return 1 - _value("l1_hit_ratio", records, "perf", kernel, isa)

    def track_l1_miss_ratio_vtune(self, records: _Records, kernel: str, isa: str) -> float:
        return 1 - _value("l1_hit_ratio", records, "vtune", kernel, isa)

    def track_l1_miss_ratio_trace_modelled(self, records: _Records, kernel: str, isa: str) -> float:
        return 1 - _value("l1_hit_ratio", records, "trace", kernel, isa)

    def track_unused_lanes_perf(self, records: _Records, kernel: str, isa: str) -> float:
        return 1 - _value("vector_intensity", records, "perf", kernel, isa) / _MOST_LANES

    def track_unused_lanes_vtune(self, records: _Records, kernel: str, isa: str) -> float:
        return 1 - _value("vector_intensity", records, "vtune", kernel, isa) / _MOST_LANES

    def track_unused_lanes_trace(self, records: _Records, kernel: str, isa: str) -> float:
        return 1 - _value("vector_intensity", records, "trace", kernel, isa) / _MOST_LANES

    def track_idle_share_thread_clocks(self, records: _Records, kernel: str, isa: str) -> float:
        runs = [run for source in records for run in runs_of(records[source], kernel, isa)]
        usages = [run["measurements"]["thread_usage"] for run in runs if run["kind"] == "timing"]
        return 1 - fmean(usages) if usages else math.nan
