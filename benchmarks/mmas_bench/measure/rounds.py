"""This module times the runs of a round in short turns, each run in a separate process.

All the processes are alive together. One runs at a time, while the others are frozen by SIGSTOP.
"""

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
from mmas_bench.measure.turns import freeze, is_frozen, resume_until_readable, take_turns
from mmas_bench.records.run import Run, RunFailedError
from mmas_core.machine import cpus_sharing_cache, usable_memory

# A turn starts with cold caches. That costs a run which changes cores up to 0.5 ms, and a run that
# stays half as much, so turns of 10 ms would flatter a speed-up on several threads.
_SHORTEST_TURN_SECONDS = 0.03
_LONGEST_TURN_SECONDS = 0.2
_TURNS_OF_SHORTEST_RUN = 20  # This is the aim, within the two limits above.

# A short run is repeated for the geometric mean of this time and that of the round's longest run.
_REPEATING_SECONDS = 0.15
# A ratio varies more between rounds than within one. So a study with a fixed number of minutes
# repeats its runs less, and spends the time on more rounds.
_BRIEFLY_REPEATING_SECONDS = 0.05

_SET_UP_POLL_SECONDS = 0.003
# Each run holds some of the 1024 files that the harness may usually have open.
_MAX_RUNS_TOGETHER = 100
_BYTES_PER_PROCESS = 60e6  # A process needs about this much besides its contender's data.
_MAX_MEMORY_SHARE = 0.8


class RunInTurns(NamedTuple):
    """This is a run that is to take turns, with all that is needed to start and to time it."""

    run: Run
    job: Job
    expected_seconds: float  # This is the time of all its repeats, without set-up.
    timeout: float  # This limits the seconds of its set-up and its turns, but not of its pauses.


def fit_together(bytes_needed: Sequence[float]) -> bool:
    """Return whether runs that need so much memory each can all be alive at once."""
    if len(bytes_needed) > _MAX_RUNS_TOGETHER:
        return False
    total_bytes = sum(run_bytes + _BYTES_PER_PROCESS for run_bytes in bytes_needed)
    return total_bytes < _MAX_MEMORY_SHARE * usable_memory()


def seconds_to_repeat_for(longest_seconds: float, *, is_brief: bool) -> float:
    """Return the time for which a short run is repeated, so that it has turns all through a round.

    `longest_seconds` is the expected time of the round's longest run.
    """
    repeating_seconds = _BRIEFLY_REPEATING_SECONDS if is_brief else _REPEATING_SECONDS
    return min(longest_seconds, math.sqrt(repeating_seconds * longest_seconds))


def run_in_turns(entries: Sequence[RunInTurns]) -> list[Output | RunFailedError]:
    """Do the runs in turns, and return each run's output or the reason why it failed."""
    turn_seconds = _turn_seconds(entries)
    cpus = cpus_sharing_cache()
    runs = [_PausedRun(entry, turn_seconds, cpus) for entry in entries]
    # A kernel stops itself once it is set up, so all kernels can set up at once. Any other program
    # would go on into its timed work, so it sets up alone and is then frozen by the harness.
    kernel_runs = [run for run in runs if run.entry.job.waits_for_first_turn]
    other_runs = [run for run in runs if not run.entry.job.waits_for_first_turn]
    with contextlib.ExitStack() as cleanup:
        _set_up_together(kernel_runs, cleanup)
        for run in other_runs:
            _set_up_together([run], cleanup)
        take_turns(runs)
    return [run.result for run in runs]


def _turn_seconds(entries: Sequence[RunInTurns]) -> float:
    """Return the length of a turn, which is the same for all runs of the round."""
    shortest_run_seconds = min(entry.expected_seconds for entry in entries)
    wanted_seconds = shortest_run_seconds / _TURNS_OF_SHORTEST_RUN
    return min(max(wanted_seconds, _SHORTEST_TURN_SECONDS), _LONGEST_TURN_SECONDS)


