"""Each setting of a colony, declared once.

`Settings`, the options of `solve`, a study's keys, a solver's placeholders and the records all
derive theirs from here. A record from before a setting was added reads as its default.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from mmas_core.errors import check_choice, check_flag, check_number, check_whole

ISAS = ("avx512", "avx2", "portable")  # fastest first
DEPOSIT_FIRST, EVAPORATE_FIRST = ORDERS = "deposit-first", "evaporate-first"
MAX_ANTS = 1_000_000
MAX_THREADS = 1024
LOCAL_SEARCH_ANTS = 32

_Value = TypeVar("_Value")
_Check = Callable[[str, object], None]


def setting(default: _Value, summary: str, check: _Check, *, kernels_only: bool = False) -> _Value:
    """Other programs are not told a setting that is `kernels_only`, and their records have None."""
    facts = {"summary": summary, "check": check, "kernels_only": kernels_only}
    return field(default=default, metadata=facts)


def _whole(low: int, high: int) -> _Check:
    return lambda name, value: check_whole(name, value, low, high)


def _number(low: float, high: float) -> _Check:
    return lambda name, value: check_number(name, value, low, high)


def _list_size(name: str, value: object) -> None:
    if value != "all":
        check_whole(f'{name}, unless "all",', value, 1, 2**31 - 1)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The defaults are the paper's."""

    isa: str = setting(
        "auto",
        "auto, avx512, avx2 or portable.",
        lambda _, value: check_choice("instruction set", value, ("auto", *ISAS)),
        kernels_only=True,
    )
    threads: int | None = setting(None, "Default: every usable core.", _whole(1, MAX_THREADS))
    ants: int | None = setting(
        None, f"Default: one a city; {LOCAL_SEARCH_ANTS} with local search.", _whole(1, MAX_ANTS)
    )
    neighbors: int | Literal["all"] = setting(20, "Neighbour list size, or all.", _list_size)
    alpha: float = setting(1.0, "Exponent of the trail.", _number(0, 10))
    beta: float = setting(2.0, "Exponent of the inverse distance.", _number(0, 10))
    rho: float = setting(0.5, "Evaporation rate.", _number(1e-6, 1))
    deposit: str = setting(
        "iteration-best",
        "iteration-best or best-so-far.",
        lambda _, value: check_choice("deposit rule", value, ("iteration-best", "best-so-far")),
        kernels_only=True,
    )
    local_search: bool = setting(False, "Improve each tour by 3-opt.", check_flag)
    seed: int = setting(1, "The same seed gives the same tours.", _whole(0, 2**64 - 1))
    order: str | None = setting(
        None,
        "deposit-first or evaporate-first. Default: the first, but the second for serial.",
        lambda name, value: check_choice(name, value, ORDERS),
        kernels_only=True,
    )

    def ants_on(self, cities: int) -> int:
        return int(self.ants or (LOCAL_SEARCH_ANTS if self.local_search else cities))

    def neighbors_on(self, cities: int) -> int:
        return min(max(1, cities - 1), cities if self.neighbors == "all" else int(self.neighbors))


@dataclass(frozen=True, kw_only=True)
class Resolved(Parameters):
    """As they come out for one instance on one machine: no None, "auto" or "all" is left."""

    threads: int = field()
    ants: int = field()
    neighbors: int = field()
