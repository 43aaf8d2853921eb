"""The environment variables that fix how a timed process uses its threads."""

import os

from mmas_core.machine import usable_cores

# The variables of the OpenMP standard, and those of GCC's and of Intel's or LLVM's runtime.
_OPENMP_PREFIXES = ("OMP_", "GOMP_", "KMP_")


def openmp_environment(threads: int) -> dict[str, str]:
    """Return the variables that give a process exactly this many threads, each bound to a core."""
    return {
        "OMP_NUM_THREADS": str(threads),
        "OMP_DYNAMIC": "false",
        "OMP_PLACES": "cores",
        "OMP_PROC_BIND": "close",
        # Spinning at a barrier is fastest, unless it takes the core from a thread with work.
        "OMP_WAIT_POLICY": "active" if threads <= usable_cores() else "passive",
        # numpy's BLAS would start threads of its own.
        "OPENBLAS_NUM_THREADS": "1",
        "MKL_NUM_THREADS": "1",
    }


def fixed_environment(threads: int) -> dict[str, str]:
    """Return this process's environment, with the user's OpenMP settings replaced."""
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(_OPENMP_PREFIXES)
    }
    return inherited | openmp_environment(threads)
