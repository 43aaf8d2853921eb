"""This module searches a range of commits for the first bad one. It does no measuring itself.

As `git bisect` does, it assumes that every descendant of a bad commit is bad too, and it tests the
commit that splits the remaining candidates most evenly.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

from mmas_bench.gate.git import RangeCommit
from mmas_bench.gate.metrics import Metric
from mmas_bench.gate.verdicts import Comparison, RowLabels


class CommitState(Enum):
    """What the test of a commit showed. The values are those in the JSON output."""

    GOOD = "good"
    BAD = "bad"
    SKIP = "skipped"


@dataclass(frozen=True)
class BisectStep:
    """The test of one commit."""

    commit: RangeCommit
    outcome: CommitState
    reason: str | None = None  # why the commit was skipped


@dataclass(frozen=True)
class Bisection:
    """The result of `mmas-bench bisect`."""

    overall: Comparison  # of the bad end of the range with the good end
    # The rows and metrics that the search followed. There are none if `overall` has no regression.
    watched: Mapping[RowLabels, Sequence[Metric]] = field(default_factory=dict)
    steps: Sequence[BisectStep] = ()
    candidates: Sequence[
        RangeCommit
    ] = ()  # those that can still be the first bad commit, oldest first
    confirmation: Comparison | None = None  # of the first bad commit with its parent

    @property
    def first_bad(self) -> RangeCommit | None:
        """The first bad commit, or None if the search did not find it."""
        return self.candidates[0] if len(self.candidates) == 1 else None


def search(
    commits: Sequence[RangeCommit],
    test: Callable[[RangeCommit, int], BisectStep],
    *,
    may_skip: bool = True,
) -> tuple[list[RangeCommit], list[BisectStep]]:
    """Return the commits that can still be the first bad one, and the steps that were taken.

    In `commits`, parents come before their children, and the last commit is known to be bad. `test`
    gets a commit and the number of candidates. Without `may_skip`, a skip ends the search.
    """
    # A set of commits is held as the bits of an integer, since a range may have many thousands.
    ancestors: dict[str, int] = {}  # each commit with its ancestors in the range
    for position, commit in enumerate(commits):
        ancestors[commit.hash] = 1 << position
        for parent in commit.parents:
            ancestors[commit.hash] |= ancestors.get(parent, 0)

    candidates = ancestors[commits[-1].hash]
    untested = list(commits[:-1])
    steps = []
    while commit_to_test := _most_informative(untested, candidates, ancestors):
        step = test(commit_to_test, candidates.bit_count())
        steps.append(step)
        untested.remove(commit_to_test)
        if step.outcome is CommitState.BAD:
            candidates &= ancestors[commit_to_test.hash]
        elif step.outcome is CommitState.GOOD:
            candidates &= ~ancestors[commit_to_test.hash]
        elif not may_skip:
            break
    remaining = [commit for position, commit in enumerate(commits) if candidates >> position & 1]
    return remaining, steps


def _most_informative(
    untested: Sequence[RangeCommit], candidates: int, ancestors: Mapping[str, int]
) -> RangeCommit | None:
    """Return the commit whose test rules out most candidates at worst, or None if none does."""
    best = None
    most_ruled_out = 0
    for commit in untested:
        left_if_bad = (candidates & ancestors[commit.hash]).bit_count()
        left_if_good = candidates.bit_count() - left_if_bad
        ruled_out = min(left_if_bad, left_if_good)
        if ruled_out > most_ruled_out:
            best = commit
            most_ruled_out = ruled_out
    return best
