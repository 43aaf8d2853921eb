"""asv's results across commits, and the steps that the analysis found in them."""

import math
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import NamedTuple

import pandas as pd

# These are units of the asv suite.
SECONDS = "seconds"
INSTRUCTIONS = "instructions"  # counted exactly, so that every change is a step
TOUR_LENGTH = "tour length"

# No commit changes ACOTSP, so its time shows how fast the host was.
REFERENCE_BENCHMARK = "reference.Acotsp.track_time_per_iteration"

FEWEST_RESULTS_FOR_NOISE = 3  # two results differ, but cannot show whether that is noise


class Case(NamedTuple):
    """One benchmark with one choice of parameters in one place. It has a result for each commit.

    The names of the fields are columns of `History.results`.
    """

    machine: str
    environment: str
    benchmark: str
    parameters: str


class Cause(StrEnum):
    """What a step is put down to."""

    CODE = auto()  # the benchmark is no plain time, or the reference does not explain the step
    HOST = auto()  # the reference benchmark shares the step
    UNKNOWN = auto()  # a time, for which the reference is missing or too noisy to tell


class GapReference(StrEnum):
    """What the gap of a tour length is measured from."""

    OPTIMUM = "optimum"
    SHORTEST = "shortest"  # the shortest length on the same instance in these results


@dataclass(frozen=True, kw_only=True)
class Step:
    """A change in the level of one case, between two of its results."""

    case: Case
    unit: str
    previous_commit: str  # the last with a result before the step
    commit: str  # the first with a result after the step
    before: float  # the mean of the results since the step before, in `unit`
    after: float  # the mean of the results up to the next step
    cause: Cause
    reference_ratio: float | None  # the reference benchmark's change here, if that is significant
    is_placed_surely: bool  # False if the step fits a neighbouring commit almost as well
    rests_on_one_result: bool  # one of its levels is a single result, which may be an outlier

    @property
    def ratio(self) -> float:
        """The level after the step over the level before it, or NaN if that has no meaning."""
        if self.before <= 0 or self.after < 0:
            return math.nan
        return self.after / self.before

    @property
    def is_rise(self) -> bool:
        """Whether the value rose, which asv takes as worse."""
        return self.after > self.before

    @property
    def size(self) -> float:
        """A measure for sorting steps, on which halving is as large as doubling."""
        return abs(math.log(self.ratio)) if self.ratio > 0 else math.inf


class Commit(NamedTuple):
    """A commit that has results."""

    hash: str
    date: str  # the author's, in ISO format
    subject: str | None  # None if its repository was not found


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The steps between the same two commits in one place: either all the host's, or none."""

    previous_commit: Commit
    commit: Commit
    # How many commits may have made the change, `commit` included. It is None if git does not
    # know both commits, or if the earlier one is no ancestor of the later one.
    suspects: int | None
    steps: list[Step]  # the largest first

    @property
    def is_the_hosts(self) -> bool:
        """Whether the reference benchmark shares these steps."""
        return self.steps[0].cause is Cause.HOST


class Sensitivity(NamedTuple):
    """The smallest steps that would probably have been found in a case, as ratios above 1."""

    in_the_middle: float  # of its history
    at_the_newest: float  # commit


@dataclass(frozen=True, kw_only=True)
class History:
    """All of asv's results, and what changed in them."""

    results: pd.DataFrame  # the rows of history.csv, oldest commit first
    findings: list[Finding]  # the most important first
    result_counts: dict[Case, int]  # of each case that has a usable result
    untested: list[Case]  # those with too few results for a step to be found
    sensitivities: dict[Case, Sensitivity]  # of the other cases, except those without noise

    @property
    def steps(self) -> list[Step]:
        """The steps of all findings."""
        return [step for finding in self.findings for step in finding.steps]


def usable_results(results: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that have a value, from the current version of their benchmark."""
    return results[results["is_current"] & results["value"].notna()]
