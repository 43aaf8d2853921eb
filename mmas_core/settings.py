"""What a colony is asked to do, checked."""

from dataclasses import dataclass, replace
from typing import Literal

from mmas_core.errors import InputError, check_choice, check_flag, check_number, check_whole
from mmas_core.instances.instance import MAX_CITIES
from mmas_core.kernels import _engine
from mmas_core.kernels.engines import Resolved, bytes_needed
from mmas_core.machine import usable_cores, usable_memory

KERNELS = ("vroulette1", "vroulette2", "candidates", "serial")
ISAS = ("avx512", "avx2", "portable")
DEPOSITS = ("iteration-best", "best-so-far")

MIN_CITIES = 3
MAX_DENSE_CITIES = 65_535  # their tours are stored as 16-bit numbers
MAX_ANTS = 1_000_000
MAX_THREADS = 1024
MAX_EXPONENT = 10
MAX_SEED = 2**64 - 1

LOCAL_SEARCH_ANTS = 32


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
    ants: int | None = None  # None: one a city, or LOCAL_SEARCH_ANTS
    neighbors: int | Literal["all"] = 20
    alpha: float = 1.0
    beta: float = 2.0
    rho: float = 0.5
    deposit: str = "iteration-best"
    local_search: bool = False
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
        check_flag("local_search", self.local_search)
        check_whole("seed", self.seed, 0, MAX_SEED)


def ants_for(settings: Settings, cities: int) -> int:
    return int(settings.ants or (LOCAL_SEARCH_ANTS if settings.local_search else cities))


def resolve(settings: Settings, cities: int) -> Resolved:
    """Refuses, before anything is allocated, a run that cannot be done."""
    isa, is_serial = resolve_isa(settings.isa), settings.kernel == "serial"
    resolved = Resolved(
        kernel=settings.kernel,
        isa="portable" if is_serial else isa,
        threads=1 if is_serial else int(settings.threads or usable_cores()),
        ants=ants_for(settings, cities),
        neighbors=min(
            cities - 1, cities if settings.neighbors == "all" else int(settings.neighbors)
        ),
        alpha=float(settings.alpha),
        beta=float(settings.beta),
        rho=float(settings.rho),
        deposit=settings.deposit,
        local_search=settings.local_search,
        seed=int(settings.seed),
    )
    if refusal := _refusal(resolved, cities):
        fits = not _refusal(replace(resolved, kernel="candidates"), cities)
        raise InputError(refusal + "; the kernel candidates fits" * fits)
    return resolved


def _refusal(settings: Resolved, cities: int) -> str | None:
    most = MAX_CITIES if settings.kernel == "candidates" else MAX_DENSE_CITIES
    needed, usable = bytes_needed(settings, cities), usable_memory()
    if not MIN_CITIES <= cities <= most:
        memory = f", which would need {needed / 1e9:.0f} GB of memory" if cities > most else ""
        return f"{settings.kernel} takes {MIN_CITIES} to {most} cities, not {cities}{memory}"
    if needed > usable:
        return (
            f"{settings.kernel} needs {needed / 1e9:.1f} GB of memory for {cities} cities and "
            f"{settings.ants} ants, and {usable / 1e9:.1f} GB is available"
        )
    return None
