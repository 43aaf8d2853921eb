"""What a colony is asked to do, checked."""

from dataclasses import dataclass, replace
from typing import Literal

from mmas_core.errors import InputError, check_choice, check_number, check_whole
from mmas_core.kernels import _engine, matrices
from mmas_core.machine import usable_cores, usable_memory

KERNELS = ("vroulette1", "vroulette2", "serial")
ISAS = ("avx512", "avx2", "portable")
DEPOSITS = ("iteration-best", "best-so-far")

MIN_CITIES = 3
MAX_CITIES = 65_535  # tours are stored as 16-bit numbers
MAX_ANTS = 1_000_000
MAX_THREADS = 1024
MAX_EXPONENT = 10
MAX_SEED = 2**64 - 1


def available_isas() -> tuple[str, ...]:
    """The instruction sets that this build can run on this CPU, fastest first."""
    return tuple(isa for isa in ISAS if _engine.supports(isa))


def resolve_isa(isa: str) -> str:
    check_choice("instruction set", isa, ("auto", *ISAS))
    available = available_isas()
    if isa == "auto":
        return available[0]
    if isa not in available:
        raise InputError(f"this CPU cannot run {isa}; it can run {', '.join(available)}")
    return isa


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The parameters of a colony. The defaults are the paper's."""

    kernel: str = "vroulette1"
    isa: str = "auto"
    threads: int | None = None  # None: every core that this process may use
    ants: int | None = None  # None: one a city
    neighbors: int | Literal["all"] = 20
    alpha: float = 1.0
    beta: float = 2.0
    rho: float = 0.5
    deposit: str = "iteration-best"
    seed: int = 1

    def __post_init__(self) -> None:
        check_choice("kernel", self.kernel, KERNELS)
        check_choice("instruction set", self.isa, ("auto", *ISAS))
        check_choice("deposit rule", self.deposit, DEPOSITS)
        if self.threads is not None:
            check_whole("threads", self.threads, 1, MAX_THREADS)
        if self.ants is not None:
            check_whole("ants", self.ants, 1, MAX_ANTS)
        if self.neighbors != "all":
            check_whole('neighbors, unless "all",', self.neighbors, 1, 2**31 - 1)
        check_number("alpha", self.alpha, 0, MAX_EXPONENT)
        check_number("beta", self.beta, 0, MAX_EXPONENT)
        check_number("rho", self.rho, 1e-6, 1)
        check_whole("seed", self.seed, 0, MAX_SEED)


@dataclass(frozen=True)
class Sizes:
    """What the settings leave open, as it comes out for one instance on this machine."""

    isa: str
    threads: int
    ants: int
    neighbors: int


def resolve(settings: Settings, cities: int) -> Sizes:
    """Refuses, before anything is allocated, a run that cannot be done."""
    sizes = Sizes(
        isa=resolve_isa(settings.isa),
        threads=int(settings.threads or usable_cores()),
        ants=int(settings.ants or cities),
        neighbors=cities - 1
        if settings.neighbors == "all"
        else min(int(settings.neighbors), cities - 1),
    )
    needed, usable = matrices.bytes_needed(cities, sizes.ants, sizes.neighbors), usable_memory()
    if not MIN_CITIES <= cities <= MAX_CITIES:
        memory = (
            f", which would need {needed / 1e9:.0f} GB of memory" if cities > MAX_CITIES else ""
        )
        raise InputError(
            f"{settings.kernel} takes {MIN_CITIES} to {MAX_CITIES} cities, not {cities}{memory}"
        )
    if needed > usable:
        raise InputError(
            f"{settings.kernel} needs {needed / 1e9:.1f} GB of memory for {cities} cities and "
            f"{sizes.ants} ants, and {usable / 1e9:.1f} GB is available"
        )
    return replace(sizes, isa="portable", threads=1) if settings.kernel == "serial" else sizes