class _PausedRun:
    """This is a run whose process is frozen, except during its turns.

    Attributes
    ----------
    entry
        The run and its job.
    result
        Once the run is over, its output or the reason why it failed.
    """

    def __init__(self, entry: RunInTurns, turn_seconds: float, cpus: list[int]) -> None:
        self.entry = entry
        self.result: Output | RunFailedError = RunFailedError("it was not started")
        self._turn_seconds = turn_seconds
        # The speeds of cores drift apart. A run on several threads meets them all, so a run on one
        # thread alternates between two cores.
        self._alternating_cpus = cpus if entry.run.settings.threads == 1 else []
        self._is_over = False
        self._turns_taken = 0
        self._set_up_seconds = 0.0
        self._seconds_in_turns = 0.0

    @property
    def progress(self) -> float:
        """The share of its expected time that the run will have had halfway through its next turn.

        It is infinite once the run is over.
        """
        if self._is_over:
            return math.inf
        return (self._seconds_in_turns + self._turn_seconds / 2) / self.entry.expected_seconds

    def start(self, cleanup: contextlib.ExitStack) -> None:
        """Start the process. `cleanup` ends the process and removes its files."""
        # Only the process keeps the pipe's writing end. So the pipe closes when the process exits,
        # and that ends the last turn at once.
        self._exit_pipe, writing_end = os.pipe()
        cleanup.callback(os.close, self._exit_pipe)
        try:
            self._job: StartedJob = cleanup.enter_context(
                started_job(self.entry.job, self.entry.run.instance, pass_fds=[writing_end])
            )
            self._clock = TurnClock(self._job.folder)
        except RunFailedError as failure:
            self.result = failure
            self._is_over = True
        finally:
            os.close(writing_end)

    def wait_for_set_up(self, runs_setting_up: int) -> None:
        """Wait until the process has set itself up, and then freeze it.

        Runs that set up together slow each other, so each is charged an equal share of the time.
        """
        while not (self._is_over or self._is_set_up()):
            time.sleep(_SET_UP_POLL_SECONDS)
            self._set_up_seconds = (time.perf_counter() - self._job.started) / runs_setting_up
            self._finish_if_over()
        if not self._is_over:
            self._frozen_at = freeze(self._job.child)

    def take_turn(self) -> None:
        """Let the process run for one turn, or until it exits."""
        child = self._job.child
        if self._alternating_cpus:
            self._move_to_next_cpu()
        resumed_at = time.perf_counter()
        self._clock.add_frozen(resumed_at - self._frozen_at)
        is_exiting = resume_until_readable(child, self._exit_pipe, self._turn_seconds)
        if is_exiting:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(self._turn_seconds)
        self._frozen_at = freeze(child)
        self._turns_taken += 1
        self._seconds_in_turns += self._frozen_at - resumed_at
        self._finish_if_over()

    def _move_to_next_cpu(self) -> None:
        """Pin the process to the CPU for its next turn. The first CPU changes with the round."""
        position = (self._turns_taken + self.entry.run.round) % len(self._alternating_cpus)
        with contextlib.suppress(OSError):
            os.sched_setaffinity(self._job.child.pid, [self._alternating_cpus[position]])

    def _is_set_up(self) -> bool:
        if self.entry.job.waits_for_first_turn:
            return is_frozen(self._job.child)
        return self._job.has_finished_set_up()

    def _finish_if_over(self) -> None:
        """Store the run's result, if its process has exited or has reached the time-out."""
        seconds = self._set_up_seconds + self._seconds_in_turns
        is_alive = self._job.child.poll() is None
        if is_alive and seconds < self.entry.timeout:
            return
        self._is_over = True
        try:
            self.result = self._job.finish(seconds, self.entry.timeout)
        except RunFailedError as failure:
            self.result = failure


def _set_up_together(runs: list[_PausedRun], cleanup: contextlib.ExitStack) -> None:
    """Start the runs' processes at once, and wait until each is frozen before its first turn."""
    for run in runs:
        run.start(cleanup)
    for run in runs:
        run.wait_for_set_up(runs_setting_up=len(runs))
