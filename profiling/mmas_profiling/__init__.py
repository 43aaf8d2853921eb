"""This package measures the counters and hot spots of any command, and the host's ceilings.

The counters are the L1 hit ratio, the vector intensity and the thread usage, which `interface`
defines. Hot spots are the functions that take the most CPU time. Ceilings are the highest rates at
which the host reads memory and does vector arithmetic.

The package has no public Python interface. Users reach it through `mmas-bench profile`.
"""

__all__: list[str] = []
