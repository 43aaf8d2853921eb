"""What a counter source provides."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from mmas_profiling.threads import Threads

SOURCE_NAMES = ("perf", "vtune", "trace")

L1_HIT_RATIO = "l1_hit_ratio"
VECTOR_INTENSITY = "vector_intensity"
THREAD_USAGE = "thread_usage"
COUNTER_METRICS = (L1_HIT_RATIO, VECTOR_INTENSITY)
METRICS = (*COUNTER_METRICS, THREAD_USAGE)
MEMORY = "memory"
ABBREVIATIONS = {L1_HIT_RATIO: "L1HR", VECTOR_INTENSITY: "VI", THREAD_USAGE: "TU"}


class ProfilingError(Exception):
    """A tool failed, or a file is not one of its outputs. The message names the cause."""


@dataclass(frozen=True)
class Reading:
    """A value and where it came from, or the reason why there is none."""

    value: float | None
    source: str
    reason: str | None = None
    low: float | None = None  # the 95% interval of a sampled value
    high: float | None = None
    modelled: bool = False
    note: str | None = None
    details: dict[str, float] = field(default_factory=dict)
    is_upper_limit: bool = False  # the events count some misses as hits, and `note` says which


@dataclass(frozen=True)
class HotSpot:
    function: str
    share: float  # of the CPU time, from 0 to 1
    vector_intensity: float | None  # None if too few of its vector instructions were seen
    location: str  # `file:line`, or else the binary and an offset
    binary: str
    share_low: float
    share_high: float


@dataclass(frozen=True)
class Rate:
    """In a second."""

    one_core: float
    all_cores: float


@dataclass(frozen=True)
class Bandwidth:
    level: str  # L1, L2 and so on, or MEMORY
    capacity: int | None
    working_set: int  # the bytes that one core read again and again
    read: Rate  # in bytes


@dataclass(frozen=True)
class Ceilings:
    cores: int
    lanes: int  # of 32 bits, in the widest vector
    bandwidths: tuple[Bandwidth, ...]  # nearest first
    operations: Rate  # in lanes, of the fastest mix of vector instructions
    multiply_adds: Rate  # in lanes


@dataclass(frozen=True)
class Context:
    """What a probe is told about the one execution that it watches."""

    metrics: tuple[str, ...]
    folder: Path  # for the probe's own files
    threads: Threads
    starts_paused: bool  # the command begins outside the measured region
    expected_seconds: float | None


class Probe:
    """Watches one execution. `disable` is called only if the region ends before the command."""

    def wrap(self, command: list[str]) -> list[str]:
        return command

    def enable(self) -> None:
        pass

    def poll(self, elapsed: float) -> float:
        """Do what is due `elapsed` running seconds into the region; return when to call next."""
        return math.inf

    def disable(self) -> None:
        pass

    def readings(self) -> dict[str, Reading]:
        """Called after the command has ended well."""
        raise NotImplementedError


class Source(Protocol):
    name: str

    def obstacle(self, metric: str) -> str | None:
        """Why this source cannot measure the metric on this host, and what would fix that."""

    def probe(self, context: Context) -> Probe: ...
