"""The kernels. `registry` lists them, and each has a folder. Nothing in here is public.

Importing this package loads OpenMP, which two things must precede: noting the CPUs that the process
may use, and choosing how idle threads wait.
"""

import importlib
import os

# With OMP_PROC_BIND, loading OpenMP pins this thread to one CPU. `machine` notes the CPUs first.
from mmas_core import machine

# By default, an idle thread of GCC's OpenMP spins for milliseconds before it sleeps.
_BRIEF_SPIN_COUNT = "40000"


def _load_openmp() -> None:
    """Import the first compiled module, with brief spinning unless the user chose how to wait."""
    first_module = f"{__name__}.common.engine"
    if machine.IS_WAIT_POLICY_SET:
        importlib.import_module(first_module)
        return
    os.environ["GOMP_SPINCOUNT"] = _BRIEF_SPIN_COUNT
    try:
        importlib.import_module(first_module)
    finally:
        del os.environ["GOMP_SPINCOUNT"]  # so that no child process inherits it


_load_openmp()
