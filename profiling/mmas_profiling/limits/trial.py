"""This is a short program with a known least number of L1 misses, and arithmetic of every width.

A virtual machine may let a counter be opened and then count nothing. So a counter is trusted only
after it has counted this program, which `python -m mmas_profiling.limits.trial` runs.
"""

import contextlib
import os
from pathlib import Path

from mmas_profiling.caches import parse_cpu_list

# The program causes at least this many L1 misses.
MISSES = 200_000

_CHASED_BYTES = 16 << 20  # This is far more than any L1 cache holds.
# The workloads take turns, so that each of the events that share a counter meets all of them.
_ROUNDS = 10
_DOUBLE_PRECISION_PRODUCTS = 10_000
_PERFORMANCE_CORES_FILE = Path("/sys/devices/cpu_core/cpus")


def main() -> None:
    """Run a pointer chase, float additions of every width, and scalar double-precision work."""
    _keep_to_performance_cores()
    # This import is late so that a module which only reads MISSES does not load numpy.
    from mmas_profiling.limits import known

    workloads = [known.pointer_chase(_CHASED_BYTES, MISSES // _ROUNDS)]
    workloads += [known.additions(width) for width in known.vector_widths()]
    workloads.append(_compute_with_scalar_doubles)
    for _ in range(_ROUNDS):
        for workload in workloads:
            workload()


def _compute_with_scalar_doubles() -> float:
    return sum(0.5 * number for number in range(_DOUBLE_PRECISION_PRODUCTS))


def _keep_to_performance_cores() -> None:
    """On a hybrid CPU, restrict this process to the P-cores, since the events are for those."""
    with contextlib.suppress(OSError, ValueError):
        performance_cores = parse_cpu_list(_PERFORMANCE_CORES_FILE.read_text().strip())
        os.sched_setaffinity(0, performance_cores & os.sched_getaffinity(0))


if __name__ == "__main__":
    main()
