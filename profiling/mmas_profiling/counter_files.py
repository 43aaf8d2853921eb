"""Importing a file that perf or VTune wrote, on any host."""

from dataclasses import replace

from mmas_profiling.events import evaluate_foreign
from mmas_profiling.interface import THREAD_USAGE, ProfilingError, Reading
from mmas_profiling.perf_files import read_perf
from mmas_profiling.vtune_files import is_from_vtune, read_vtune


def import_counters(text: str) -> dict[str, Reading]:
    source = "vtune" if is_from_vtune(text) else "perf"
    if not (counts := read_vtune(text) if source == "vtune" else read_perf(text)):
        raise ProfilingError(
            "no event counts: expected the output of `perf stat`, plain or with -x or -j, "
            "or the CSV from `vtune -report hw-events`"
        )
    readings = {
        metric: replace(reading, note=reading.note and f"imported; {reading.note}")
        for metric, reading in evaluate_foreign(counts, source).items()
    }
    return readings | {THREAD_USAGE: Reading(None, source, "the file has no time per thread")}
