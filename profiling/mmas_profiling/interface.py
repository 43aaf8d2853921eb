"""This module defines the metrics, the results of profiling, and what a counter source provides.

The metrics are the L1 hit ratio, the vector intensity (the mean number of active lanes in a vector
instruction) and the thread usage (the threads' mean CPU time over that of the busiest thread). They
are taken over the measured region, which is the part of a command's run that is profiled.

A source is one way to measure the counter metrics: perf, VTune or the trace. For each run of a
command, a source makes a probe, which watches that run and then gives its readings.

The field names of `Reading`, `HotSpot`, `Rate`, `Bandwidth` and `Ceilings` are keys in stored
records.
"""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from mmas_profiling.threads import CommandThreads

SOURCE_NAMES = ("perf", "vtune", "trace")

L1_HIT_RATIO = "l1_hit_ratio"
VECTOR_INTENSITY = "vector_intensity"
THREAD_USAGE = "thread_usage"
# The counter metrics need a source. Thread usage needs only the operating system's CPU clocks.
COUNTER_METRICS = (L1_HIT_RATIO, VECTOR_INTENSITY)
METRICS = (*COUNTER_METRICS, THREAD_USAGE)
ABBREVIATIONS = {L1_HIT_RATIO: "L1HR", VECTOR_INTENSITY: "VI", THREAD_USAGE: "TU"}

# This is the name of main memory, as the level that follows the caches.
MEMORY = "memory"


class ProfilingError(Exception):
    """A tool failed, or a file is not one of its outputs. The message names the cause."""


@dataclass(frozen=True)
class Reading:
    """A metric's value and where it came from, or the reason why there is none.

    Attributes
    ----------
    value
        The metric's value, or None if it could not be measured.
    source
        The name of what measured the value, or failed to.
    reason
        Why there is no value.
    low, high
        The 95% confidence interval of a sampled value.
    modelled
        Whether the value comes from a model of the hardware.
    note
        A remark for the reader on how the value was obtained.
    details
        Further figures, whose keys depend on the source.
    is_upper_limit
        Whether the events count some misses as hits. `note` says which.
    is_multiplexed
        Whether the events are known to have shared hardware counters, so that their counts were
        scaled up from part of the time. VTune does not tell, so its readings have False.
    """

    value: float | None
    source: str
    reason: str | None = None
    low: float | None = None
    high: float | None = None
    modelled: bool = False
    note: str | None = None
    details: dict[str, float] = field(default_factory=dict)
    is_upper_limit: bool = False
    is_multiplexed: bool = False


@dataclass(frozen=True)
class HotSpot:
    """A function, and how much of a command's CPU time it took.

    Attributes
    ----------
    function
        The function's name.
    share
        Its share of the CPU time, from 0 to 1.
    vector_intensity
        Its active lanes per vector instruction, or None if too few of those were seen.
    location
        `file:line` in its source, or else the binary and an offset in it.
    binary
        The name of the executable or library that holds it.
    share_low, share_high
        The 95% confidence interval of `share`.
    """

    function: str
    share: float
    vector_intensity: float | None
    location: str
    binary: str
    share_low: float
    share_high: float


@dataclass(frozen=True)
class Rate:
    """An amount per second, as one core reaches it and as all cores reach it together."""

    one_core: float
    all_cores: float


@dataclass(frozen=True)
class Bandwidth:
    """How fast the host reads from one cache level or from main memory.

    Attributes
    ----------
    level
        "L1", "L2" and so on, or `MEMORY`.
    capacity
        The cache's size in bytes, or None for main memory.
    working_set
        The number of bytes that one core read again and again.
    read
        The bytes read per second.
    """

    level: str
    capacity: int | None
    working_set: int
    read: Rate


@dataclass(frozen=True)
class Ceilings:
    """The highest rates at which the host reads and computes, which are the roofs of a roofline.

    Attributes
    ----------
    cores
        The number of cores that each `Rate.all_cores` was measured on.
    lanes
        The number of 32-bit lanes in the widest vector.
    bandwidths
        The bandwidth of each level, from L1 to main memory.
    operations
        The lane operations per second of the fastest mix of vector instructions.
    multiply_adds
        The lane operations per second of multiply-add instructions alone.
    """

    cores: int
    lanes: int
    bandwidths: tuple[Bandwidth, ...]
    operations: Rate
    multiply_adds: Rate


@dataclass(frozen=True)
class ProbeContext:
    """What a probe is told about the one run that it watches.

    Attributes
    ----------
    metrics
        The metrics that the probe is to read.
    folder
        A temporary folder for the probe's files.
    threads
        The command's threads.
    starts_paused
        Whether the command begins outside the measured region.
    expected_seconds
        The expected length of the measured region, if known.
    """

    metrics: tuple[str, ...]
    folder: Path
    threads: CommandThreads
    starts_paused: bool
    expected_seconds: float | None


class Probe:
    """A probe watches one run of a command. A subclass overrides the steps that it needs."""

    def wrap(self, command: list[str]) -> list[str]:
        """Return the command line to run, which may be a tool that runs `command`."""
        return command

    def enable(self) -> None:
        """Start measuring, since the measured region has begun."""

    def poll(self, elapsed: float) -> float:
        """Do what is due `elapsed` seconds into the region, and return when to be called next.

        Both times leave out the time for which a probe has held the command still.
        """
        return math.inf

    def disable(self) -> None:
        """Stop measuring. This is called only if the region ends before the command does."""

    def readings(self) -> dict[str, Reading]:
        """Return the readings by metric. This is called after the command has succeeded."""
        raise NotImplementedError


class CounterSource(Protocol):
    """A way to measure the counter metrics. Its `name` is one of `SOURCE_NAMES`."""

    name: str

    def obstacle(self, metric: str) -> str | None:
        """Return why the source cannot measure the metric on this host, and what would fix that.

        Return None if it can.
        """

    def distrust_reason(self, metric: str) -> str | None:
        """Return the obstacle if it is that the metric's events open but cannot be trusted.

        Such a source seems to work, so the user is told when it is passed over. This tries nothing
        out: it returns None until `obstacle` has found such a fault.
        """

    def probe(self, context: ProbeContext) -> Probe:
        """Return a probe that measures the context's metrics in one run of a command."""
