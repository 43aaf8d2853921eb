"""The asv benchmarks. They run against older commits too, so they keep to the public API."""

import os

# Read before OpenMP loads and pins this thread to one core, which child processes would inherit.
ALLOWED_CPUS = os.sched_getaffinity(0)
