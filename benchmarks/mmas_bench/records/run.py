"""One run: what is asked of a contender, and how it can fail."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

from numpy.typing import ArrayLike

from mmas_core import InputError, Instance
from mmas_core.kernels.registry import REGISTRY
from mmas_core.parameters import DEPOSIT_FIRST, LOCAL_SEARCH_ANTS, Parameters, Resolved
from mmas_core.settings import plain_parameters

Role = Literal["baseline", "contender"]
Kind = Literal["timing", "profile"]
Method = Literal["whole-runs", "short-turns"]
WHOLE_RUNS: Method = "whole-runs"
SHORT_TURNS: Method = "short-turns"
Clock = Literal["with-set-up", "without-set-up"]  # the harness's, under a time budget
WITH_SET_UP: Clock = "with-set-up"
WITHOUT_SET_UP: Clock = "without-set-up"

NO_BASELINE = "none"
SETTINGS = tuple(each.name for each in fields(Parameters))
KERNELS_ONLY = tuple(each.name for each in fields(Parameters) if each.metadata["kernels_only"])
# Those that shape the search. A study may sweep them, and a contender need not take them.
SWEPT = tuple(name for name in SETTINGS if name not in ("isa", "threads", "seed"))


class RunFailedError(Exception):
    """The run gave no number. The message says why."""

    def __init__(self, reason: str, traceback: str | None = None) -> None:
        super().__init__(reason)
        self.traceback = traceback
        self.stdout_tail = ""  # the end of what the run printed, once that is known
        self.stderr_tail = ""


class RunDisturbedError(OSError):
    """The host spoiled the run, which therefore says nothing of the contender."""


@dataclass(frozen=True, kw_only=True)
class RunSettings(Parameters):
    """A colony's parameters, with who runs them and for how long. None: it does not take that."""

    isa: str | None = None  # type: ignore[assignment]
    threads: int = field()
    neighbors: int | None = None  # type: ignore[assignment]
    alpha: float | None = Parameters.alpha  # type: ignore[assignment]
    beta: float | None = Parameters.beta  # type: ignore[assignment]
    rho: float | None = Parameters.rho  # type: ignore[assignment]
    deposit: str | None = None  # type: ignore[assignment]
    local_search: bool | None = Parameters.local_search  # type: ignore[assignment]
    contender: str
    iterations: int | None  # exactly one of these two budgets is set
    seconds: float | None = None
    kernel: str | None = None  # None for another's program

    def __post_init__(self) -> None:
        # msgspec leaves a default on the class, where `vars` would miss it.
        vars(self).update({name: getattr(self, name) for name in (*SETTINGS, "seconds", "kernel")})
        if self.isa:  # older records have neither
            vars(self).update(
                order=self.order or DEPOSIT_FIRST, kernel=self.kernel or self.contender
            )
        else:
            vars(self).update(dict.fromkeys(KERNELS_ONLY))

    @property
    def is_kernel(self) -> bool:
        return bool(self.kernel)

    @property
    def is_partial(self) -> bool:
        """Whether its ants change only part of a tour, which makes its iterations far smaller."""
        return self.kernel in REGISTRY and bool(REGISTRY[self.kernel].partial_ants)

    @property
    def swept(self) -> tuple[object, ...]:
        return tuple(vars(self)[name] for name in SWEPT)

    @property
    def colony(self) -> Resolved:
        """With a usual value for each setting that it does not take."""
        usual: dict[str, Any] = {"ants": LOCAL_SEARCH_ANTS, "neighbors": Parameters.neighbors}
        taken = {name: value for name, value in plain_parameters(self).items() if value is not None}
        return Resolved(**usual | taken)

    @classmethod
    def of(cls, parameters: Parameters, **others: Any) -> Self:  # noqa: ANN401
        return cls(**plain_parameters(parameters) | others)

    def for_kernel(self) -> dict[str, object]:
        """The arguments of `mmas_core.Settings`."""
        return {"kernel": self.kernel, **plain_parameters(self)}


@dataclass(frozen=True, kw_only=True)
class Run:
    instance: Instance
    settings: RunSettings
    index: int = 0  # in the plan
    cell: int = 0  # among those of its instance
    role: Role = "contender"
    kind: Kind = "timing"
    method: Method = WHOLE_RUNS
    clock: Clock | None = None
    round: int = 0
    attempt: int = 0  # at that round
    extra: bool = False  # from an [[also]] table: for the figures, not for Table I
    rounds: int | None = None  # the most in which it takes part, if its [[also]] table says
    is_optional: bool = False  # done only if the study's precision or minutes call for it
    measures_limits: bool = False  # the host's, before it starts
    repeats: int = 1  # a kernel can do a short run again and again, so that it lasts
    notes: tuple[str, ...] = ()  # what a reader of its numbers must know

    def score(self, tour: ArrayLike) -> int:
        try:
            return self.instance.tour_length(tour)
        except InputError as error:
            raise RunFailedError(f"invalid tour: {error}") from error

    def check_tour(self, tour: list[int], claimed_length: float) -> None:
        if (length := self.score(tour)) != claimed_length:
            raise RunFailedError(f"it claims length {claimed_length} for a tour of {length}")
