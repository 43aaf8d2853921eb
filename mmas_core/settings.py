"""What a colony is asked to do, checked against the kernels and this machine."""

from dataclasses import dataclass, fields
from typing import Any

from mmas_core.errors import InputError, check_choice
from mmas_core.kernels.common.engine import cpu_runs, threads_to_start
from mmas_core.kernels.registry import KERNELS, REGISTRY, Kernel
from mmas_core.machine import (
    address_space_left,
    thread_stack_bytes,
    usable_cores,
    usable_memory,
)
from mmas_core.parameters import DEPOSIT_FIRST, ISAS, Parameters, Resolved, setting

MIN_CITIES = 3
_RHO_NEAR_1 = 0.95


@dataclass(frozen=True, kw_only=True)
class _KernelChoice:
    kernel: str = setting(
        "vroulette1", f"{', '.join(KERNELS)}.", lambda name, v: check_choice(name, v, KERNELS)
    )


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters, _KernelChoice):
    """A kernel and its parameters. The defaults are the paper's."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            if not (getattr(self, declared.name) is declared.default is None):
                declared.metadata["check"](declared.name, getattr(self, declared.name))


def available_isas() -> tuple[str, ...]:
    """The instruction sets that this build can run on this CPU, fastest first."""
    return tuple(filter(cpu_runs, ISAS))


def resolve_isa(isa: str) -> str:
    available = available_isas()
    if isa not in ("auto", *available):
        raise InputError(f"this CPU cannot run {isa}; it can run {', '.join(available)}")
    return available[0] if isa == "auto" else isa


def resolve(settings: Settings, cities: int) -> Resolved:
    """Refuses, before anything is allocated, a run that cannot be done."""
    kernel, isa = REGISTRY[settings.kernel], resolve_isa(settings.isa)
    chosen = plain_parameters(settings)
    chosen.update(isa=isa, threads=int(settings.threads or usable_cores()))
    chosen.update(ants=settings.ants_on(cities), neighbors=settings.neighbors_on(cities))
    chosen.update(order=settings.order or kernel.order)
    if kernel.is_scalar:
        chosen.update(isa="portable", threads=1)
    if kernel.partial_ants:
        chosen.update(ants=int(settings.ants or kernel.partial_ants(cities)), local_search=True)
    resolved = Resolved(**chosen)
    if refusal := _refusal(kernel, resolved, cities):
        leanest = min(REGISTRY.values(), key=lambda other: other.bytes_needed(resolved, cities))
        fits = not _refusal(leanest, resolved, cities)
        raise InputError(refusal + f"; the kernel {leanest.name} fits" * fits)
    return resolved


def warning_about(settings: Resolved) -> str | None:
    if settings.order != DEPOSIT_FIRST or settings.rho < _RHO_NEAR_1:
        return None
    return (
        f"With rho {settings.rho:g}, a deposit mostly evaporates before an ant sees it, which can "
        "give far longer tours. Set order to evaporate-first."
    )


def plain_parameters(source: Parameters) -> dict[str, Any]:
    """By name, with whatever stands for a float, such as numpy's narrower one, made one."""
    values = {declared: getattr(source, declared.name) for declared in fields(Parameters)}
    return {
        each.name: float(value) if each.type is float and value is not None else value
        for each, value in values.items()
    }


def _refusal(kernel: Kernel, settings: Resolved, cities: int) -> str | None:
    most, needed = kernel.max_cities, kernel.bytes_needed(settings, cities)
    if not MIN_CITIES <= cities <= most:
        memory = f", which would need {needed / 1e9:.0f} GB of memory" if cities > most else ""
        return f"{kernel.name} takes {MIN_CITIES} to {most} cities, not {cities}{memory}"
    if needed > (usable := usable_memory()):
        return (
            f"{kernel.name} needs {needed / 1e9:.1f} GB of memory for {cities} cities and "
            f"{settings.ants} ants, and {usable / 1e9:.1f} GB is available"
        )
    left = address_space_left()
    stacks = threads_to_start(settings.threads) * thread_stack_bytes()
    if needed + stacks <= left:
        return None
    limit = f"this process's memory limit (`ulimit -v` or `-d`) leaves {left / 1e9:.1f} GB"
    if needed > left:
        return (
            f"{kernel.name} needs {needed / 1e9:.1f} GB of memory for {cities} cities, "
            f"{settings.neighbors} neighbours and {settings.ants} ants, and {limit}"
        )
    return (
        f"{kernel.name} needs {(needed + stacks) / 1e9:.1f} GB of memory with the stacks of "
        f"{settings.threads} threads, and {limit}: give fewer threads"
    )
