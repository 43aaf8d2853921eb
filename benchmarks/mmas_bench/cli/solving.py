"""This module shows the progress of `mmas-bench solve`, and lets Ctrl-C stop its colony."""

import contextlib
import math
import signal
import sys
import time
from collections.abc import Iterator

from mmas_core import Colony, Instance
from mmas_core.budget import Budget
from mmas_core.instances.instance import length_in_own_units

_STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextlib.contextmanager
def stopping_at_signals(colony: Colony) -> Iterator[list[int]]:
    """Make SIGINT and SIGTERM stop the colony. Yield a list to which each such signal is added."""
    received_signals: list[int] = []

    def stop_colony(signal_number: int, _frame: object) -> None:
        received_signals.append(signal_number)
        colony.stop()

    previous_handlers = {}
    for signal_number in _STOPPING_SIGNALS:
        previous_handlers[signal_number] = signal.signal(signal_number, stop_colony)
    try:
        yield received_signals
    finally:
        for signal_number, handler in previous_handlers.items():
            signal.signal(signal_number, handler)


@contextlib.contextmanager
def showing_progress(colony: Colony, instance: Instance, budget: Budget) -> Iterator[None]:
    """Show a live line with the colony's progress, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    # These imports are late, because a script that calls the command has no use for them.
    from rich.console import Console
    from rich.live import Live

    started = time.perf_counter()

    def progress_line() -> str:
        iterations_done, best_length = colony.progress()
        iteration = min(iterations_done + 1, budget.iterations)
        seconds = time.perf_counter() - started
        if best_length is None:
            best = "no tour yet"
        else:
            best = f"best length {length_in_own_units(instance, best_length)}"
        return (
            f"Iteration {iteration}{_out_of(budget.iterations)}, "
            f"{seconds:.0f}{_out_of(budget.seconds)} s, {best}"
        )

    with Live(
        console=Console(stderr=True, highlight=False),
        get_renderable=progress_line,
        refresh_per_second=2,  # Drawing takes a core from the colony.
        transient=True,
    ):
        yield


def _out_of(limit: float) -> str:
    """Return a text such as " of 512", or nothing for an infinite limit."""
    return f" of {limit:.10g}" if limit < math.inf else ""
