"""This module sums up samples as hot spots, and in the form that flame-graph tools read."""

import functools
import math
from collections import defaultdict

from mmas_profiling.interface import HotSpot
from mmas_profiling.spots.binaries import BinaryFunction
from mmas_profiling.spots.changes import FunctionCost
from mmas_profiling.spots.lines import SourceLines
from mmas_profiling.spots.samples import AddressSample, AddressSamples

_FEWEST_SAMPLES = 20
_MOST_FUNCTIONS = 30
_FEWEST_VECTOR_EXECUTIONS = 20
# A colder function gets no source line, since reading a large library's lines takes seconds.
_LEAST_SHARE_FOR_LINES = 0.01
# This is the quantile of the normal distribution for a two-sided 95% interval.
_Z_95 = 1.96
_MICROSECONDS_PER_SECOND = 1e6


def hot_spots(samples: AddressSamples, with_lines: bool = True) -> list[HotSpot]:
    """Return the functions with the most CPU time, hottest first.

    The list is empty if there are too few samples to say anything. Without `with_lines`, no debug
    information is read for lines, and each location is a binary and an offset.
    """
    if len(samples.taken) < _FEWEST_SAMPLES or not samples.total_seconds:
        return []
    samples_by_function = samples.by_function()
    intensities = _vector_intensities(samples)
    effective_samples = samples.effective_size
    source_lines_of = functools.cache(SourceLines)

    spots = []
    for function in _hottest_first(samples)[:_MOST_FUNCTIONS]:
        share = samples.seconds_by_function[function] / samples.total_seconds
        share_low, share_high = wilson_interval(share, effective_samples)

        binary = function.binary
        start = binary.part_at(hottest_address(samples_by_function[function])).start
        location = binary.describe_address(start) if binary.elf else binary.name
        if with_lines and share >= _LEAST_SHARE_FOR_LINES:
            location = source_lines_of(binary).at(start) or location

        spot = HotSpot(
            function=function.name,
            share=share,
            vector_intensity=intensities.get(function),
            location=location,
            binary=binary.name,
            share_low=share_low,
            share_high=share_high,
        )
        spots.append(spot)
    return spots


def function_costs(samples: AddressSamples) -> list[FunctionCost]:
    """Return the CPU seconds of every sampled function and of its lines, hottest first."""
    source_lines_of = functools.cache(SourceLines)
    costs = []
    for function, taken in samples.by_function().items():
        source_lines = source_lines_of(function.binary)
        start = source_lines.at(function.binary.part_at(hottest_address(taken)).start)
        file = start.rpartition(":")[0] if start else function.binary.name
        lines: dict[str, float] = defaultdict(float)
        for sample in taken:
            if line := source_lines.at(sample.site.address):
                lines[line] += sample.seconds
        seconds = samples.seconds_by_function[function]
        costs.append(FunctionCost(function.name, file, seconds, dict(lines)))
    return sorted(costs, key=lambda cost: cost.amount, reverse=True)


def hottest_address(samples: list[AddressSample]) -> int:
    """Return the address with the most CPU time among samples from one binary."""
    seconds_by_address: dict[int, float] = defaultdict(float)
    for sample in samples:
        seconds_by_address[sample.site.address] += sample.seconds
    return max(seconds_by_address, key=lambda address: seconds_by_address[address])


def wilson_interval(share: float, samples: float) -> tuple[float, float]:
    """Return the ends of Wilson's 95% interval for a share that was seen among so many samples."""
    share = min(share, 1)
    correction = _Z_95**2 / samples
    centre = share + correction / 2
    margin = math.sqrt(correction * share * (1 - share) + correction**2 / 4)
    low = (centre - margin) / (1 + correction)
    high = (centre + margin) / (1 + correction)
    # Rounding must not put an end outside 0 to 1, or on the wrong side of the share.
    return max(0, min(low, share)), min(1, max(high, share))


def folded_stacks(samples: AddressSamples) -> str:
    """Return the samples as folded stacks, with a line `file;function microseconds` per function.

    There are no call stacks, so each stack has only those two frames.
    """
    lines = []
    for function in _hottest_first(samples):
        seconds = samples.seconds_by_function[function]
        if seconds >= 1 / _MICROSECONDS_PER_SECOND:
            stack = f"{_frame_name(function.binary.name)};{_frame_name(function.name)}"
            lines.append(f"{stack} {round(_MICROSECONDS_PER_SECOND * seconds)}\n")
    return "".join(lines)


def _hottest_first(samples: AddressSamples) -> list[BinaryFunction]:
    seconds = samples.seconds_by_function
    return sorted(seconds, key=lambda function: seconds[function], reverse=True)


def _vector_intensities(samples: AddressSamples) -> dict[BinaryFunction, float]:
    """Return the active lanes per vector instruction of each function that had enough of them."""
    executions: dict[BinaryFunction, int] = defaultdict(int)
    lanes: dict[BinaryFunction, float] = defaultdict(float)
    for site, site_executions in samples.executions_by_site.items():
        executions[site.function] += site_executions
        lanes[site.function] += samples.lanes_by_site[site]
    return {
        function: lanes[function] / executions[function]
        for function in executions
        if executions[function] >= _FEWEST_VECTOR_EXECUTIONS
    }


def _frame_name(name: str) -> str:
    """Return the name without semicolons and line breaks, which separate frames and stacks."""
    return " ".join(name.replace(";", ":").split())
