"""This module is the trace's probe, which stops a running thread at random moments.

The stops fall within the measured region, which is the part of the command's run that is profiled.
Each stop gives a sample: the address of the thread's next instruction, weighted by the CPU time
that the thread has used since its previous sample.

Some stops also give a window: the thread is followed through a short stretch of consecutive
instructions, to count either their active vector lanes or their hits in a model of the L1 cache. A
metric is a ratio of such counts, summed over its windows. Each window's counts are first weighted
by the CPU time of the samples that are nearest to it in time, in the function where it began.
`strata` does that, and chooses which stops get a window.
"""

import contextlib
import os
import random
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmas_profiling.caches import l1_geometry
from mmas_profiling.interface import L1_HIT_RATIO, VECTOR_INTENSITY, Probe, ProbeContext, Reading
from mmas_profiling.scheduling import current_cpu, move_to_another_cpu
from mmas_profiling.spots.binaries import BinaryFunction
from mmas_profiling.spots.locator import SiteLocator
from mmas_profiling.spots.samples import AddressSample, AddressSamples
from mmas_profiling.threads import Thread
from mmas_profiling.trace._stops import CacheModel
from mmas_profiling.trace.ptrace import Tracee, frozen, on_one_core
from mmas_profiling.trace.strata import (
    MetricWindows,
    StratifiedSchedule,
    WindowCounts,
    ratio_with_margin,
)
from mmas_profiling.trace.window import feed_caches, trace_vector_executions

_SOURCE_NAME = "trace"

# The numbers of samples and of windows are those for a measured region of the expected length.
_SAMPLES = 1000
_DEFAULT_EXPECTED_SECONDS = 0.5
# Vector intensity can change quickly as a program's masks change, and it needs no warm-up. So it
# gets many short windows.
_LANE_WINDOWS = 160
_LANE_WINDOW_INSTRUCTIONS = 120
# The hit ratio gets a few long windows, each of which must first warm up the cache model.
_CACHE_WINDOWS = 8
_CACHE_WARM_UP_INSTRUCTIONS = 7000
_CACHE_COUNTED_INSTRUCTIONS = 6000

# The interval comes from leaving out each window in turn, so at least two must have counts.
_FEWEST_USEFUL_WINDOWS = 2
# With fewer windows than this, the reason for a missing reading adds that the command may be short.
_FEW_WINDOWS = 10
_MOST_LANES = 16.0


class _LaneCounts(NamedTuple):
    """What one window counted for vector intensity."""

    vector_instructions: int
    active_lanes: float


class _CacheCounts(NamedTuple):
    """What one window counted for the hit ratio.

    Attributes
    ----------
    accesses
        The accesses to memory after the warm-up.
    hits
        The hits in the model with a prefetcher.
    doubtful_misses
        The misses in that model which a longer warm-up might have turned into hits.
    hits_without_prefetching
        The hits in the model without a prefetcher.
    """

    accesses: int
    hits: int
    doubtful_misses: int
    hits_without_prefetching: int


