"""This module finds what on this host will disturb timings.

Each check in `CHECKS` returns a warning with its remedy, or None if all is well. It raises
FactHiddenError if the host does not show what it needs to know.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import psutil

from mmas_core.machine import ALLOWED_CPUS, cpu_quota

_CPUS = Path("/sys/devices/system/cpu")
_LOAD_SAMPLE_SECONDS = 0.3
# The checks warn from these amounts on.
_BUSY_CORES = 0.2
_STOLEN_SHARE = 0.01


class FactHiddenError(Exception):
    """The host does not show this fact, as is usual in a virtual machine."""


class _TurboSwitch(NamedTuple):
    """This is a file under `_CPUS` that controls turbo, with the value that turns turbo off."""

    file: str
    off_value: str


_INTEL_TURBO_SWITCH = _TurboSwitch("intel_pstate/no_turbo", off_value="1")
_GENERIC_TURBO_SWITCH = _TurboSwitch("cpufreq/boost", off_value="0")


def governor() -> str | None:
    """Return the names of the CPUs' frequency governors, or None if the host hides them."""
    try:
        return ", ".join(sorted(_governors()))
    except FactHiddenError:
        return None


def turbo() -> bool | None:
    """Return whether turbo is on, or None if the host hides that."""
    try:
        return _is_on(_turbo_switch())
    except FactHiddenError:
        return None


def _check_load() -> str | None:
    percents = psutil.cpu_percent(_LOAD_SAMPLE_SECONDS, percpu=True)
    busy_cores = sum(percents) / 100
    if busy_cores < _BUSY_CORES:
        return None
    return (
        f"other work is using {busy_cores:.1f} of {len(percents)} CPUs. Stop it while you measure."
    )


def _check_stolen_time() -> str | None:
    times = psutil.cpu_times()
    share = times.steal / (times.user + times.system + times.steal)
    if share < _STOLEN_SHARE:
        return None
    return f"the hypervisor has withheld {share:.0%} of the CPU time wanted. Use a dedicated host."


def _check_quota() -> str | None:
    quota = cpu_quota()
    if math.isinf(quota) or quota >= len(ALLOWED_CPUS):
        return None
    return (
        f"{quota:g} cores' worth of time on {len(ALLOWED_CPUS)} CPUs, so threads may be throttled. "
        "Give the container whole CPUs (docker run --cpuset-cpus) in place of a quota."
    )


def _check_governor() -> str | None:
    scaling_governors = _governors() - {"performance"}
    if not scaling_governors:
        return None
    return (
        f"{', '.join(sorted(scaling_governors))} changes the clock with the load. "
        "Run `cpupower frequency-set -g performance`."
    )


def _check_turbo() -> str | None:
    switch = _turbo_switch()
    if not _is_on(switch):
        return None
    return (
        "on, so the clock depends on heat and on busy cores. "
        f"Write {switch.off_value} to {_CPUS / switch.file}."
    )


def _check_smt() -> str | None:
    if _read_cpu_files("smt/active") == ["0"]:
        return None
    return (
        "on, so two threads may share a core. Set threads to the number of physical cores, "
        f"or write off to {_CPUS / 'smt/control'}."
    )


def _governors() -> set[str]:
    return set(_read_cpu_files("cpu[0-9]*/cpufreq/scaling_governor"))


def _turbo_switch() -> _TurboSwitch:
    if (_CPUS / _INTEL_TURBO_SWITCH.file).exists():
        return _INTEL_TURBO_SWITCH
    return _GENERIC_TURBO_SWITCH


def _is_on(switch: _TurboSwitch) -> bool:
    return _read_cpu_files(switch.file) != [switch.off_value]


def _read_cpu_files(pattern: str) -> list[str]:
    """Return the text of each file under `_CPUS` that matches a glob pattern.

    Raise FactHiddenError if there is no such file, or if one cannot be read.
    """
    try:
        values = [path.read_text().strip() for path in _CPUS.glob(pattern)]
    except OSError as error:
        raise FactHiddenError from error
    if not values:
        raise FactHiddenError
    return values


# Each check is listed under its label in the output of `mmas-bench doctor`.
CHECKS: dict[str, Callable[[], str | None]] = {
    "Load": _check_load,
    "Stolen time": _check_stolen_time,
    "CPU quota": _check_quota,
    "Governor": _check_governor,
    "Turbo": _check_turbo,
    "SMT": _check_smt,
}
