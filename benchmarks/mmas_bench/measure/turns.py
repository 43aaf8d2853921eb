"""This module lets runs take short turns, for studies and for the regression gate alike.

A core's speed drifts within a second. So the runs whose times are compared go one at a time, for
some milliseconds each, and all of them meet the same drift.
"""

import contextlib
import math
import os
import select
import signal
import time
from collections.abc import Sequence
from typing import Protocol

from mmas_profiling.child import ChildProcess

# The wait for a process to stop needs a limit, because a process that is in vfork does not stop
# until its frozen child goes on.
_MAX_FREEZING_SECONDS = 0.05
_FREEZING_POLL_SECONDS = 1e-5
_MAX_POLL_SECONDS = 1e6  # `poll` takes its milliseconds as a 32-bit integer.


class TurnTaker(Protocol):
    """This is a run whose work can be done in short turns."""

    @property
    def progress(self) -> float:
        """How much of its work the run has done, in a unit that all the runs share.

        It is infinite once the run has finished.
        """

    def take_turn(self) -> None:
        """Do the next part of the work."""


def take_turns(runs: Sequence[TurnTaker]) -> None:
    """Give each turn to the run that is furthest behind, until all have finished.

    A tie goes to the run that had the latest turn. So two equal runs go A, B, B, A, which cancels
    a trend in the host's speed.
    """
    latest_first = list(runs)
    while True:
        progress = [run.progress for run in latest_first]
        least_progress = min(progress)
        if least_progress == math.inf:
            return
        furthest_behind = latest_first.pop(progress.index(least_progress))
        latest_first.insert(0, furthest_behind)
        furthest_behind.take_turn()


def resume_until_readable(child: ChildProcess, readable: int, seconds: float) -> bool:
    """Resume a frozen process, and wait until the file descriptor `readable` has data or closes.

    Return False if `seconds` ran out first. The process is left running in either case.
    """
    _signal_group(child, signal.SIGCONT)
    poller = select.poll()
    poller.register(readable, select.POLLIN)
    milliseconds = 1e3 * min(seconds, _MAX_POLL_SECONDS)
    return bool(poller.poll(milliseconds))


def freeze(child: ChildProcess) -> float:
    """Stop a process with SIGSTOP, and return the `time.perf_counter` at which it was told to stop.

    A process that merely waited for its turn would not do, because idle OpenMP threads spin.
    """
    _signal_group(child, signal.SIGSTOP)
    signalled_at = time.perf_counter()
    while child.poll() is None and not is_frozen(child):
        if time.perf_counter() > signalled_at + _MAX_FREEZING_SECONDS:
            break
        time.sleep(_FREEZING_POLL_SECONDS)
    return signalled_at


def is_frozen(child: ChildProcess) -> bool:
    """Return whether the process has been stopped by a signal."""
    # WNOWAIT leaves the stop to be reported again by the next call.
    options = os.WSTOPPED | os.WNOHANG | os.WNOWAIT
    try:
        return os.waitid(os.P_PID, child.pid, options) is not None
    except ChildProcessError:
        return False


def _signal_group(child: ChildProcess, signal_number: int) -> None:
    """Send a signal to the process and the rest of its group, unless the process has ended."""
    if child.returncode is not None:  # Its id may belong to another process by now.
        return
    with contextlib.suppress(ProcessLookupError):
        os.killpg(child.pid, signal_number)
