"""One run: what is asked of a contender, and how it can fail."""

from dataclasses import dataclass, fields
from typing import Any, Literal, Self

from mmas_core import InputError, Instance
from mmas_core.parameters import DEPOSIT_FIRST, Parameters, Resolved
from mmas_core.settings import plain_parameters

Role = Literal["baseline", "contender"]
Kind = Literal["timing", "profile"]
Method = Literal["whole-runs", "short-turns"]
WHOLE_RUNS: Method = "whole-runs"
SHORT_TURNS: Method = "short-turns"

KERNELS_ONLY = tuple(each.name for each in fields(Parameters) if each.metadata["kernels_only"])


class RunFailedError(Exception):
    """The run gave no number. The message says why."""


@dataclass(frozen=True, kw_only=True)
class RunSettings(Resolved):
    """A colony's parameters, with who runs them and for how long."""

    isa: str | None = None  # type: ignore[assignment]  # None for another's program
    deposit: str | None = None  # type: ignore[assignment]
    contender: str
    iterations: int | None  # exactly one of these two budgets is set
    seconds: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(dict.fromkeys(() if self.is_kernel else KERNELS_ONLY))
        if self.is_kernel and not self.order:  # every kernel's, before there was a choice
            vars(self).update(order=DEPOSIT_FIRST)

    @property
    def is_kernel(self) -> bool:
        return bool(self.isa)

    @classmethod
    def of(cls, parameters: Parameters, **others: Any) -> Self:  # noqa: ANN401
        return cls(**plain_parameters(parameters) | others)

    def for_kernel(self) -> dict[str, object]:
        """The arguments of `mmas_core.Settings`."""
        return {"kernel": self.contender, **plain_parameters(self)}


@dataclass(frozen=True, kw_only=True)
class Run:
    instance: Instance
    settings: RunSettings
    index: int = 0  # in the plan
    role: Role = "contender"
    kind: Kind = "timing"
    method: Method = WHOLE_RUNS
    round: int = 0
    attempt: int = 0  # at that round
    extra: bool = False  # from an [[also]] table: for the figures, not for Table I
    rounds: int | None = None  # the most in which it takes part, if its [[also]] table says
    is_optional: bool = False  # done only if the study's precision needs it
    repeats: int = 1  # a kernel can do a short run again and again, so that it lasts
    notes: tuple[str, ...] = ()  # what a reader of its numbers must know

    def check_tour(self, tour: list[int], claimed_length: float) -> None:
        try:
            length = self.instance.tour_length(tour)
        except InputError as error:
            raise RunFailedError(str(error)) from error
        if length != claimed_length:
            raise RunFailedError(f"it claims length {claimed_length} for a tour of {length}")
