"""This package is the counter source that needs no PMU: it traces the command with ptrace.

The command runs at full speed, and one of its threads is stopped at random moments. Each stop gives
a sample of the instruction pointer. After some stops the thread is followed through a window, which
is a short run of consecutive instructions. Windows give the vector intensity, and their memory
accesses feed a model of the L1 cache.

`sampler` makes the stops, and `strata` decides which of them get a window. `window` follows a
thread with the help of `ptrace`, `decode` and `blocks`.

A PMU (performance monitoring unit) holds the CPU's hardware counters. Virtual machines often hide
it.
"""

import functools
import platform
import subprocess
import sys
from typing import TYPE_CHECKING

from mmas_profiling.caches import l1_geometry
from mmas_profiling.interface import L1_HIT_RATIO, ProbeContext

if TYPE_CHECKING:
    from mmas_profiling.trace.sampler import TraceProbe


class Trace:
    """The source that samples the command's instruction stream."""

    name = "trace"

    def obstacle(self, metric: str | None = None) -> str | None:
        """Return why the trace cannot measure the metric, or None if it can.

        Without a metric, return why it cannot even take samples of the instruction pointer.
        """
        if (sys.platform, platform.machine()) != ("linux", "x86_64"):
            return (
                "the trace works on x86-64 Linux only. Use perf, on a machine with hardware "
                "counters"
            )
        if metric == L1_HIT_RATIO and l1_geometry() is None:
            return (
                "the trace cannot simulate the L1 cache, because the cache's size and layout are "
                "missing from /sys/devices/system/cpu. Mount /sys"
            )
        return _ptrace_obstacle()

    def distrust_reason(self, metric: str) -> str | None:
        """Return None, since the trace opens no hardware events."""
        return None

    def probe(self, context: ProbeContext) -> "TraceProbe":
        """Return a probe that samples the command, and measures the context's metrics if any."""
        # This import is late, since the decoder and the compiled modules exist only on x86-64.
        from mmas_profiling.trace.sampler import TraceProbe

        return TraceProbe(context)


@functools.cache
def _ptrace_obstacle() -> str | None:
    """Try to attach to a waiting child. Return why that is refused, or None if it is allowed."""
    from mmas_profiling.trace.ptrace import seize

    with subprocess.Popen(["/bin/sh", "-c", "read never"], stdin=subprocess.PIPE) as child:
        try:
            seize(child.pid)
        except OSError as error:
            return (
                f"the trace needs the system call ptrace, which is refused ({error.strerror}). "
                "Set kernel.yama.ptrace_scope to 1 or less, or give the container the capability "
                "SYS_PTRACE"
            )
        finally:
            child.kill()
    return None
