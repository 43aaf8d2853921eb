"""The kernels: `registry` lists them, and each has a folder. Internal."""

import importlib
import os

# Under OMP_PROC_BIND, loading OpenMP pins this thread to one core, so note the cores first.
from mmas_core import machine

# GCC's OpenMP reads this as it loads. By default a thread spins for milliseconds before it sleeps.
_BRIEF_SPIN = {} if machine.IS_WAITING_CHOSEN else {"GOMP_SPINCOUNT": "40000"}
os.environ.update(_BRIEF_SPIN)
try:
    importlib.import_module(f"{__name__}.common.engine")
finally:
    for _name in _BRIEF_SPIN:  # so that no child process inherits it
        del os.environ[_name]
