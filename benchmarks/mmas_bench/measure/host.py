"""Facts about the host, for the record."""

import os
import platform

import psutil

from mmas_bench.records.record import Host
from mmas_core import available_isas
from mmas_core.machine import usable_cores
from mmas_profiling.events import cpu_facts


def host_name() -> str:
    return os.environ.get("MMAS_BENCH_HOST") or platform.node()


def describe_host() -> Host:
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
    facts = cpu_facts()
    name = facts.get("model name") or platform.processor() or platform.machine()
    # Hypervisors often cut the name down to the brand, and then only these tell the generation.
    numbers = [f"{key} {facts[key]}" for key in ("cpu family", "model", "CPU part") if key in facts]
    return f"{name} ({', '.join(numbers).removeprefix('cpu ')})" if numbers else name
