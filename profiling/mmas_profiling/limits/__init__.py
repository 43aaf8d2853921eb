"""This package measures the host's ceilings, and checks counter sources on known programs.

Ceilings are the highest rates at which the host reads memory and does vector arithmetic. A counter
source is a way to measure the L1 hit ratio or the vector intensity, such as perf.
"""
