"""This module sums up samples as hot spots, and in the form that flame-graph tools read."""

import math
from dataclasses import dataclass

from mmas_profiling.interface import HotSpot
from mmas_profiling.spots.binaries import BinaryFunction
from mmas_profiling.spots.functions import HotLine, SampledFunction, sampled_functions
from mmas_profiling.spots.samples import AddressSamples

_FEWEST_SAMPLES = 20
_MOST_FUNCTIONS = 30
_FEWEST_VECTOR_EXECUTIONS = 20
# A colder function gets no source line, since reading a large library's lines takes seconds.
_LEAST_SHARE_FOR_LINES = 0.01
# This is the quantile of the normal distribution for a two-sided 95% interval.
_Z_95 = 1.96
_MICROSECONDS_PER_SECOND = 1e6


@dataclass(frozen=True)
class TimedSpot(HotSpot):
    """A hot spot with its time and its lines. The field names are keys in the JSON of `profile`.

    Attributes
    ----------
    seconds
        The function's CPU time.
    seconds_low, seconds_high
        The 95% confidence interval of `seconds`.
    effective_samples
        How many samples of equal weight would tell as much as those that fell in the function.
    file
        The source file that defines the function, or None if its lines are unknown.
    lines
        The function's sampled lines, hottest first, including those that were inlined into it.
    """

    seconds: float
    seconds_low: float
    seconds_high: float
    effective_samples: float
    file: str | None
    lines: list[HotLine]


def hot_spots(samples: AddressSamples, with_lines: bool = True) -> list[HotSpot]:
    """Return the functions with the most CPU time, hottest first.

    The list is empty if there are too few samples to say anything. Without `with_lines`, no debug
    information is read for lines, and each location is a binary and an offset.
    """
    return [_hot_spot(function, samples) for function in _hottest_functions(samples, with_lines)]


def timed_spots(samples: AddressSamples) -> list[TimedSpot]:
    """Return what `hot_spots` does, with the seconds of each function and of its lines."""
    total_seconds = samples.total_seconds
    spots = []
    for function in _hottest_functions(samples, with_lines=True):
        spot = _hot_spot(function, samples)
        timed_spot = TimedSpot(
            **vars(spot),
            seconds=function.seconds,
            seconds_low=spot.share_low * total_seconds,
            seconds_high=spot.share_high * total_seconds,
            effective_samples=function.effective_samples,
            file=function.file,
            lines=function.hot_lines(total_seconds),
        )
        spots.append(timed_spot)
    return spots


def wilson_interval(share: float, samples: float, quantile: float = _Z_95) -> tuple[float, float]:
    """Return the ends of Wilson's interval for a share that was seen among so many samples.

    `quantile` is that of the normal distribution, and gives a 95% interval by default.
    """
    share = min(share, 1)
    correction = quantile**2 / samples
    centre = share + correction / 2
    margin = math.sqrt(correction * share * (1 - share) + correction**2 / 4)
    low = (centre - margin) / (1 + correction)
    high = (centre + margin) / (1 + correction)
    # Rounding must not put an end outside 0 to 1, or on the wrong side of the share.
    return max(0, min(low, share)), min(1, max(high, share))


def samples_behind(share: float, low: float, high: float) -> float | None:
    """Return the number of samples that gives this 95% Wilson interval, or None if none does."""
    # The ends are the roots of a quadratic, and their product is share² / (1 + quantile² / n).
    product = low * high
    if not 0 < product < share**2:
        return None
    return _Z_95**2 * product / (share**2 - product)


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


def _hottest_functions(samples: AddressSamples, with_lines: bool) -> list[SampledFunction]:
    if len(samples.taken) < _FEWEST_SAMPLES or not samples.total_seconds:
        return []
    least_share_for_lines = _LEAST_SHARE_FOR_LINES if with_lines else math.inf
    return sampled_functions(samples, least_share_for_lines)[:_MOST_FUNCTIONS]


def _hot_spot(function: SampledFunction, samples: AddressSamples) -> HotSpot:
    share = function.seconds / samples.total_seconds
    share_low, share_high = wilson_interval(share, samples.effective_size)
    return HotSpot(
        function=function.function.name,
        share=share,
        vector_intensity=_vector_intensity(function, samples),
        location=function.location,
        binary=function.function.binary.name,
        share_low=share_low,
        share_high=share_high,
    )


def _vector_intensity(function: SampledFunction, samples: AddressSamples) -> float | None:
    """Return the function's active lanes per vector instruction, or None if too few were seen."""
    sites = [site for site in samples.executions_by_site if function.holds(site)]
    executions = sum(samples.executions_by_site[site] for site in sites)
    if executions < _FEWEST_VECTOR_EXECUTIONS:
        return None
    return sum(samples.lanes_by_site[site] for site in sites) / executions


def _frame_name(name: str) -> str:
    """Return the name without semicolons and line breaks, which separate frames and stacks."""
    return " ".join(name.replace(";", ":").split())
