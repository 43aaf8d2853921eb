"""Stopping a thread at random moments: for its place each time, and now and then for a window."""

import contextlib
import os
import random
import time

import numpy as np
from numpy.typing import NDArray

from mmas_profiling.caches import host_geometry
from mmas_profiling.interface import L1_HIT_RATIO, VECTOR_INTENSITY, Context, Probe, Reading
from mmas_profiling.scheduling import current_cpu, move_to_another_cpu
from mmas_profiling.spots.binaries import Function
from mmas_profiling.spots.samples import Locator, Sample, Samples
from mmas_profiling.threads import Thread
from mmas_profiling.trace._stops import Cache
from mmas_profiling.trace.ptrace import Tracee, frozen, on_one_core
from mmas_profiling.trace.strata import Counts, Stretches, Windows, ratio_with_interval
from mmas_profiling.trace.window import active_lanes, feed_caches

SOURCE = "trace"

_SAMPLES = 1000
# VI swings with how much of a tour is tabu and needs no warming, so it gets many short windows.
_LANE_STEPS = 120
_LANE_WINDOWS = 160
_WARMING_STEPS = 7000
_CACHE_STEPS = 6000
_CACHE_WINDOWS = 8
_UNKNOWN_SECONDS = 0.5


class TraceProbe(Probe):
    """With no metrics, it only takes samples."""

    def __init__(self, context: Context) -> None:
        self._threads, self._locator = context.threads, Locator()
        self.samples = Samples()
        self._clocks: dict[Thread, float] = {}  # at each thread's last sample
        self._starts_paused, seconds = context.starts_paused, context.expected_seconds
        counts = {VECTOR_INTENSITY: _LANE_WINDOWS, L1_HIT_RATIO: _CACHE_WINDOWS}
        self._stretches = Stretches(_SAMPLES, seconds or _UNKNOWN_SECONDS)
        self._windows = {
            metric: Windows(
                Stretches(counts[metric], seconds or _UNKNOWN_SECONDS), metric == L1_HIT_RATIO
            )
            for metric in context.metrics
        }
        for windows in self._windows.values():
            windows.stretches.begin(0)

    def enable(self) -> None:
        if self._starts_paused:
            self._clocks = self._threads.cpu_seconds()

    def poll(self, elapsed: float) -> float:
        started, frozen_before = time.monotonic(), self._threads.frozen_seconds
        running = self._threads.running()
        random.shuffle(running)
        # Without a core of its own, this has stopped one thread by waking. Only that one is where
        # it was: the others have run on, past any short phase, to wait for it.
        if is_crowded := len(running) >= len(os.sched_getaffinity(0)):
            own = current_cpu()
            running.sort(key=lambda thread: thread.last_cpu() != own)
        with contextlib.suppress(OSError), frozen(running[:1]) as tracees:  # it may be killed
            for tracee in tracees:
                self._sample(tracee, running[1:], elapsed)
        self._stretches.begin(elapsed)
        if is_crowded:
            move_to_another_cpu()
            self._threads.frozen_seconds = frozen_before + time.monotonic() - started
        return self._stretches.due

    def readings(self) -> dict[str, Reading]:
        read = {VECTOR_INTENSITY: _vector_intensity, L1_HIT_RATIO: _hit_ratio}
        return {m: read[m](each.weighted(self.samples)) for m, each in self._windows.items()}

    def _sample(self, tracee: Tracee, others: list[Thread], now: float) -> None:
        thread, started = tracee.thread, time.monotonic()
        if not tracee.can_step:
            return
        tracee.read_registers()
        if tracee.is_waking or (clock := self._threads.clock_of(thread)) is None:
            return
        self._locator.note_program(thread)
        site = self._locator.site(thread, tracee.address)
        self.samples.add(Sample(now, max(0, clock - self._clocks.get(thread, 0)), site))
        self._clocks[thread], function = clock, site.function
        # One in a system call may block.
        offered = self._windows if tracee.is_computing else {}
        wanted = (
            m for m, each in sorted(offered.items()) if each.wants(function, now, self.samples)
        )
        if metric := next(wanted, None):
            with frozen(others), on_one_core(thread):
                counts = self._lanes(tracee) if metric == VECTOR_INTENSITY else self._caches(tracee)
            self._threads.discount(thread, clock)
            self._windows[metric].add(function, now, counts)
        if metric or not others:
            self._threads.frozen_seconds += time.monotonic() - started

    def _lanes(self, tracee: Tracee) -> Counts | None:
        if (found := active_lanes(tracee, _LANE_STEPS)) is None:
            return None
        for address, lanes in found:
            self.samples.add_lanes(self._locator.site(tracee.thread, address), lanes)
        return len(found), sum(lanes for _, lanes in found)

    def _caches(self, tracee: Tracee) -> Counts | None:
        geometry = host_geometry()
        assert geometry
        caches = prefetching, plain = [Cache(geometry, True), Cache(geometry, False)]
        if not (starts := feed_caches(tracee, caches, _WARMING_STEPS, _CACHE_STEPS)):
            return None
        seen: set[Function] = {self._locator.site(tracee.thread, at).function for at in starts}
        self._windows[L1_HIT_RATIO].seen |= seen
        return prefetching.accesses, prefetching.hits, prefetching.doubtful, plain.hits


def _too_few(windows: NDArray[np.float64], what: str) -> Reading | None:
    if (useful := int((windows[:, 0] > 0).sum())) >= 2:
        return None
    advice = "; the command is too short, or mostly in system calls" if len(windows) < 10 else ""
    return Reading(None, SOURCE, f"{useful} of {len(windows)} windows held {what}{advice}")


def _vector_intensity(windows: NDArray[np.float64]) -> Reading:
    if missing := _too_few(windows, "a vector or floating-point instruction"):
        return missing
    instructions, lanes = windows.T
    value, margin = ratio_with_interval(lanes, instructions)
    low, high = max(0.0, value - margin), min(16.0, value + margin)
    return Reading(value, SOURCE, low=low, high=high, details={"windows": len(windows)})


def _hit_ratio(windows: NDArray[np.float64]) -> Reading:
    if missing := _too_few(windows, "a memory access"):
        return missing
    accesses, hits, doubtful, plain_hits = windows.T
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
            "windows": len(windows),
            "without_prefetching": plain,
            "without_prefetching_low": max(0.0, plain - plain_margin),
            "without_prefetching_high": min(1.0, plain + plain_margin + unwarmed),
        },
    )
