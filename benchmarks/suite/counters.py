"""These benchmarks track Table I's counters, as costs, since asv takes a higher value as worse.

Each source has benchmarks of its own, so that no history mixes two ways of measuring.
What a host cannot measure is NaN, which asv shows as skipped.
"""

import math
from statistics import fmean

from .common import ISAS, WHOLE_TOUR_KERNELS
from .studies import Records, run_study, runs_of

_SOURCES = ["perf", "vtune", "trace"]
_MAX_LANES = 16

_Studies = dict[str, Records]  # the records of one study for each counter source


def _reading(metric: str, records: Records, kernel: str, isa: str) -> float:
    """Return a metric from the kernel's profiled run, or NaN if there is no such value."""
    profiled_runs = [run for run in runs_of(records, kernel, isa) if run["kind"] == "profile"]
    if not profiled_runs:
        return math.nan
    value = profiled_runs[0]["counters"][metric]["value"]
    return math.nan if value is None else float(value)


def _l1_miss_ratio(records: Records, kernel: str, isa: str) -> float:
    return 1 - _reading("l1_hit_ratio", records, kernel, isa)


def _share_of_unused_lanes(records: Records, kernel: str, isa: str) -> float:
    return 1 - _reading("vector_intensity", records, kernel, isa) / _MAX_LANES


class Counters:
    """The counters on uniform-318.

    Tracing is slow, so they are measured with the CPU's widest instruction set alone. The results
    for the other instruction sets are NaN.
    """

    version = "1"
    params = (WHOLE_TOUR_KERNELS, ISAS)
    param_names = ("kernel", "isa")
    timeout = 600
    unit = "share"

    def setup_cache(self) -> _Studies:
        """Run a study with each counter source. asv passes their records to each benchmark."""
        return {
            source: run_study(baseline="serial", runs=1, counters=source) for source in _SOURCES
        }

    def track_l1_miss_ratio_perf(self, studies: _Studies, kernel: str, isa: str) -> float:
        """Return 1 - L1HR, as perf counts it."""
        return _l1_miss_ratio(studies["perf"], kernel, isa)

    def track_l1_miss_ratio_vtune(self, studies: _Studies, kernel: str, isa: str) -> float:
        """Return 1 - L1HR, as VTune counts it."""
        return _l1_miss_ratio(studies["vtune"], kernel, isa)

    def track_l1_miss_ratio_trace_modelled(self, studies: _Studies, kernel: str, isa: str) -> float:
        """Return 1 - L1HR, as the trace source models it."""
        return _l1_miss_ratio(studies["trace"], kernel, isa)

    def track_unused_lanes_perf(self, studies: _Studies, kernel: str, isa: str) -> float:
        """Return 1 - VI/16, as perf counts it."""
        return _share_of_unused_lanes(studies["perf"], kernel, isa)

    def track_unused_lanes_vtune(self, studies: _Studies, kernel: str, isa: str) -> float:
        """Return 1 - VI/16, as VTune counts it."""
        return _share_of_unused_lanes(studies["vtune"], kernel, isa)

    def track_unused_lanes_trace(self, studies: _Studies, kernel: str, isa: str) -> float:
        """Return 1 - VI/16, as the trace source counts it."""
        return _share_of_unused_lanes(studies["trace"], kernel, isa)

    def track_idle_share_thread_clocks(self, studies: _Studies, kernel: str, isa: str) -> float:
        """Return 1 - TU, from the thread clocks in the timed runs of all the studies."""
        usages = []
        for records in studies.values():
            for run in runs_of(records, kernel, isa):
                if run["kind"] == "timing":
                    usages.append(run["measurements"]["thread_usage"])
        return 1 - fmean(usages) if usages else math.nan
