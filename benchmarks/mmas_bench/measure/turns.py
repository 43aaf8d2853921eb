"""The one way to take turns. A core's speed drifts within a second, so the sides of a ratio run
for some milliseconds each, one at a time, and all of them meet the same drift.
"""

import contextlib
import math
import os
import select
import signal
import subprocess
import time
from collections.abc import Sequence
from typing import Protocol

_FREEZING_SECONDS = 0.05  # a process in vfork does not stop until its frozen child goes on


class TurnTaker(Protocol):
    @property
    def progress(self) -> float:
        """How much of its work it has done, in a unit that all sides share. Infinite at the end."""

    def take_turn(self) -> None: ...


def take_turns(sides: Sequence[TurnTaker]) -> None:
    """The side that is furthest behind goes next. Equal sides go A, B, B, A, cancelling a trend."""
    order = list(sides)
    while (behind := min(order, key=lambda side: side.progress)).progress < math.inf:
        behind.take_turn()
        order.sort(key=lambda side: side is not behind)


def run_until(child: subprocess.Popen[bytes], readable: int, seconds: float) -> bool:
    """Lets a frozen process go on. False if the time ran out before the file could be read."""
    _signal(child, signal.SIGCONT)
    watch = select.poll()
    watch.register(readable, select.POLLIN)
    return bool(watch.poll(1e3 * min(seconds, 1e6)))


def freeze(child: subprocess.Popen[bytes]) -> float:
    """Even its idle OpenMP threads would spin. Returns the time at which it was told to stop."""
    _signal(child, signal.SIGSTOP)
    told = time.perf_counter()
    while child.poll() is None and not is_frozen(child):
        if time.perf_counter() > told + _FREEZING_SECONDS:
            break
        time.sleep(1e-5)
    return told


def is_frozen(child: subprocess.Popen[bytes]) -> bool:
    with contextlib.suppress(ChildProcessError):
        return bool(os.waitid(os.P_PID, child.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT))
    return False


def _signal(child: subprocess.Popen[bytes], number: int) -> None:
    if child.returncode is None:  # else its id may be another's by now
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, number)
