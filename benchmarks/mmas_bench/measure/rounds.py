"""Timing a round's runs in turns, each in a process of its own."""

import contextlib
import math
import os
import subprocess
import time
from collections.abc import Sequence
from typing import NamedTuple

from mmas_bench.contenders.job import Job, Output
from mmas_bench.contenders.process import StartedJob, started_job
from mmas_bench.contenders.turn_clock import TurnClock
from mmas_bench.measure.turns import freeze, is_frozen, run_until, take_turns
from mmas_bench.records.run import Run, RunFailedError
from mmas_core.machine import cpus_sharing_cache, usable_memory

# A turn starts with cold caches. That costs a run which changes cores up to 0.5 ms, and one that
# stays half as much, so turns of 10 ms would flatter a speed-up on several threads.
_SHORTEST_TURN_SECONDS, _LONGEST_TURN_SECONDS = 0.03, 0.2
_TURNS_WANTED = 20
_REPEATING_SECONDS = 0.15
# A ratio varies more between rounds than within one, so a fixed time is better spent on rounds.
_BRIEFLY_REPEATING_SECONDS = 0.05
_POLL_SECONDS = 0.003
_MOST_SIDES = 100  # each holds some of the 1024 files that a process may usually have open
_PROCESS_BYTES = 60e6


class Entry(NamedTuple):
    run: Run
    job: Job
    expected_seconds: float
    timeout: float


def fit_together(bytes_needed: Sequence[float]) -> bool:
    """Return whether runs that need so much memory each can all be alive at once."""
    memory = sum(needed + _PROCESS_BYTES for needed in bytes_needed)
    return len(bytes_needed) <= _MOST_SIDES and memory < 0.8 * usable_memory()


def least_seconds(longest: float, is_brief: bool = False) -> float:
    """A run that is shorter than this is repeated, so that it has turns all through the round."""
    repeating = _BRIEFLY_REPEATING_SECONDS if is_brief else _REPEATING_SECONDS
    return min(longest, math.sqrt(repeating * longest))


def run_in_turns(entries: Sequence[Entry]) -> list[Output | RunFailedError]:
    shortest = min(entry.expected_seconds for entry in entries)
    turn = min(max(shortest / _TURNS_WANTED, _SHORTEST_TURN_SECONDS), _LONGEST_TURN_SECONDS)
    cpus = cpus_sharing_cache()
    sides = [_PausedRun(entry, turn, cpus) for entry in entries]
    # A kernel waits once it is set up, so that all can set up at once. Another program goes on.
    kernels = [side for side in sides if side.entry.job.waits_for_first_turn]
    with contextlib.ExitStack() as stack:
        for group in (kernels, *([side] for side in sides if side not in kernels)):
            for side in group:
                side.start(stack)
            for side in group:
                side.await_set_up(sharing=len(group))
        take_turns(sides)
    return [side.result for side in sides]


class _PausedRun:
    def __init__(self, entry: Entry, turn_seconds: float, cpus: list[int]) -> None:
        self.entry, self._turn_seconds = entry, turn_seconds
        # Cores drift apart, so a run on one thread visits two, as the others use them.
        self._cpus = cpus if entry.run.settings.threads == 1 else []
        self.result: Output | RunFailedError = RunFailedError("it was not started")
        self._is_over = False
        self._turns, self._set_up_seconds, self._seconds = 0, 0.0, 0.0

    @property
    def progress(self) -> float:
        """At the middle of its next turn."""
        seconds = self._seconds + self._turn_seconds / 2
        return math.inf if self._is_over else seconds / self.entry.expected_seconds

    def start(self, stack: contextlib.ExitStack) -> None:
        self._ending, held = os.pipe()  # it closes as the process ends, which ends the turn
        stack.callback(os.close, self._ending)
        try:
            job = started_job(self.entry.job, self.entry.run.instance, pass_fds=[held])
            self._job: StartedJob = stack.enter_context(job)
            self._clock = TurnClock(self._job.folder)
        except RunFailedError as failure:
            self.result, self._is_over = failure, True
        finally:
            os.close(held)

    def await_set_up(self, sharing: int) -> None:
        while not (self._is_over or self._is_set_up()):
            time.sleep(_POLL_SECONDS)
            self._set_up_seconds = (time.perf_counter() - self._job.started) / sharing
            self._end_if_due()
        if not self._is_over:
            self._frozen_at = freeze(self._job.child)

    def take_turn(self) -> None:
        if self._cpus:
            with contextlib.suppress(OSError):
                cpu = self._cpus[(self._turns + self.entry.run.round) % len(self._cpus)]
                os.sched_setaffinity(self._job.child.pid, [cpu])
        resumed = time.perf_counter()
        self._clock.add_frozen(resumed - self._frozen_at)
        if run_until(self._job.child, self._ending, self._turn_seconds):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._job.child.wait(self._turn_seconds)
        self._frozen_at = freeze(self._job.child)
        self._turns += 1
        self._seconds += self._frozen_at - resumed
        self._end_if_due()

    def _is_set_up(self) -> bool:
        if self.entry.job.waits_for_first_turn:
            return is_frozen(self._job.child)
        return self._job.has_begun()

    def _end_if_due(self) -> None:
        seconds = self._set_up_seconds + self._seconds
        if self._job.child.poll() is None and seconds < self.entry.timeout:
            return
        self._is_over = True
        try:
            self.result = self._job.finish(seconds, self.entry.timeout)
        except RunFailedError as failure:
            self.result = failure
