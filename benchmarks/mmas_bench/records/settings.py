"""This module defines a run's settings: a contender, a budget and the contender's parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from mmas_core.parameters import LOCAL_SEARCH_ANTS, Parameters, Resolved
from mmas_results.columns import USER_PARAMETER_PREFIX, is_user_parameter

# Every parameter that a contender may take, as `mmas_core` declares them.
SETTINGS = tuple(declared.name for declared in fields(Parameters))
# The parameters that only kernels take.
KERNELS_ONLY = tuple(
    declared.name for declared in fields(Parameters) if declared.metadata["kernels_only"]
)
# The parameters that shape the search. A study may sweep them. A contender need not take them.
SWEPT = tuple(name for name in SETTINGS if name not in ("isa", "threads", "seed"))

# A model of a contender's work assumes these values if the contender does not take them.
_ASSUMED = {"ants": LOCAL_SEARCH_ANTS, "neighbors": Parameters.neighbors}


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """Who runs, for how long, and with which parameters.

    One of the budgets `iterations`, `seconds` and `tours` is set. Beside `tours`, a contender that
    cannot be told a number of tours has the `iterations` that build them. `parameters` holds only
    those that the contender takes, but always `threads` and `seed`. It also holds the user's own,
    whose names start with `USER_PARAMETER_PREFIX`.
    """

    contender: str  # its name in the study
    kernel: str | None = None  # the kernel behind that name; None for any other program
    program: str | None = None  # the wrapped program behind that name, if it has another name
    heuristic: str | None = None  # the user's function that gives a kernel its heuristic
    iterations: int | None = None
    seconds: float | None = None
    tours: int | None = None
    parameters: dict[str, Any]

    def __hash__(self) -> int:
        parameters = frozenset(self.parameters.items())
        return hash((self.contender, self.iterations, self.seconds, self.tours, parameters))

    @property
    def threads(self) -> int:
        """The number of threads, which is 1 for a contender that cannot be told."""
        threads: int = self.parameters["threads"]
        return threads

    @property
    def seed(self) -> int:
        """The seed of the run's round."""
        seed: int = self.parameters["seed"]
        return seed

    @property
    def isa(self) -> str | None:
        """The instruction set of a kernel."""
        return self.parameters.get("isa")

    @property
    def neighbors(self) -> int | None:
        """The size of the neighbour lists, if the contender takes that."""
        return self.parameters.get("neighbors")

    @property
    def local_search(self) -> bool | None:
        """Whether local search is on, if the contender takes that."""
        return self.parameters.get("local_search")

    @property
    def tours_built(self) -> int | None:
        """The tours that a budget in tours comes to, once it is rounded up to whole iterations."""
        if self.tours and self.iterations:
            return self.iterations * self.resolved().ants
        return self.tours

    @property
    def likely_iterations(self) -> int:
        """The iterations of the budget, a guess at them from its tours, or else 1."""
        if self.tours and not self.iterations:
            return math.ceil(self.tours / self.resolved().ants)
        return self.iterations or 1

    @property
    def is_kernel(self) -> bool:
        """Whether the contender is one of this project's kernels."""
        return bool(self.kernel)

    @property
    def user_parameters(self) -> dict[str, Any]:
        """The user's own parameters, by the names that the study gives them."""
        return {
            name.removeprefix(USER_PARAMETER_PREFIX): value
            for name, value in self._prefixed_parameters().items()
        }

    @property
    def swept(self) -> tuple[tuple[str, object], ...]:
        """The name and value of each parameter that a study can sweep.

        Those are the user's own, and all in `SWEPT`, with None where the contender takes none.
        """
        declared = {name: self.parameters.get(name) for name in SWEPT}
        return tuple((declared | self._prefixed_parameters()).items())

    def resolved(self) -> Resolved:
        """Return the parameters as a colony's, with a usual value for each that is not taken."""
        values: dict[str, Any] = _ASSUMED | without_none(self.all_parameters())
        return Resolved(**values)

    def all_parameters(self) -> dict[str, Any]:
        """Return every parameter in `SETTINGS`, with None where the contender does not take it."""
        return {name: self.parameters.get(name) for name in SETTINGS}

    def flat(self) -> dict[str, Any]:
        """Return every parameter and every other field in one dict, as `runs.jsonl` has them."""
        return {
            **self.all_parameters(),
            "contender": self.contender,
            "iterations": self.iterations,
            "seconds": self.seconds,
            "kernel": self.kernel,
            "program": self.program,
            "heuristic": self.heuristic,
            "tours": self.tours,
            **self._prefixed_parameters(),
        }

    def kernel_arguments(self) -> dict[str, Any]:
        """Return the arguments of `mmas_core.Settings` for a kernel's run."""
        return {"kernel": self.kernel, **self.all_parameters()}

    def with_parameters(self, **changes: object) -> Self:
        """Return a copy with these parameters changed. One that is given as None is removed."""
        return replace(self, parameters=without_none(self.parameters | changes))

    def _prefixed_parameters(self) -> dict[str, Any]:
        return {name: value for name, value in self.parameters.items() if is_user_parameter(name)}


def without_none(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the items whose value is not None."""
    return {name: value for name, value in values.items() if value is not None}
