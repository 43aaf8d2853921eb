"""When to take windows, and what they say about the whole region."""

import contextlib
import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mmas_profiling.interface import L1_HIT_RATIO, VECTOR_INTENSITY, Context, Probe, Reading
from mmas_profiling.threads import Thread
from mmas_profiling.trace.cache import Cache, host_geometry
from mmas_profiling.trace.ptrace import Tracee, frozen, on_one_core
from mmas_profiling.trace.window import count_lanes, feed_caches, was_computing

SOURCE = "trace"

# VI swings with how much of a tour is tabu and needs no warming, so it gets many short windows.
_LANE_STEPS = 120
_LANE_WINDOWS = 150
_WARMING_STEPS = 7000
_CACHE_STEPS = 6000
_CACHE_WINDOWS = 10
_UNKNOWN_SECONDS = 0.4
_RETRY_SECONDS = 0.002
_MOST_TRIES = 6

Counts = tuple[float, ...]  # a window's denominator, then its numerators


@dataclass
class _Series:
    """One window at a random moment in each stretch of the region.

    Past the expected end the stretches grow, so a long command costs few more windows.
    """

    measure: Callable[[Tracee], Counts | None]
    windows: int
    expected_seconds: float
    samples: list[Counts] = field(default_factory=list)
    moments: list[float] = field(default_factory=list)  # the command's CPU time at each
    end: float = 0.0
    due: float = 0.0
    tries: int = 0

    def begin_stretch(self, start: float) -> None:
        length = max(self.expected_seconds, 2 * start - self.expected_seconds) / self.windows
        self.tries = 0
        self.end, self.due = start + length, start + random.random() * length

    def weighted(self, first: float, last: float) -> list[Counts]:
        """Each window stands for the CPU time that is nearer to it than to any other."""
        edges = [first, *((a + b) / 2 for a, b in pairwise(self.moments)), last]
        weights = [end - start for start, end in pairwise(edges)][: len(self.samples)]
        return [
            tuple(count * weight for count in counts)
            for counts, weight in zip(self.samples, weights, strict=True)
            if weight > 0
        ]


class TraceProbe(Probe):
    def __init__(self, context: Context) -> None:
        self._threads = context.threads
        self._first = self._last = 0.0
        kinds = {
            VECTOR_INTENSITY: (_lane_window, _LANE_WINDOWS),
            L1_HIT_RATIO: (_cache_window, _CACHE_WINDOWS),
        }
        seconds = context.expected_seconds or _UNKNOWN_SECONDS
        self._series = {metric: _Series(*kinds[metric], seconds) for metric in context.metrics}
        for series in self._series.values():
            series.begin_stretch(0)

    def enable(self) -> None:
        self._first = self._cpu_seconds()

    def disable(self) -> None:
        self._last = self._cpu_seconds()

    def poll(self, elapsed: float) -> float:
        for series in self._series.values():
            if series.due > elapsed:
                continue
            series.tries += 1
            if self._sample(series) or series.tries == _MOST_TRIES:
                series.begin_stretch(max(series.end, elapsed))
            else:
                series.due = elapsed + random.random() * _RETRY_SECONDS
        return min(series.due for series in self._series.values())

    def readings(self) -> dict[str, Reading]:
        read = {VECTOR_INTENSITY: _vector_intensity, L1_HIT_RATIO: _hit_ratio}
        last = self._last or self._cpu_seconds()
        return {
            metric: read[metric](series.weighted(self._first, last))
            for metric, series in self._series.items()
        }

    def _cpu_seconds(self) -> float:
        return sum(self._threads.cpu_seconds().values())

    def _sample(self, series: _Series) -> bool:
        """False if no thread was computing."""
        running = [thread for thread in self._threads.all() if thread.is_running()]
        with contextlib.suppress(OSError):  # it may be killed meanwhile
            return self._take_window(series, running)
        return False

    def _take_window(self, series: _Series, running: list[Thread]) -> bool:
        with frozen(running) as tracees:
            started, moment, counts = time.monotonic(), self._cpu_seconds(), None
            for tracee in filter(was_computing, random.sample(tracees, len(tracees))):
                with on_one_core(tracee.thread):
                    counts = series.measure(tracee)
                self._threads.discount(tracee.thread)
                if counts:
                    break
            self._threads.frozen_seconds += time.monotonic() - started if tracees else 0
        if counts:
            series.samples.append(counts)
            series.moments.append(moment)
        return counts is not None


def ratio_with_interval(above: ArrayLike, below: ArrayLike) -> tuple[float, float]:
    """The ratio of the sums, and the half-width of its 95% interval by the jackknife."""
    above, below = np.asarray(above), np.asarray(below)
    without_each = (above.sum() - above) / (below.sum() - below)
    error = math.sqrt((len(below) - 1) * without_each.var())
    # Windows with little weight add little knowledge.
    effective_windows = below.sum() ** 2 / (below**2).sum()
    margin = error * special.stdtrit(max(1, effective_windows - 1), 0.975)
    return float(above.sum() / below.sum()), float(margin)


def _lane_window(tracee: Tracee) -> Counts | None:
    return count_lanes(tracee, _LANE_STEPS)


def _cache_window(tracee: Tracee) -> Counts | None:
    geometry = host_geometry()
    assert geometry
    caches = prefetching, plain = [Cache(geometry, True), Cache(geometry, False)]
    if not feed_caches(tracee, caches, _WARMING_STEPS, _CACHE_STEPS):
        return None
    return prefetching.accesses, prefetching.hits, prefetching.doubtful, plain.hits


def _too_few(samples: list[Counts], what: str) -> Reading | None:
    useful = sum(sample[0] > 0 for sample in samples)
    if useful >= 2:
        return None
    advice = "; the command is too short, or mostly in system calls" if len(samples) < 10 else ""
    return Reading(None, SOURCE, f"{useful} of {len(samples)} windows held {what}{advice}")


def _vector_intensity(samples: list[Counts]) -> Reading:
    if missing := _too_few(samples, "a vector or floating-point instruction"):
        return missing
    instructions, lanes = np.array(samples).T
    value, margin = ratio_with_interval(lanes, instructions)
    low, high = max(0.0, value - margin), min(16.0, value + margin)
    return Reading(value, SOURCE, low=low, high=high, details={"windows": len(samples)})


def _hit_ratio(samples: list[Counts]) -> Reading:
    if missing := _too_few(samples, "a memory access"):
        return missing
    accesses, hits, doubtful, plain_hits = np.array(samples).T
    value, margin = ratio_with_interval(hits, accesses)
    plain, plain_margin = ratio_with_interval(plain_hits, accesses)
    unwarmed = float(doubtful.sum() / accesses.sum())
    return Reading(
        value,
        SOURCE,
        low=max(0.0, value - margin),
        high=min(1.0, value + margin + unwarmed),
        modelled=True,
        note=f"with a next-line prefetcher; {plain:.1%} without",
        details={
            "windows": len(samples),
            "without_prefetching": plain,
            "without_prefetching_low": max(0.0, plain - plain_margin),
            "without_prefetching_high": min(1.0, plain + plain_margin + unwarmed),
        },
    )
