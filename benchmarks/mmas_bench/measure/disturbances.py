"""Runs that the host spoiled. They are not recorded, so their round is done again."""

import contextlib
import signal
import threading
from collections import Counter
from collections.abc import Iterator

from mmas_bench.measure.progress import describe_batch
from mmas_bench.records.record import Warn
from mmas_bench.records.run import Run, RunDisturbedError

_MOST_TRIES = 5


@contextlib.contextmanager
def noticing_suspension() -> Iterator[None]:
    """Raise RunDisturbedError on leaving, if this process was stopped and continued meanwhile.

    A contender has a session of its own, so Ctrl-Z stops only the harness, which then misses its
    deadlines. Python lets only the main thread handle a signal. On any other thread, the watcher
    still notices a deadline that it has missed.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    continued: list[int] = []
    earlier = signal.signal(signal.SIGCONT, lambda number, _: continued.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGCONT, signal.SIG_DFL if earlier is None else earlier)
    if continued:
        raise RunDisturbedError("mmas-bench was suspended")


class Disturbances:
    """Tells of each disturbed run, and gives up on one that is disturbed again and again."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._counts: Counter[int] = Counter()

    def note(self, batch: list[Run], cause: RunDisturbedError) -> None:
        """Say that the batch will be done again, or raise RunDisturbedError if it will not."""
        self._counts[batch[0].index] += 1
        what = f"{describe_batch(batch)}: {cause}"
        if self._counts[batch[0].index] >= _MOST_TRIES:
            raise RunDisturbedError(
                f"{what}. That run was disturbed {_MOST_TRIES} times, so the study stops here. "
                "Run the same command to continue"
            ) from cause
        self._warn(f"{what}. The run does not count, and its round is done again.")
