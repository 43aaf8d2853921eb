"""Programs whose counters are known in advance: `python -m mmas_profiling.limits.known NAME`."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mmas_profiling.interface import L1_HIT_RATIO, VECTOR_INTENSITY
from mmas_profiling.limits import _loops

BEGIN, END = "begin", "end"
SECONDS = 1.0
_LINE_WORDS = 8
_LONGEST_TURN_SECONDS = 0.05  # a longer one was being traced


class Known(NamedTuple):
    name: str
    metric: str
    low: float
    high: float
    prepare: Callable[[], Callable[[], object]]  # returns one turn of its loop


def known_programs() -> list[Known]:
    return [
        Known(
            "pointer chase in 8 KiB",
            L1_HIT_RATIO,
            0.99,
            1,
            partial(pointer_chase, 8 << 10, 2_000_000),
        ),
        Known(
            "pointer chase in 64 MiB",
            L1_HIT_RATIO,
            0,
            0.1,
            partial(pointer_chase, 64 << 20, 50_000),
        ),
        *(
            Known(
                f"{8 * w}-bit additions",
                VECTOR_INTENSITY,
                w / 4 * 0.95,
                w / 4 * 1.05,
                partial(additions, w),
            )
            for w in vector_widths()
        ),
    ]


def vector_widths() -> list[int]:
    """The widths in bytes that this CPU can add, from that of one float."""
    return [width for width in (4, 16, 32, 64) if width <= _loops.widest_vector()]


def pointer_chase(size: int, reads: int) -> Callable[[], object]:
    """Return a loop that reads `reads` lines of `size` bytes, in an order no prefetcher sees."""
    words = np.zeros(size // 8, np.uint64)
    order = np.random.default_rng(0).permutation(len(words) // _LINE_WORDS) * _LINE_WORDS
    words[order] = words.ctypes.data + 8 * np.roll(order, -1)

    def turn() -> None:
        words[1] = _loops.follow_pointers(int(words[1]) or words.ctypes.data, reads)

    return turn


def additions(width: int) -> Callable[[], object]:
    """Return a loop that adds vectors of floats, each of `width` bytes."""
    return partial(_loops.compute, width, _loops.ADDS, 200_000)


def main(name: str) -> None:
    turn = next(each for each in known_programs() if each.name == name).prepare()
    print(BEGIN, flush=True)
    done = 0.0
    while done < SECONDS:
        before = time.thread_time()
        turn()
        done += min(time.thread_time() - before, _LONGEST_TURN_SECONDS)
    print(END, flush=True)
    time.sleep(0.2)  # while the tool stops counting


if __name__ == "__main__":
    main(*sys.argv[1:])
