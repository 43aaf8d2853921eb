"""This package has the asv benchmarks.

They run against older commits too, so they use only the public API. asv joins a benchmark's results
into a history by its name, its parameters and its `version`, so none of those may change by chance.
"""

import os

# OpenMP pins this thread to one core when it loads, and child processes would inherit that. So the
# CPUs are read here, before anything imports the kernels.
ALLOWED_CPUS = os.sched_getaffinity(0)
