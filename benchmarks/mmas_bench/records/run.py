"""This module defines one run, which is what a plan asks of a contender, and how a run can fail."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from mmas_bench.records.settings import RunSettings
from mmas_core import InputError, Instance
from mmas_results.notes import PlanNote

Role = Literal["baseline", "contender"]
Kind = Literal["timing", "profile"]

# The runs of a round are timed one after another, or all together in short turns.
Method = Literal["whole-runs", "short-turns"]
WHOLE_RUNS: Method = "whole-runs"
SHORT_TURNS: Method = "short-turns"

# Under a time budget, the harness's clock either includes a contender's set-up or starts after it.
Clock = Literal["with-set-up", "without-set-up"]
WITH_SET_UP: Clock = "with-set-up"
WITHOUT_SET_UP: Clock = "without-set-up"

NO_BASELINE = "none"  # the baseline's name in a study that has none


class RunFailedError(Exception):
    """The run gave no number. The message says why."""

    def __init__(self, reason: str, traceback: str | None = None) -> None:
        super().__init__(reason)
        self.traceback = traceback
        # These two get the end of what the run printed, once that is known.
        self.stdout_tail = ""
        self.stderr_tail = ""


class RunDisturbedError(OSError):
    """The host spoiled the run, which therefore says nothing of the contender."""


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of a plan: a contender with its settings on an instance, and how to measure it."""

    instance: Instance
    settings: RunSettings
    index: int = 0  # its position in the plan
    cell: int = 0  # the number of its cell among the cells of its instance
    # The number of its contender and settings among all that the study lists. That is the same on
    # each instance of a set, where a setting such as `ants` may follow the instance's size.
    entry: int = 0
    set_name: str | None = None  # of the set that its instance belongs to
    role: Role = "contender"
    kind: Kind = "timing"
    method: Method = WHOLE_RUNS
    clock: Clock | None = None  # None if the contender's own clock is used
    stops_at_optimum: bool = False  # it may end before its deadline, once it has an optimal tour
    round: int = 0
    attempt: int = 0  # at that round
    extra: bool = False  # it is from an `[[also]]` table, for the figures and not for Table I
    rounds: int | None = None  # the most rounds that it takes part in, if its `[[also]]` table says
    is_optional: bool = False  # it is done only if the study's `precision` or `minutes` need it
    measures_limits: bool = False  # the host's limits are measured before it starts
    repeats: int = 1  # how often a kernel repeats a short run, so that it lasts long enough
    notes: tuple[PlanNote, ...] = ()  # what a reader of its numbers must know

    @property
    def target_length(self) -> int | None:
        """The length at which the run may end early, or None if it must use its whole budget."""
        return self.instance.optimum if self.stops_at_optimum else None

    def score(self, tour: ArrayLike) -> int:
        """Return the tour's length. Raise RunFailedError if it is no tour of the instance."""
        try:
            return self.instance.tour_length(tour)
        except InputError as error:
            raise RunFailedError(f"invalid tour: {error}") from error

    def check_tour(self, tour: list[int], claimed_length: float) -> None:
        """Raise RunFailedError unless the tour is valid and has the length that is claimed."""
        length = self.score(tour)
        if length != claimed_length:
            raise RunFailedError(
                f"the reported length is {claimed_length}, but the tour's verified length is "
                f"{length}"
            )
