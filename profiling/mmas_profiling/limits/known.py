"""This module holds programs whose counter metrics are known in advance.

`python -m mmas_profiling.limits.known NAME` runs one of them.

The counter metrics are the L1 hit ratio and the vector intensity. A program's measured region is
the part of its run that is profiled, and leaves out its start and its end.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mmas_profiling.interface import L1_HIT_RATIO, VECTOR_INTENSITY
from mmas_profiling.limits import _loops

# A program prints these two markers around its measured region, which takes this much CPU time.
START_MARKER = "begin"
STOP_MARKER = "end"
REGION_SECONDS = 1.0

# A call of a workload that takes longer than this was slowed down by the trace source, and counts
# for only this much of the region.
_LONGEST_CALL_SECONDS = 0.05
# After its region, a program sleeps for this long while the tool stops counting.
_FINAL_SLEEP_SECONDS = 0.2

_BYTES_PER_FLOAT = 4
_BYTES_PER_WORD = 8
_WORDS_PER_LINE = 8
_VECTOR_WIDTHS = (_BYTES_PER_FLOAT, 16, 32, 64)
_ADDITION_TURNS_PER_CALL = 200_000
_INTENSITY_TOLERANCE = 0.05

# A workload is a function that does a short, fixed amount of work each time that it is called.
Workload = Callable[[], object]


class KnownProgram(NamedTuple):
    """A program, and the range in which one of its metrics must lie.

    Attributes
    ----------
    name
        The name by which the program is run and reported.
    metric
        The key of the metric that is known.
    low, high
        The lowest and the highest value that a correct source may read.
    prepare
        A function that sets up the program's data and returns its workload.
    """

    name: str
    metric: str
    low: float
    high: float
    prepare: Callable[[], Workload]


def known_programs() -> list[KnownProgram]:
    """Return two pointer chases, and a loop of additions for each width that this CPU has."""
    programs = [
        KnownProgram(
            name="pointer chase in 8 KiB",
            metric=L1_HIT_RATIO,
            low=0.99,
            high=1,
            prepare=partial(pointer_chase, size=8 << 10, reads=2_000_000),
        ),
        KnownProgram(
            name="pointer chase in 64 MiB",
            metric=L1_HIT_RATIO,
            low=0,
            high=0.1,
            prepare=partial(pointer_chase, size=64 << 20, reads=50_000),
        ),
    ]
    for width in vector_widths():
        lanes = width / _BYTES_PER_FLOAT
        program = KnownProgram(
            name=f"{8 * width}-bit additions",
            metric=VECTOR_INTENSITY,
            low=lanes * (1 - _INTENSITY_TOLERANCE),
            high=lanes * (1 + _INTENSITY_TOLERANCE),
            prepare=partial(additions, width),
        )
        programs.append(program)
    return programs


def vector_widths() -> list[int]:
    """Return the widths in bytes that this CPU can add, beginning with that of one float."""
    return [width for width in _VECTOR_WIDTHS if width <= _loops.widest_vector()]


def pointer_chase(size: int, reads: int) -> Workload:
    """Return a workload that makes `reads` reads in a buffer of `size` bytes.

    The first word of each cache line points to another line. The pointers form one cycle through
    all the lines, in a random order that no prefetcher can predict.
    """
    words = np.zeros(size // _BYTES_PER_WORD, np.uint64)
    line_count = len(words) // _WORDS_PER_LINE
    line_starts = np.random.default_rng(0).permutation(line_count) * _WORDS_PER_LINE
    words[line_starts] = words.ctypes.data + _BYTES_PER_WORD * np.roll(line_starts, -1)

    # Each call goes on from the address where the last one stopped, which is kept in a spare word.
    # Using `words` in the workload also keeps the buffer alive.
    spare_word = 1
    words[spare_word] = words.ctypes.data

    def chase() -> None:
        words[spare_word] = _loops.follow_pointers(int(words[spare_word]), reads)

    return chase


def additions(width: int) -> Workload:
    """Return a workload that adds vectors of floats, each of `width` bytes."""
    return partial(_loops.compute, width, _loops.ADDS, _ADDITION_TURNS_PER_CALL)


def main(name: str) -> None:
    """Run the named program's workload for `REGION_SECONDS`, between the two markers."""
    programs = {program.name: program for program in known_programs()}
    workload = programs[name].prepare()
    print(START_MARKER, flush=True)
    cpu_seconds = 0.0
    while cpu_seconds < REGION_SECONDS:
        before = time.thread_time()
        workload()
        cpu_seconds += min(time.thread_time() - before, _LONGEST_CALL_SECONDS)
    print(STOP_MARKER, flush=True)
    time.sleep(_FINAL_SLEEP_SECONDS)


if __name__ == "__main__":
    main(*sys.argv[1:])
