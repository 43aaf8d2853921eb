"""One run: what is asked of a contender, and how it can fail."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from mmas_bench.records.settings import RunSettings
from mmas_core import InputError, Instance
from mmas_results.notes import PlanNote

Role = Literal["baseline", "contender"]
Kind = Literal["timing", "profile"]
Method = Literal["whole-runs", "short-turns"]
WHOLE_RUNS: Method = "whole-runs"
SHORT_TURNS: Method = "short-turns"
Clock = Literal["with-set-up", "without-set-up"]  # the harness's, under a time budget
WITH_SET_UP: Clock = "with-set-up"
WITHOUT_SET_UP: Clock = "without-set-up"

NO_BASELINE = "none"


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
    notes: tuple[PlanNote, ...] = ()  # what a reader of its numbers must know

    def score(self, tour: ArrayLike) -> int:
        try:
            return self.instance.tour_length(tour)
        except InputError as error:
            raise RunFailedError(f"invalid tour: {error}") from error

    def check_tour(self, tour: list[int], claimed_length: float) -> None:
        if (length := self.score(tour)) != claimed_length:
            raise RunFailedError(f"it claims length {claimed_length} for a tour of {length}")
