"""This module gathers the facts about this host that each record holds."""

import os
import platform

import psutil

from mmas_bench.records.record import Host
from mmas_core import available_isas
from mmas_core.machine import usable_cores
from mmas_profiling.events import cpu_facts

# These keys of /proc/cpuinfo tell a CPU's generation. Each is shown under the label beside it.
_GENERATION_LABELS = {"cpu family": "family", "model": "model", "CPU part": "CPU part"}


def host_name() -> str:
    """Return this host's name in records, which the variable `MMAS_BENCH_HOST` can override."""
    return os.environ.get("MMAS_BENCH_HOST") or platform.node()


def describe_host() -> Host:
    """Return this host's name, CPU, cores, system and version of Python."""
    return Host(
        name=host_name(),
        cpu=_cpu_name(),
        architecture=platform.machine(),
        isas=available_isas(),
        physical_cores=psutil.cpu_count(logical=False),
        logical_cores=psutil.cpu_count(),
        usable_cores=usable_cores(),
        system=f"{platform.system()} {platform.release()}",
        python=platform.python_version(),
    )


def _cpu_name() -> str:
    """Return the CPU's name and generation, such as "AMD EPYC (family 25, model 1)".

    Hypervisors often cut the name down to the brand, and then only the numbers tell the generation.
    """
    facts = cpu_facts()
    name = facts.get("model name") or platform.processor() or platform.machine()
    numbers = [f"{label} {facts[key]}" for key, label in _GENERATION_LABELS.items() if key in facts]
    if not numbers:
        return name
    return f"{name} ({', '.join(numbers)})"
