"""Waking on time while the command keeps every core busy."""

import contextlib
import ctypes
import os
import platform
import random
import struct
from collections.abc import Iterator

_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
_SHORTEST_SLICE_NANOSECONDS = 100_000
_LIBC = ctypes.CDLL(None)


@contextlib.contextmanager
def prompt_waking() -> Iterator[None]:
    """A thread that asks for short slices gets a core at once. Linux before 6.12 ignores it."""
    _ask_for_slices(_SHORTEST_SLICE_NANOSECONDS)
    try:
        yield
    finally:
        _ask_for_slices(0)


def current_cpu() -> int:
    return int(_LIBC.sched_getcpu())


def move_to_another_cpu() -> None:
    """Where every core is busy, a thread wakes on the one that it last ran on."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [random.choice([*(allowed - {current_cpu()} or allowed)])])
    os.sched_setaffinity(0, allowed)


def _ask_for_slices(nanoseconds: int) -> None:
    number = _SCHED_SETATTR.get(platform.machine())
    if number and os.sched_getscheduler(0) == os.SCHED_OTHER:
        fields = 48, os.SCHED_OTHER, 0, os.getpriority(os.PRIO_PROCESS, 0), 0, nanoseconds, 0, 0
        _LIBC.syscall(number, 0, struct.pack("IIQiIQQQ", *fields), 0)