class TraceProbe(Probe):
    """A probe that fills `samples`, and takes windows for the context's metrics if it has any."""

    def __init__(self, context: ProbeContext) -> None:
        self.samples = AddressSamples()
        self._threads = context.threads
        self._starts_paused = context.starts_paused
        self._locator = SiteLocator()
        self._clocks_at_last_sample: dict[Thread, float] = {}
        expected_seconds = context.expected_seconds or _DEFAULT_EXPECTED_SECONDS
        self._sample_schedule = StratifiedSchedule(_SAMPLES, expected_seconds)
        self._windows = {
            metric: _plan_windows(metric, expected_seconds) for metric in context.metrics
        }

    def enable(self) -> None:
        """Note the threads' clocks, so that no sample stands for time before the region."""
        if self._starts_paused:
            self._clocks_at_last_sample = self._threads.clocks()

    def poll(self, elapsed: float) -> float:
        """Stop one running thread for a sample, and return when the next sample is due."""
        started = time.monotonic()
        frozen_before = self._threads.frozen_seconds
        running = self._threads.running()
        random.shuffle(running)

        # If the command fills every core, the profiler takes a core from one thread when it wakes.
        # That thread stays where it was at that random moment. The other threads run on and may
        # reach a barrier, where they wait for it, so sampling them would overcount waiting. The
        # sort therefore puts the thread on the profiler's CPU first, to be sampled.
        fills_every_core = len(running) >= len(os.sched_getaffinity(0))
        if fills_every_core:
            profiler_cpu = current_cpu()
            running.sort(key=lambda thread: thread.last_cpu() != profiler_cpu)

        # An OSError means that the thread was killed meanwhile.
        with contextlib.suppress(OSError), frozen(running[:1]) as tracees:
            if tracees:
                self._sample(tracees[0], other_threads=running[1:], now=elapsed)
        self._sample_schedule.advance(elapsed)

        if fills_every_core:
            # The profiler moves so that it takes the core of another thread next time.
            move_to_another_cpu()
            # The command was held up for the whole of this poll. That includes any time that
            # `_sample` added to `frozen_seconds`, which is overwritten so as not to count twice.
            self._threads.frozen_seconds = frozen_before + time.monotonic() - started
        return self._sample_schedule.due

    def readings(self) -> dict[str, Reading]:
        """Return a reading of each metric from its windows."""
        readings = {}
        for metric, windows in self._windows.items():
            weighted_counts = windows.weighted_counts(self.samples)
            if metric == VECTOR_INTENSITY:
                readings[metric] = _vector_intensity_reading(weighted_counts)
            else:
                readings[metric] = _hit_ratio_reading(weighted_counts)
        return readings

    def _sample(self, tracee: Tracee, other_threads: list[Thread], now: float) -> None:
        """Record where the stopped thread is, and follow it for a window if a metric wants one."""
        started = time.monotonic()
        thread = tracee.thread
        if not tracee.can_step:
            # A signal or the thread's exit stopped it, so this is not the random stop that was
            # asked for.
            return
        tracee.read_registers()
        if tracee.is_waking:
            # The thread is just leaving a sleep. A sample here would charge the CPU time of its
            # earlier work to the call in which it slept.
            return
        clock = self._threads.clock_of(thread)
        if clock is None:
            return

        self._locator.note_program(thread)
        site = self._locator.site(thread, tracee.address)
        cpu_seconds = max(0, clock - self._clocks_at_last_sample.get(thread, 0))
        self.samples.add(AddressSample(now, cpu_seconds, site))
        self._clocks_at_last_sample[thread] = clock

        # A thread in a system call gets no window, since it may block.
        metric = None
        if tracee.is_in_user_code:
            metric = self._metric_wanting_window(site.function, now)
        if metric:
            counts = self._take_window(metric, tracee, other_threads)
            # Being traced costs the thread much CPU time. That time is taken off its clock, so that
            # it adds neither to the weight of the thread's next sample nor to thread usage.
            self._threads.rewind_clock(thread, clock)
            self._windows[metric].add(site.function, now, counts)

        # `frozen_seconds` is the time for which the whole command stood still, which the clock of
        # the measured region leaves out. A window stops every thread, and a sample stops only one.
        all_threads_were_stopped = metric is not None or not other_threads
        if all_threads_were_stopped:
            self._threads.frozen_seconds += time.monotonic() - started

    def _metric_wanting_window(self, function: BinaryFunction, now: float) -> str | None:
        """Return the metric that gets a window at this stop, or None. The hit ratio comes first."""
        for metric in (L1_HIT_RATIO, VECTOR_INTENSITY):
            windows = self._windows.get(metric)
            if windows is not None and windows.wants_window(function, now, self.samples):
                return metric
        return None

    def _take_window(
        self, metric: str, tracee: Tracee, other_threads: list[Thread]
    ) -> WindowCounts | None:
        """Return the counts of one window for the metric, or None if the window was cut short."""
        # The other threads are stopped too. Otherwise they would run ahead of the slow, traced
        # thread, or use up CPU time in waiting for it.
        with frozen(other_threads), on_one_core(tracee.thread):
            if metric == VECTOR_INTENSITY:
                return self._count_lanes(tracee)
            return self._count_cache_hits(tracee)

    def _count_lanes(self, tracee: Tracee) -> _LaneCounts | None:
        """Take a window for vector intensity, and add its vector instructions to the samples."""
        executions = trace_vector_executions(tracee, _LANE_WINDOW_INSTRUCTIONS)
        if executions is None:
            return None
        for execution in executions:
            site = self._locator.site(tracee.thread, execution.address)
            self.samples.add_vector_execution(site, execution.active_lanes)
        active_lanes = sum(execution.active_lanes for execution in executions)
        return _LaneCounts(len(executions), active_lanes)

    def _count_cache_hits(self, tracee: Tracee) -> _CacheCounts | None:
        """Take a window for the hit ratio, and note the functions that it passed through."""
        geometry = l1_geometry()
        assert geometry
        with_prefetching = CacheModel(geometry, prefetching=True)
        without_prefetching = CacheModel(geometry, prefetching=False)
        block_starts = feed_caches(
            tracee,
            [with_prefetching, without_prefetching],
            _CACHE_WARM_UP_INSTRUCTIONS,
            _CACHE_COUNTED_INSTRUCTIONS,
        )
        if not block_starts:
            return None
        functions = {self._locator.site(tracee.thread, start).function for start in block_starts}
        self._windows[L1_HIT_RATIO].covered_functions |= functions
        return _CacheCounts(
            accesses=with_prefetching.accesses,
            hits=with_prefetching.hits,
            doubtful_misses=with_prefetching.doubtful,
            hits_without_prefetching=without_prefetching.hits,
        )


