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
        f"other work is using {busy_cores:.1f} of {len(percents)} CPUs. Stop that work while you "
        "measure."
    )


def _check_stolen_time() -> str | None:
    times = psutil.cpu_times()
    share = times.steal / (times.user + times.system + times.steal)
    if share < _STOLEN_SHARE:
        return None
    return (
        f"since this virtual machine started, the hypervisor has withheld {share:.0%} of the CPU "
        "time that it asked for. Use a dedicated machine."
    )


def _check_quota() -> str | None:
    quota = cpu_quota()
    if math.isinf(quota) or quota >= len(ALLOWED_CPUS):
        return None
    return (
        f"a quota allows only {quota:g} cores' worth of time on {len(ALLOWED_CPUS)} CPUs, so "
        "threads may be paused during a run. Give the container whole CPUs (`docker run "
        "--cpuset-cpus`) instead of a quota."
    )


def _check_governor() -> str | None:
    scaling_governors = _governors() - {"performance"}
    if not scaling_governors:
        return None
    return (
        f"the frequency governor {', '.join(sorted(scaling_governors))} changes the CPU's clock "
        "speed with the load. Run `cpupower frequency-set -g performance`."
    )


def _check_turbo() -> str | None:
    switch = _turbo_switch()
    if not _is_on(switch):
        return None
    return (
        "turbo is on, so the clock speed depends on the temperature and on how many cores are "
        f"busy. To turn it off, write {switch.off_value} to {_CPUS / switch.file}."
    )


def _check_smt() -> str | None:
    if _read_cpu_files("smt/active") == ["0"]:
        return None
    return (
        "simultaneous multithreading is on, so two threads may share a core. Set the study's "
        f"`threads` to the number of physical cores, or write `off` to {_CPUS / 'smt/control'}."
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
