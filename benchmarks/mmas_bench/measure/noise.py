"""What on this host will disturb timings. Each check returns a warning with its remedy, or None."""

import contextlib
import math
from collections.abc import Callable
from pathlib import Path

import psutil

from mmas_core.machine import ALLOWED_CPUS, cpu_quota

_CPUS = Path("/sys/devices/system/cpu")
_GOVERNORS = "cpu[0-9]*/cpufreq/scaling_governor"
_SAMPLE_SECONDS = 0.3
_BUSY_CORES = 0.2
_STOLEN_SHARE = 0.01


class HiddenError(Exception):
    """The host does not show this fact, as is usual in a virtual machine."""


def _load() -> str | None:
    percents = psutil.cpu_percent(_SAMPLE_SECONDS, percpu=True)
    if (busy := sum(percents) / 100) < _BUSY_CORES:
        return None
    return f"other work is using {busy:.1f} of {len(percents)} CPUs. Stop it while you measure."


def _steal() -> str | None:
    times = psutil.cpu_times()
    share = times.steal / (times.user + times.system + times.steal)
    if share < _STOLEN_SHARE:
        return None
    return f"the hypervisor has withheld {share:.0%} of the CPU time wanted. Use a dedicated host."


def _quota() -> str | None:
    if math.isinf(quota := cpu_quota()) or quota >= len(ALLOWED_CPUS):
        return None
    return (
        f"{quota:g} cores' worth of time on {len(ALLOWED_CPUS)} CPUs, so threads may be throttled. "
        "Give the container whole CPUs (docker run --cpuset-cpus) in place of a quota."
    )


def governor() -> str | None:
    """The CPUs' governors, or None where the host does not show them."""
    with contextlib.suppress(HiddenError):
        return ", ".join(sorted(set(_read(_GOVERNORS))))
    return None


def turbo() -> bool | None:
    with contextlib.suppress(HiddenError):
        return _turbo() is not None
    return None


def _governor() -> str | None:
    if not (others := set(_read(_GOVERNORS)) - {"performance"}):
        return None
    return (
        f"{', '.join(sorted(others))} changes the clock with the load. "
        "Run `cpupower frequency-set -g performance`."
    )


def _turbo() -> str | None:
    is_intel = (_CPUS / "intel_pstate/no_turbo").exists()
    switch, off = ("intel_pstate/no_turbo", "1") if is_intel else ("cpufreq/boost", "0")
    if _read(switch) == [off]:
        return None
    return f"on, so the clock depends on heat and on busy cores. Write {off} to {_CPUS / switch}."


def _smt() -> str | None:
    if _read("smt/active") == ["0"]:
        return None
    return (
        "on, so two threads may share a core. Set threads to the number of physical cores, "
        f"or write off to {_CPUS / 'smt/control'}."
    )


def _read(pattern: str) -> list[str]:
    try:
        values = [path.read_text().strip() for path in _CPUS.glob(pattern)]
    except OSError as error:
        raise HiddenError from error
    if not values:
        raise HiddenError
    return values


CHECKS: dict[str, Callable[[], str | None]] = {
    "Load": _load,
    "Stolen time": _steal,
    "CPU quota": _quota,
    "Governor": _governor,
    "Turbo": _turbo,
    "SMT": _smt,
}
