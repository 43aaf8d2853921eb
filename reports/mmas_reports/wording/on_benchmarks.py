"""The words for asv's benchmarks, their parameters, and the size of a change in them."""

import math

import numpy as np

from mmas_results.history import REFERENCE_BENCHMARK, SECONDS, TOUR_LENGTH, Step
from mmas_results.labels import ISA_NAMES, algorithm_name

_COMMIT_DIGITS = 8
_AS_A_FACTOR_FROM = 2  # the ratio from which a percentage is hard to read

# The suite's titles are kept here, and not as asv's `pretty_name`, so that stored results get them.
_TIME_RATIO_TITLES = {
    "kernels.Relative.track_time_over_serial": "Time per iteration relative to serial",
    "reference.Acotsp.track_kernel_time_over_acotsp": "Time per iteration relative to ACOTSP",
}
_TITLES = _TIME_RATIO_TITLES | {
    REFERENCE_BENCHMARK: "ACOTSP's time per iteration",
    "reference.Acotsp.track_length": "ACOTSP's tour length",
    "instructions.Instructions.track_instructions": "Instruction count",
    "kernels.Phases.time_iteration": "Time of one iteration",
    "kernels.Variants.time_variant_iteration": "Time of one iteration of another variant",
    "kernels.Phases.time_100_updates": "Time of 100 trail updates",
    "kernels.Selection.time_50000_selections": "Time of 50,000 city selections",
    "kernels.Memory.peakmem_solve": "Peak memory",
    "kernels.Quality.track_length_after_64_iterations": "Tour length after 64 iterations",
    "kernels.LargeQuality.track_length_after_64_iterations": "Tour length on a large instance",
    "counters.Counters.track_l1_miss_ratio_perf": "L1 miss ratio, by perf",
    "counters.Counters.track_l1_miss_ratio_vtune": "L1 miss ratio, by VTune",
    "counters.Counters.track_l1_miss_ratio_trace_modelled": "L1 miss ratio, modelled from a trace",
    "counters.Counters.track_unused_lanes_perf": "Share of unused vector lanes, by perf",
    "counters.Counters.track_unused_lanes_vtune": "Share of unused vector lanes, by VTune",
    "counters.Counters.track_unused_lanes_trace": "Share of unused vector lanes, from a trace",
    "counters.Counters.track_idle_share_thread_clocks": "Share of time that threads are idle",
}
# By the prefix with which asv tells the kinds of benchmark apart.
_OPENINGS = {
    "time": "Time of",
    "timeraw": "Time of",
    "mem": "Memory of",
    "peakmem": "Peak memory of",
    "track": "Value of",
}
# The words for a rise and for a fall, by unit.
_DIRECTIONS = {
    SECONDS: ("slower", "faster"),
    TOUR_LENGTH: ("longer", "shorter"),
}


def short_hash(commit: str) -> str:
    """Return the start of a commit's hash, as asv shows it."""
    return commit[:_COMMIT_DIGITS]


def benchmark_title(benchmark: str, pretty_name: object) -> str:
    """Return a benchmark's title, such as "Time of read file (io.Csv)" for io.Csv.time_read_file.

    `pretty_name` is the title that its author gave it, if that is text.
    """
    if isinstance(pretty_name, str) and pretty_name:
        return pretty_name
    if benchmark in _TITLES:
        return _TITLES[benchmark]
    group, _, function = benchmark.rpartition(".")
    prefix, _, subject = function.partition("_")
    if prefix not in _OPENINGS or not subject:
        return benchmark
    title = f"{_OPENINGS[prefix]} {subject.replace('_', ' ')}"
    return f"{title} ({group})" if group else title


def parameter_words(parameters: str, parameter_names: str, without: str = "") -> str:
    """Return a choice of parameters in words, leaving out the one that `without` names."""
    names = parameter_names.split(", ")
    values = parameters.split(", ")
    if not parameters or len(names) != len(values):  # a value has a comma in it
        return parameters
    pairs = zip(names, values, strict=True)
    return ", ".join(_parameter(name, value) for name, value in pairs if name != without)


def _parameter(name: str, value: str) -> str:
    if name == "kernel":
        return algorithm_name(value)
    if name == "isa":
        return ISA_NAMES.get(value, value)
    if name == "instance":
        return value
    if name == "cities":
        return f"{value} cities"
    return f"{name} = {value}"


def direction_word(step: Step) -> str:
    """Return the word for the way that a step went, such as "slower"."""
    unit = SECONDS if step.case.benchmark in _TIME_RATIO_TITLES else step.unit
    rise, fall = _DIRECTIONS.get(unit, ("higher", "lower"))
    return rise if step.is_rise else fall


def percent_change(ratio: float) -> str:
    """Return how far a ratio is from 1, without a sign, as in "12%" or "0.034%"."""
    return f"{_rounded(abs(100 * (ratio - 1)))}%"


def signed_change(ratio: float) -> str:
    """Return a ratio as in "+12%", or no text if it is NaN."""
    if math.isnan(ratio):
        return ""
    return ("+" if ratio > 1 else "-") + percent_change(ratio)


def percent_or_factor(ratio: float) -> str:
    """Return a ratio above 1 as in "12%" or "a factor of 3.1"."""
    if ratio < _AS_A_FACTOR_FROM:
        return percent_change(ratio)
    return f"a factor of {_rounded(ratio)}"


def _rounded(number: float) -> str:
    """Return a positive number with two significant digits, or as a whole number from 10 on."""
    if number >= 10:
        return f"{number:,.0f}"
    return np.format_float_positional(number, precision=2, fractional=False, trim="-")
