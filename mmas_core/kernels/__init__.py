"""The kernels: `registry` lists them, and each has a folder. Internal."""

# Under OMP_PROC_BIND, loading OpenMP pins this thread to one core, so note the cores first.
from mmas_core import machine as machine
