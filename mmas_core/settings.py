"""What a colony is asked to do, and whether the kernel and this machine can do it."""

from dataclasses import dataclass, fields

from mmas_core.errors import InputError
from mmas_core.instances import Instance
from mmas_core.kernels.common.engine import cpu_runs, threads_to_start
from mmas_core.kernels.kernel import Kernel
from mmas_core.kernels.registry import KERNELS, REGISTRY, kernels_that
from mmas_core.machine import (
    address_space_left,
    thread_stack_bytes,
    usable_cores,
    usable_memory,
)
from mmas_core.parameters import (
    COLONY_SYSTEM,
    DEPOSIT_FIRST,
    ISAS,
    VARIANT_OF_SETTING,
    Parameters,
    Resolved,
    one_of,
    parameter_values,
    setting,
)

MIN_CITIES = 3
_RHO_NEAR_1 = 0.95


@dataclass(frozen=True, kw_only=True)
class _KernelChoice:
    """The setting `kernel`. It is a class of its own so that it comes first among the fields."""

    kernel: str = setting(
        "vroulette1", f"The kernel to run: {', '.join(KERNELS)}.", one_of(KERNELS)
    )


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters, _KernelChoice):
    """A kernel and its parameters. The defaults are those of Lloyd and Amos's paper.

    Give every argument by keyword. The settings cannot be changed afterwards; make a changed copy
    with `dataclasses.replace`.

    Parameters
    ----------
    kernel : str, default "vroulette1"
        One of `KERNELS`. "serial" always uses one thread and portable code.
    isa : {"auto", "avx512", "avx2", "portable"}, default "auto"
        The instruction set. "auto" takes the fastest that this CPU has.
    threads : int, optional
        The default is every core that the process may use. Tours do not depend on the threads.
    ants : int, optional
        The ants in an iteration. The default is one for each city, or 32 with local search.
        "focused" has one for every 32 cities, and at least 32.
    neighbors : int or "all", default 20
        The size of each city's list of nearest neighbours.
    alpha : float, default 1
        The exponent of the trail in an edge's weight, from 0 to 10.
    beta : float, default 2
        The exponent of the inverse distance in an edge's weight, from 0 to 10.
    rho : float, default 0.5
        The share of each trail that evaporates in an iteration, from 1e-6 to 1.
    deposit : {"iteration-best", "best-so-far"}, default "iteration-best"
        The tour that deposits in the variant "mmas".
    local_search : bool, default False
        Whether each ant's tour is improved by 3-opt. "focused" always uses local search.
    seed : int, default 1
        The same seed gives the same tours with the same instruction set.
    order : {"deposit-first", "evaporate-first"}, optional
        The order of the two parts of the update. The default is "evaporate-first", as in ACOTSP,
        for "serial", "proportional" and every variant but "mmas". Otherwise it is "deposit-first",
        as in the paper. The variant "acs" does both parts at once.
    variant : {"mmas", "as", "eas", "ras", "acs"}, default "mmas"
        The algorithm: MAX-MIN Ant System, Ant System, elitist Ant System, rank-based Ant System or
        Ant Colony System. "proportional" and "serial" take all five, and the vRoulette kernels all
        but "acs". The variant "acs" always uses one thread.
    q0 : float, optional
        In "acs", the chance that an ant takes the edge of largest weight. The default is 0.9.
    elitist_ants : int, optional
        In "eas", the best tour so far deposits as much as this many ants. The default is the
        number of cities.
    ranks : int, optional
        In "ras", the number of tours that deposit, including the best so far. The default is 6.

    Raises
    ------
    InputError
        If a value is unknown or out of range, or the kernel does not have the variant.

    Examples
    --------
    >>> from mmas_core import Settings
    >>> settings = Settings(kernel="candidates", rho=0.1, local_search=True)
    >>> settings.rho, settings.beta
    (0.1, 2.0)
    >>> Settings(rho=2)
    Traceback (most recent call last):
        ...
    mmas_core.errors.InputError: rho must be a number from 1e-06 to 1, not 2
    """

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            is_left_open = value is None and declared.default is None
            if not is_left_open:
                declared.metadata["check"](declared.name, value)
        if self.variant not in REGISTRY[self.kernel].variants:
            able = kernels_that(lambda kernel: self.variant in kernel.variants)
            raise InputError(
                f"the kernel {self.kernel} does not have the variant {self.variant}. Use {able}"
            )


def available_isas() -> tuple[str, ...]:
    """List the instruction sets that this build can run on this CPU.

    Returns
    -------
    tuple of str
        Those of "avx512", "avx2" and "portable" that work here, fastest first.

    Examples
    --------
    >>> from mmas_core import available_isas
    >>> available_isas()[-1]
    'portable'
    """
    return tuple(isa for isa in ISAS if cpu_runs(isa))


