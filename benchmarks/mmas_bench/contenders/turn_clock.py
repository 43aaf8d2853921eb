"""A wall clock that stands still while its process is frozen between turns."""

import mmap
import time
from pathlib import Path

FILE_NAME = "frozen-seconds"


class TurnClock:
    """The harness and the process each have one, on a file that they share."""

    def __init__(self, folder: Path) -> None:
        with (folder / FILE_NAME).open("a+b") as file:
            file.truncate(8)
            self._frozen = memoryview(mmap.mmap(file.fileno(), 8)).cast("d")
        self._latest = 0.0

    def add_frozen(self, seconds: float) -> None:
        """Only while the process is frozen."""
        self._frozen[0] += seconds

    def __call__(self) -> float:
        while True:
            frozen, now = self._frozen[0], time.perf_counter()
            if frozen == self._frozen[0]:  # or it was frozen between the two readings
                # It may have run for a moment after it was told to stop.
                self._latest = max(self._latest, now - frozen)
                return self._latest
