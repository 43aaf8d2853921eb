"""What `solve` does while a colony runs: it shows the progress, and heeds Ctrl-C."""

import contextlib
import math
import signal
import sys
import time
from collections.abc import Iterator

from mmas_core import Colony

_ENDINGS = (signal.SIGINT, signal.SIGTERM)


@contextlib.contextmanager
def stopping_at_signals(colony: Colony) -> Iterator[list[int]]:
    """Yields the signals received so far."""
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        colony.stop()

    earlier = {number: signal.signal(number, stop) for number in _ENDINGS}
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def shown_progress(colony: Colony, iterations: float, seconds: float) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console  # late, since a script has no use for it
    from rich.live import Live

    started = time.perf_counter()

    def line() -> str:
        done, length = colony.progress()
        return (
            f"Iteration {min(done + 1, iterations)}{_of(iterations)}, "
            f"{time.perf_counter() - started:.0f}{_of(seconds)} s, "
            + ("no tour yet" if length is None else f"best length {length}")
        )

    with Live(
        console=Console(stderr=True, highlight=False),
        get_renderable=line,
        refresh_per_second=2,  # drawing takes a core from the colony
        transient=True,
    ):
        yield


def _of(limit: float) -> str:
    return f" of {limit:.10g}" if limit < math.inf else ""
