"""This package measures the counters and hot spots of any command, and the host's ceilings.

It has no public Python interface. Users reach it through `mmas-bench profile`.
"""

__all__: list[str] = []
