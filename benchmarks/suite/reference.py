"""These benchmarks measure ACOTSP, and each kernel's time relative to ACOTSP's.

All of them read one study, in which ACOTSP and the kernels take turns.
"""

import math
import os
import shutil
from statistics import fmean, geometric_mean

from .common import ISAS, WHOLE_TOUR_KERNELS, asv_attributes
from .studies import Records, run_study, runs_of, times_of


class Acotsp:
    """The benchmarks against ACOTSP, on uniform-318 and with the CPU's widest instruction set.

    The results for other instruction sets are NaN, which asv shows as skipped. Without ACOTSP,
    every result is.
    """

    version = "2"
    timeout = 300

    def setup_cache(self) -> Records:
        """Run the study once. asv passes its records to each benchmark."""
        if not (os.environ.get("ACOTSP") or shutil.which("acotsp")):
            return []
        return run_study(baseline="acotsp", runs=8, counters="none")

    @asv_attributes(unit="seconds")
    def track_time_per_iteration(self, records: Records) -> float:
        """Return the geometric mean of ACOTSP's time per iteration."""
        if not records:
            return math.nan
        return geometric_mean(times_of(records, "acotsp", None))

    @asv_attributes(unit="tour length")
    def track_length(self, records: Records) -> float:
        """Return the mean length of ACOTSP's tours."""
        lengths = [run["measurements"]["length"] for run in runs_of(records, "acotsp", None)]
        return fmean(lengths) if lengths else math.nan

    @asv_attributes(unit="ratio", params=(WHOLE_TOUR_KERNELS, ISAS), param_names=("kernel", "isa"))
    def track_kernel_time_over_acotsp(self, records: Records, kernel: str, isa: str) -> float:
        """Return the kernel's time per iteration over ACOTSP's."""
        times = times_of(records, kernel, isa)
        if not times:
            return math.nan
        return geometric_mean(times) / self.track_time_per_iteration(records)