def resolve_isa(isa: str) -> str:
    """Return the instruction set that `isa` stands for here, or raise InputError."""
    available = available_isas()
    if isa == "auto":
        return available[0]
    if isa not in available:
        raise InputError(f"this CPU cannot run {isa}; it can run {', '.join(available)}")
    return isa


def resolve(settings: Settings, cities: int) -> Resolved:
    """Return the settings with every default filled in, for so many cities on this machine.

    Raises InputError, before anything is allocated, if the run cannot be done.
    """
    kernel = REGISTRY[settings.kernel]
    values = parameter_values(settings)
    values["isa"] = resolve_isa(settings.isa)
    values["threads"] = int(settings.threads or usable_cores())
    values["ants"] = kernel.ants_on(settings, cities)
    values["neighbors"] = settings.neighbors_on(cities)
    values["order"] = kernel.order_for(settings)
    values |= settings.variant_settings_on(cities)
    if kernel.is_scalar:
        values["isa"] = "portable"
    if kernel.has_one_thread(settings):
        values["threads"] = 1
    if kernel.always_searches:
        values["local_search"] = True
    resolved = Resolved(**values)

    refusal = _refusal(kernel, resolved, cities)
    if refusal is None:
        return resolved
    with_variant = [other for other in REGISTRY.values() if settings.variant in other.variants]
    leanest = min(with_variant, key=lambda other: other.bytes_needed(resolved, cities))
    if _refusal(leanest, resolved, cities) is None:
        refusal += f". Use the kernel {leanest.name}, which can run this instance here"
    raise InputError(refusal)


def check_takes_instance(settings: Settings, instance: Instance) -> None:
    """Raise InputError if the instance is asymmetric, and the kernel needs symmetry."""
    if instance.is_symmetric or REGISTRY[settings.kernel].has_matrices:
        return
    able = kernels_that(lambda kernel: kernel.has_matrices)
    raise InputError(
        f"the kernel {settings.kernel} needs a symmetric instance, but this instance is "
        f"asymmetric. Use {able}"
    )


def deposits_evaporate_unseen(settings: Resolved) -> bool:
    """Return whether a deposit mostly evaporates before any ant sees it, which spoils the tours."""
    if settings.variant == COLONY_SYSTEM:  # its update has no order
        return False
    return settings.order == DEPOSIT_FIRST and settings.rho >= _RHO_NEAR_1


def warnings_for(given: Settings, resolved: Resolved) -> list[str]:
    """Return a sentence for each setting that will not do what the user probably expects."""
    warnings = []
    if deposits_evaporate_unseen(resolved):
        warnings.append(
            f"With rho {resolved.rho:g}, most of a pheromone deposit evaporates before any ant "
            "sees it, which can give far longer tours. Set `order` to `evaporate-first`."
        )
    for name, variant in VARIANT_OF_SETTING.items():
        if getattr(given, name) is not None and variant != given.variant:
            warnings.append(
                f"The setting `{name}` belongs to the variant `{variant}`, and has no effect on "
                f"`{given.variant}`."
            )
    return warnings


def _refusal(kernel: Kernel, settings: Resolved, cities: int) -> str | None:
    """Return why the kernel cannot do this run here, or None if it can."""
    needed = kernel.bytes_needed(settings, cities)
    if not MIN_CITIES <= cities <= kernel.max_cities:
        refusal = (
            f"{kernel.name} takes {MIN_CITIES} to {kernel.max_cities} cities, but this instance "
            f"has {cities}"
        )
        if cities > kernel.max_cities:
            refusal += f", which would need {needed / 1e9:.0f} GB of memory"
        return refusal

    usable = usable_memory()
    if needed > usable:
        return (
            f"{kernel.name} needs {needed / 1e9:.1f} GB of memory for {cities} cities and "
            f"{settings.ants} ants, but only {usable / 1e9:.1f} GB is available"
        )

    address_space = address_space_left()
    stacks = threads_to_start(settings.threads) * thread_stack_bytes()
    if needed + stacks <= address_space:
        return None
    limit = f"this process's memory limit (`ulimit -v` or `-d`) leaves {address_space / 1e9:.1f} GB"
    if needed > address_space:
        return (
            f"{kernel.name} needs {needed / 1e9:.1f} GB of memory for {cities} cities, "
            f"{settings.neighbors} neighbours and {settings.ants} ants, but {limit}"
        )
    return (
        f"{kernel.name} needs {(needed + stacks) / 1e9:.1f} GB of memory with the stacks of "
        f"{settings.threads} threads, but {limit}. Use fewer threads"
    )
