"""This module helps the profiler to wake on time while the command keeps every core busy."""

import contextlib
import ctypes
import os
import platform
import random
from collections.abc import Iterator

# The C library may have no function for sched_setattr, so it is called by its number.
_SCHED_SETATTR_BY_MACHINE = {"x86_64": 314, "aarch64": 274}
_SHORTEST_SLICE_NANOSECONDS = 100_000
_DEFAULT_SLICE = 0
_THIS_THREAD = 0
_LIBC = ctypes.CDLL(None)


class _SchedAttr(ctypes.Structure):
    """Linux's `struct sched_attr`. For an ordinary thread, `runtime` is its time slice."""

    _fields_ = (
        ("size", ctypes.c_uint32),
        ("policy", ctypes.c_uint32),
        ("flags", ctypes.c_uint64),
        ("nice", ctypes.c_int32),
        ("priority", ctypes.c_uint32),
        ("runtime", ctypes.c_uint64),
        ("deadline", ctypes.c_uint64),
        ("period", ctypes.c_uint64),
    )


@contextlib.contextmanager
def prompt_waking() -> Iterator[None]:
    """Within this context, have the calling thread get a core as soon as it wakes.

    Linux grants that to a thread that asks for short time slices. Before 6.12 it ignores the
    request.
    """
    _request_time_slice(_SHORTEST_SLICE_NANOSECONDS)
    try:
        yield
    finally:
        _request_time_slice(_DEFAULT_SLICE)


def current_cpu() -> int:
    """Return the number of the CPU that the calling thread is running on."""
    return int(_LIBC.sched_getcpu())


def move_to_another_cpu() -> None:
    """Move the calling thread to another of its allowed CPUs, at random, without pinning it there.

    Where every core is busy, a thread would otherwise always wake on the core that it last ran on.
    """
    allowed_cpus = os.sched_getaffinity(_THIS_THREAD)
    other_cpus = allowed_cpus - {current_cpu()}
    destination = random.choice(list(other_cpus or allowed_cpus))
    os.sched_setaffinity(_THIS_THREAD, [destination])
    os.sched_setaffinity(_THIS_THREAD, allowed_cpus)


def _request_time_slice(nanoseconds: int) -> None:
    """Ask for time slices of this length, if the thread has the ordinary scheduling policy."""
    sched_setattr = _SCHED_SETATTR_BY_MACHINE.get(platform.machine())
    if sched_setattr is None or os.sched_getscheduler(_THIS_THREAD) != os.SCHED_OTHER:
        return
    attributes = _SchedAttr(
        size=ctypes.sizeof(_SchedAttr),
        policy=os.SCHED_OTHER,
        nice=os.getpriority(os.PRIO_PROCESS, _THIS_THREAD),
        runtime=nanoseconds,
    )
    no_flags = 0
    _LIBC.syscall(sched_setattr, _THIS_THREAD, ctypes.byref(attributes), no_flags)
