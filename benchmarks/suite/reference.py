"""ACOTSP itself, and each kernel's time relative to it from the same interleaved study."""

import math
import os
import shutil
from statistics import fmean, geometric_mean

from .common import WHOLE_TOUR_KERNELS, WIDEST_ISA
from .studies import Records, run_study, runs_of, times_of


class Acotsp:
    """On uniform-318, with the CPU's widest instruction set. Without ACOTSP all is NaN: skipped."""

    version = "2"
    timeout = 300

    def setup_cache(self) -> Records:
        if not (os.environ.get("ACOTSP") or shutil.which("acotsp")):
            return []
        return run_study(baseline="acotsp", runs=8, counters="none")

    def track_time_per_iteration(self, records: Records) -> float:
        return geometric_mean(times_of(records, "acotsp", None)) if records else math.nan

    def track_length(self, records: Records) -> float:
        lengths = [run["measurements"]["length"] for run in runs_of(records, "acotsp", None)]
        return fmean(lengths) if lengths else math.nan

    def track_kernel_time_over_acotsp(self, records: Records, kernel: str, isa: str) -> float:
        if not (times := times_of(records, kernel, isa)):
            return math.nan
        return geometric_mean(times) / self.track_time_per_iteration(records)

    track_time_per_iteration.unit = "seconds"  # type: ignore[attr-defined]
    track_length.unit = "tour length"  # type: ignore[attr-defined]
    track_kernel_time_over_acotsp.unit = "ratio"  # type: ignore[attr-defined]
    track_kernel_time_over_acotsp.params = (WHOLE_TOUR_KERNELS, WIDEST_ISA)  # type: ignore[attr-defined]
    track_kernel_time_over_acotsp.param_names = ("kernel", "isa")  # type: ignore[attr-defined]