def _plan_windows(metric: str, expected_seconds: float) -> MetricWindows:
    """Return the metric's empty set of windows, with the first one scheduled."""
    is_hit_ratio = metric == L1_HIT_RATIO
    window_count = _CACHE_WINDOWS if is_hit_ratio else _LANE_WINDOWS
    schedule = StratifiedSchedule(window_count, expected_seconds)
    schedule.advance(0)
    return MetricWindows(schedule, is_expensive=is_hit_ratio)


def _why_too_few(weighted_counts: NDArray[np.float64], counted_thing: str) -> str | None:
    """Return why the windows give no ratio, or None if enough of them have a denominator."""
    windows = len(weighted_counts)
    denominators = weighted_counts[:, 0]
    useful_windows = int((denominators > 0).sum())
    if useful_windows >= _FEWEST_USEFUL_WINDOWS:
        return None
    reason = (
        f"too few samples: {useful_windows} of the {windows} traced stretches of instructions had "
        f"{counted_thing}"
    )
    if windows < _FEW_WINDOWS:
        reason += "; the command is too short, or spends most of its time in system calls"
    return reason


def _vector_intensity_reading(weighted_counts: NDArray[np.float64]) -> Reading:
    """Return the reading from an array with a row of weighted `_LaneCounts` for each window."""
    if reason := _why_too_few(weighted_counts, "a vector or floating-point instruction"):
        return Reading(None, _SOURCE_NAME, reason)
    vector_instructions, active_lanes = weighted_counts.T
    intensity, margin = ratio_with_margin(active_lanes, vector_instructions)
    return Reading(
        intensity,
        _SOURCE_NAME,
        low=max(0.0, intensity - margin),
        high=min(_MOST_LANES, intensity + margin),
        details={"windows": len(weighted_counts)},
    )


def _hit_ratio_reading(weighted_counts: NDArray[np.float64]) -> Reading:
    """Return the reading from an array with a row of weighted `_CacheCounts` for each window.

    Its value is that of the model with a prefetcher. Its details have that of the plain model.
    """
    if reason := _why_too_few(weighted_counts, "a memory access"):
        return Reading(None, _SOURCE_NAME, reason)
    accesses, hits, doubtful_misses, hits_without_prefetching = weighted_counts.T
    ratio, margin = ratio_with_margin(hits, accesses)
    plain_ratio, plain_margin = ratio_with_margin(hits_without_prefetching, accesses)
    # The upper end of each interval allows for all the doubtful misses to have been hits.
    doubtful_share = float(doubtful_misses.sum() / accesses.sum())
    return Reading(
        ratio,
        _SOURCE_NAME,
        low=max(0.0, ratio - margin),
        high=min(1.0, ratio + margin + doubtful_share),
        modelled=True,
        note=f"with a next-line prefetcher; {plain_ratio:.1%} without prefetching",
        details={
            "windows": len(weighted_counts),
            "without_prefetching": plain_ratio,
            "without_prefetching_low": max(0.0, plain_ratio - plain_margin),
            "without_prefetching_high": min(1.0, plain_ratio + plain_margin + doubtful_share),
        },
    )
