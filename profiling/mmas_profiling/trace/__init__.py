"""Counters without a PMU: windows of the real instruction stream, single-stepped under ptrace."""

import functools
import platform
import subprocess
import sys
from typing import TYPE_CHECKING

from mmas_profiling.caches import host_geometry
from mmas_profiling.interface import L1_HIT_RATIO, Context

if TYPE_CHECKING:
    from mmas_profiling.trace.sampler import TraceProbe


class Trace:
    name = "trace"

    def obstacle(self, metric: str | None = None) -> str | None:
        """With no metric, to samples alone."""
        if (sys.platform, platform.machine()) != ("linux", "x86_64"):
            return "it decodes instructions of x86-64 Linux only; use perf on a host with a PMU"
        if metric == L1_HIT_RATIO and host_geometry() is None:
            return "the L1 cache's geometry is missing from /sys/devices/system/cpu; mount /sys"
        return _ptrace_obstacle()

    def probe(self, context: Context) -> "TraceProbe":
        from mmas_profiling.trace.sampler import TraceProbe  # its decoder exists on x86-64 only

        return TraceProbe(context)


@functools.cache
def _ptrace_obstacle() -> str | None:
    from mmas_profiling.trace.ptrace import seize

    with subprocess.Popen(["/bin/sh", "-c", "read never"], stdin=subprocess.PIPE) as child:
        try:
            seize(child.pid)
        except OSError as error:
            return (
                f"ptrace is refused ({error.strerror}). Set kernel.yama.ptrace_scope to 1 or less, "
                "or give the container the capability SYS_PTRACE"
            )
        finally:
            child.kill()
    return None
