"""A wall clock that stands still while its process is frozen between turns."""

import mmap
import time
from pathlib import Path

_FILE_NAME = "frozen-seconds"
_BYTES_PER_DOUBLE = 8


class TurnClock:
    """A clock for a timed process, which leaves out the time for which the process was frozen.

    The harness and the timed process each create one on the run's folder. Through a file there,
    they share one number in memory: the seconds for which the process has been frozen so far. The
    harness adds to that number, and the process calls the clock to read the time.
    """

    def __init__(self, folder: Path) -> None:
        with (folder / _FILE_NAME).open("a+b") as file:
            file.truncate(_BYTES_PER_DOUBLE)
            shared_memory = mmap.mmap(file.fileno(), _BYTES_PER_DOUBLE)
        self._frozen_seconds = memoryview(shared_memory).cast("d")  # an array of one double
        self._latest_reading = 0.0

    def add_frozen(self, seconds: float) -> None:
        """Leave these seconds out of the clock. Call this only while the process is frozen."""
        self._frozen_seconds[0] += seconds

    def __call__(self) -> float:
        """Return `time.perf_counter()` less the frozen time. The result never goes back."""
        while True:
            frozen_seconds = self._frozen_seconds[0]
            now = time.perf_counter()
            # If the total has changed, the process was frozen between the two readings.
            if frozen_seconds == self._frozen_seconds[0]:
                break
        # The process may run on for a moment after it is told to stop. The harness counts that
        # moment as frozen, which could otherwise set the clock back.
        self._latest_reading = max(self._latest_reading, now - frozen_seconds)
        return self._latest_reading
