"""This module handles runs that the host disturbed.

Such a run says nothing about its contender. It is not recorded, so its round is done again.
"""

import contextlib
import signal
import threading
from collections import Counter
from collections.abc import Iterator

from mmas_bench.measure.progress import describe_batch
from mmas_bench.records.record import Warn
from mmas_bench.records.run import Run, RunDisturbedError

_MAX_DISTURBANCES_PER_RUN = 5


@contextlib.contextmanager
def noticing_suspension() -> Iterator[None]:
    """Raise RunDisturbedError after the block, if this process was suspended during it.

    A contender runs in a separate session, so Ctrl-Z stops only the harness, which then misses the
    contender's deadlines. Python lets only the main thread handle a signal, so this does nothing on
    any other thread. There, the watcher still notices a deadline that it has missed.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    was_suspended = False

    def on_continue(_number: int, _frame: object) -> None:
        nonlocal was_suspended
        was_suspended = True

    previous_handler = signal.signal(signal.SIGCONT, on_continue)
    if previous_handler is None:  # Python cannot restore a handler that it did not install.
        previous_handler = signal.SIG_DFL
    try:
        yield
    finally:
        signal.signal(signal.SIGCONT, previous_handler)
    if was_suspended:
        raise RunDisturbedError("mmas-bench was suspended")


class DisturbanceCounter:
    """This warns of each disturbed batch, and stops the study if one is disturbed too often."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._counts: Counter[int] = Counter()  # The key is the index of a batch's first run.

    def report(self, batch: list[Run], cause: RunDisturbedError) -> None:
        """Warn that the batch will be done again, or raise RunDisturbedError to give up on it."""
        index = batch[0].index
        self._counts[index] += 1
        description = f"{describe_batch(batch)}: {cause}"
        if self._counts[index] >= _MAX_DISTURBANCES_PER_RUN:
            raise RunDisturbedError(
                f"{description}. That run was disturbed {_MAX_DISTURBANCES_PER_RUN} times, "
                "so the study stops here. Run the same command to continue"
            ) from cause
        self._warn(
            f"{description}. The run does not count. It is done again, together with the runs "
            "that it is compared with."
        )
