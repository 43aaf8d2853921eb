"""The compiled kernels and the matrices that they work on. Internal."""

# Under OMP_PROC_BIND, loading OpenMP pins this thread to one core, so note the cores first.
from mmas_core import machine as machine

__all__: list[str] = []
