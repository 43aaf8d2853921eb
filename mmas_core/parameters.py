"""Each setting of a colony, declared once.

`Settings`, the options of `mmas-bench solve`, a study's keys, a solver's placeholders and the
records all derive their settings from the class `Parameters`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar

from mmas_core.errors import check_choice, check_flag, check_integer, check_number

ISAS = ("avx512", "avx2", "portable")  # the instruction sets, fastest first
DEPOSIT_FIRST = "deposit-first"
EVAPORATE_FIRST = "evaporate-first"
ITERATION_BEST = "iteration-best"
BEST_SO_FAR = "best-so-far"
MAX_MIN = "mmas"
ANT_SYSTEM = "as"
ELITIST = "eas"
RANK_BASED = "ras"
COLONY_SYSTEM = "acs"
VARIANTS = (MAX_MIN, ANT_SYSTEM, ELITIST, RANK_BASED, COLONY_SYSTEM)
# Each of these settings belongs to one variant, and the other variants ignore it.
VARIANT_OF_SETTING = {"q0": COLONY_SYSTEM, "elitist_ants": ELITIST, "ranks": RANK_BASED}
DEFAULT_Q0 = 0.9
DEFAULT_RANKS = 6
MAX_ANTS = 1_000_000
MAX_THREADS = 1024
LOCAL_SEARCH_ANTS = 32  # the default with local search

_Value = TypeVar("_Value")
# Takes a setting's name and a value, and raises InputError if the value cannot be used.
_Check = Callable[[str, object], None]


def setting(default: _Value, summary: str, check: _Check, *, kernels_only: bool = False) -> _Value:
    """Declare a setting as a field of a data class.

    `summary` is its help on the command line. Only this project's kernels take a setting that is
    `kernels_only`: other programs are not told it, and their records have no value for it.
    """
    metadata = {"summary": summary, "check": check, "kernels_only": kernels_only}
    return field(default=default, metadata=metadata)


def one_of(choices: Sequence[str], called: str | None = None) -> _Check:
    """Return a check for a value among the choices. Its error names `called`, or the setting."""
    return lambda name, value: check_choice(called or name, value, choices)


def _whole_number(low: int, high: int) -> _Check:
    return lambda name, value: check_integer(name, value, low, high)


def _number(low: float, high: float) -> _Check:
    return lambda name, value: check_number(name, value, low, high)


def _check_list_size(name: str, value: object) -> None:
    if value != "all":
        check_integer(f'{name}, unless "all",', value, 1, 2**31 - 1)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Every setting but the choice of kernel. The defaults are the paper's."""

    isa: str = setting(
        "auto",
        "The instruction set: `avx512`, `avx2`, `portable`, or `auto` for the fastest that this "
        "CPU has.",
        one_of(("auto", *ISAS), called="instruction set"),
        kernels_only=True,
    )
    threads: int | None = setting(
        None,
        "The number of threads. Default: one for each core that this process may use.",
        _whole_number(1, MAX_THREADS),
    )
    ants: int | None = setting(
        None,
        f"The number of ants. Default: one for each city, or {LOCAL_SEARCH_ANTS} with local "
        "search. The `focused` kernel has one for every 32 cities, and at least 32.",
        _whole_number(1, MAX_ANTS),
    )
    neighbors: int | Literal["all"] = setting(
        20,
        "The size of each city's list of nearest neighbours, or `all` for every other city.",
        _check_list_size,
    )
    alpha: float = setting(
        1.0, "The exponent of the pheromone trail in an edge's weight.", _number(0, 10)
    )
    beta: float = setting(
        2.0, "The exponent of the inverse distance in an edge's weight.", _number(0, 10)
    )
    rho: float = setting(
        0.5, "The share of each pheromone trail that evaporates in an iteration.", _number(1e-6, 1)
    )
    deposit: str = setting(
        ITERATION_BEST,
        "The tour that deposits pheromone in the variant `mmas`: `iteration-best` or "
        "`best-so-far`.",
        one_of((ITERATION_BEST, BEST_SO_FAR), called="deposit rule"),
        kernels_only=True,
    )
    local_search: bool = setting(
        False,
        "Improve each ant's tour by 3-opt. The `focused` kernel always uses local search.",
        check_flag,
    )
    seed: int = setting(
        1,
        "The random seed. The same seed, settings, instruction set and number of iterations give "
        "the same tour.",
        _whole_number(0, 2**64 - 1),
    )
    order: str | None = setting(
        None,
        "The order of the pheromone update. Default: `evaporate-first` for the kernels `serial` "
        "and `proportional` and for every variant but `mmas`, and otherwise `deposit-first`.",
        one_of((DEPOSIT_FIRST, EVAPORATE_FIRST)),
        kernels_only=True,
    )
    variant: str = setting(
        MAX_MIN,
        "The algorithm: `mmas` (MAX-MIN Ant System), `as` (Ant System), `eas` (elitist Ant "
        "System), `ras` (rank-based Ant System) or `acs` (Ant Colony System).",
        one_of(VARIANTS),
    )
    q0: float | None = setting(
        None,
        "In the variant `acs`, the chance that an ant takes the edge of largest weight. Default: "
        f"{DEFAULT_Q0}.",
        _number(0, 1),
    )
    elitist_ants: int | None = setting(
        None,
        "In the variant `eas`, the best tour so far deposits as much as this many ants. Default: "
        "the number of cities.",
        _whole_number(1, MAX_ANTS),
    )
    ranks: int | None = setting(
        None,
        "In the variant `ras`, the number of tours that deposit, including the best so far. "
        f"Default: {DEFAULT_RANKS}.",
        _whole_number(1, MAX_ANTS),
    )

    def variant_settings_on(self, cities: int) -> dict[str, float | None]:
        """Return each setting of a single variant: its value if it is this variant's, or None."""
        defaults = {"q0": DEFAULT_Q0, "elitist_ants": cities, "ranks": DEFAULT_RANKS}
        values: dict[str, float | None] = dict.fromkeys(VARIANT_OF_SETTING)
        for name, variant in VARIANT_OF_SETTING.items():
            if variant == self.variant:
                given = getattr(self, name)
                values[name] = defaults[name] if given is None else given
        return values

    def ants_on(self, cities: int) -> int:
        """Return the number of ants for an instance of so many cities."""
        if self.ants:
            return int(self.ants)
        return LOCAL_SEARCH_ANTS if self.local_search else cities

    def neighbors_on(self, cities: int) -> int:
        """Return the size of the neighbour lists, which cannot hold more than the other cities."""
        other_cities = max(1, cities - 1)
        if self.neighbors == "all":
            return other_cities
        return min(int(self.neighbors), other_cities)


@dataclass(frozen=True, kw_only=True)
class Resolved(Parameters):
    """The settings for one instance on one machine, with every default filled in.

    Only the settings of other variants are still None.
    """

    threads: int = field()
    ants: int = field()
    neighbors: int = field()


def parameter_values(source: Parameters) -> dict[str, Any]:
    """Return each setting's value by name. A float setting holds a Python float, not numpy's."""
    values = {}
    for declared in fields(Parameters):
        value = getattr(source, declared.name)
        if declared.type in (float, float | None) and value is not None:
            value = float(value)
        values[declared.name] = value
    return values
