"""A short program with a known least number of L1 misses, and arithmetic of every width.

A virtual machine may let a counter be opened and then count nothing. So a counter is trusted only
after it has counted this: `python -m mmas_profiling.limits.trial`.
"""

import contextlib
import os
from pathlib import Path

MISSES = 200_000
_CHASED_BYTES = 16 << 20  # far more than any L1 holds
_TURNS = 10  # so that events which share a counter each meet every kind of work
_PERFORMANCE_CORES = Path("/sys/devices/cpu_core/cpus")


def main() -> None:
    _keep_to_a_performance_core()
    from mmas_profiling.limits import known  # late, so that reading MISSES needs no numpy

    loops = [known.pointer_chase(_CHASED_BYTES, MISSES // _TURNS)]
    loops += [known.additions(width) for width in known.vector_widths()]
    for _ in range(_TURNS):
        for loop in loops:
            loop()
        sum(0.5 * number for number in range(10_000))  # scalar double precision


def _keep_to_a_performance_core() -> None:
    """On a hybrid CPU, the events are those of the P-cores."""
    with contextlib.suppress(OSError, ValueError):
        cores: set[int] = set()
        for span in _PERFORMANCE_CORES.read_text().strip().split(","):
            first, _, last = span.partition("-")
            cores.update(range(int(first), int(last or first) + 1))
        os.sched_setaffinity(0, cores & os.sched_getaffinity(0))


if __name__ == "__main__":
    main()
