"""This module imports a file of event counts that perf or VTune wrote on any host."""

from dataclasses import replace

from mmas_profiling.formulas import evaluate_for_unknown_cpu
from mmas_profiling.interface import THREAD_USAGE, ProfilingError, Reading
from mmas_profiling.perf_files import read_perf
from mmas_profiling.vtune_files import is_from_vtune, read_vtune


def import_counters(text: str) -> dict[str, Reading]:
    """Return a reading of each metric from the text of a perf or VTune file.

    Raise `ProfilingError` if the file is damaged or holds no event counts.
    """
    if is_from_vtune(text):
        source = "vtune"
        counts = read_vtune(text)
    else:
        source = "perf"
        counts = read_perf(text)
    if not counts:
        raise ProfilingError(
            "the file has no event counts. Give the output of `perf stat`, plain or with -x or "
            "-j, or the CSV from `vtune -report hw-events`"
        )
    readings = evaluate_for_unknown_cpu(counts, source)
    for metric, reading in readings.items():
        if reading.note:
            readings[metric] = replace(reading, note=f"imported; {reading.note}")
    readings[THREAD_USAGE] = Reading(None, source, "the file has no time per thread")
    return readings
