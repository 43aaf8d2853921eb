"""The hottest functions, and the samples in the form that flame-graph tools read."""

import functools
import math
from collections import defaultdict

from mmas_profiling.interface import HotSpot
from mmas_profiling.spots.binaries import Function
from mmas_profiling.spots.lines import Lines
from mmas_profiling.spots.samples import Sample, Samples

_FEWEST_SAMPLES = 20
_MOST_FUNCTIONS = 30
_FEWEST_EXECUTIONS = 20
_LEAST_SHARE_FOR_LINES = 0.01  # reading a large library's lines takes seconds
_Z = 1.96


def hot_spots(samples: Samples, with_lines: bool = True) -> list[HotSpot]:
    """Hottest first. Empty if there are too few samples to say anything."""
    if len(samples.taken) < _FEWEST_SAMPLES or not (total := samples.total_seconds):
        return []
    executions: dict[Function, int] = defaultdict(int)
    lanes: dict[Function, float] = defaultdict(float)
    for site, count in samples.executions.items():
        executions[site.function] += count
        lanes[site.function] += samples.lanes[site]
    lines_of, spots = functools.cache(Lines), []
    groups = sorted(samples.by_function().items(), key=lambda group: -samples.seconds[group[0]])
    for function, own in groups[:_MOST_FUNCTIONS]:
        share, binary = samples.seconds[function] / total, function.binary
        start = binary.part_at(hottest_address(own)).start
        line = with_lines and share >= _LEAST_SHARE_FOR_LINES and lines_of(binary).at(start)
        place = f"{binary.name}+{binary.offset_of(start):#x}" if binary.elf else binary.name
        is_seen = executions[function] >= _FEWEST_EXECUTIONS
        intensity = lanes[function] / executions[function] if is_seen else None
        interval = wilson_interval(share, samples.effective)
        spots.append(
            HotSpot(function.name, share, intensity, line or place, binary.name, *interval)
        )
    return spots


def hottest_address(samples: list[Sample]) -> int:
    seconds: dict[int, float] = defaultdict(float)
    for sample in samples:
        seconds[sample.site.address] += sample.seconds
    return max(seconds, key=seconds.__getitem__)


def wilson_interval(share: float, samples: float) -> tuple[float, float]:
    prior, share = _Z**2 / samples, min(share, 1)
    margin = math.sqrt(prior * share * (1 - share) + prior**2 / 4)
    low, high = ((share + prior / 2 + side * margin) / (1 + prior) for side in (-1, 1))
    return max(0, min(low, share)), min(1, max(high, share))


def folded(samples: Samples) -> str:
    """A line for each function: `file;function microseconds`. There are no call stacks."""

    def frame(name: str) -> str:
        return " ".join(name.replace(";", ":").split())

    return "".join(
        f"{frame(function.binary.name)};{frame(function.name)} {round(1e6 * seconds)}\n"
        for function, seconds in sorted(samples.seconds.items(), key=lambda each: -each[1])
        if seconds >= 1e-6
    )
