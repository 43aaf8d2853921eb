"""This module runs the gate on the commits that a bisection chooses.

It first compares the two ends of the range. Each further commit is compared with the good end, on
only a few of the rows that regressed. Last, the first bad commit is compared with its parent.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rich.console import Console

from mmas_bench.gate.bisection import Bisection, BisectStep, CommitState, search
from mmas_bench.gate.builds import BuildFailedError, BuiltRevision, Variables, build
from mmas_bench.gate.git import RangeCommit, Revision, commits_between
from mmas_bench.gate.metrics import INSTRUCTIONS, LENGTH, TIME, Metric
from mmas_bench.gate.revisions import GateOptions, compare_builds
from mmas_bench.gate.stored import check_out_folder, store_records
from mmas_bench.gate.verdicts import Comparison, ComparisonRow, RowLabels, check_has_rows
from mmas_core import InputError
from mmas_reports.names import counted, one_line
from mmas_reports.wording import sentences

_MOST_ROWS_PER_METRIC = 3

_Watched = Mapping[RowLabels, Sequence[Metric]]


@dataclass(frozen=True, kw_only=True)
class BisectOptions:
    """What to search for, and how."""

    gate: GateOptions
    metric: Metric | None  # the only metric to follow, if one is named
    good_variables: Variables  # for the build of the good end
    other_variables: Variables  # for every other build
    may_skip: bool
    out: Path | None  # where to store the records of each comparison


def bisect_range(
    good: Revision, bad: Revision, options: BisectOptions, console: Console
) -> Bisection:
    """Search the commits after `good`, up to `bad`, for the first that has a regression."""
    if not (good.commit and bad.commit):
        raise InputError("bisect searches commits, so commit your changes and give `HEAD` as BAD")
    commits = commits_between(good, bad)
    if not commits:
        raise InputError(
            f"{good.label} is not an ancestor of {bad.label}. Give the older, good commit first"
        )
    return _Bisector(good, options, console).run(bad, commits)


class _Bisector:
    """The state of one bisection."""

    def __init__(self, good: Revision, options: BisectOptions, console: Console) -> None:
        self._good = good
        self._options = options
        self._console = console
        self._watched: _Watched = {}
        # Commits that change nothing in the kernels share a build, and so need only one test.
        self._steps_by_build: dict[Path, BisectStep] = {}
        self._comparisons = 0

    def run(self, bad: Revision, commits: list[RangeCommit]) -> Bisection:
        """Search `commits`, of which the last is `bad`."""
        options = self._options
        good_build = self._good_build()
        bad_build = build(bad, options.other_variables, self._console.print)
        overall = self._compare(good_build, bad_build, self._overall_options())
        check_has_rows(overall)
        self._watched = _rows_to_watch(overall, options.metric)
        if not self._watched:
            return Bisection(overall)

        self._steps_by_build[bad_build.folder] = BisectStep(commits[-1], CommitState.BAD)
        self._steps_by_build[good_build.folder] = BisectStep(commits[0], CommitState.GOOD)
        candidates, steps = search(commits, self._test, may_skip=options.may_skip)
        confirmation = None
        if len(candidates) == 1:
            confirmation = self._against_parent(candidates[0], commits)
        return Bisection(overall, self._watched, steps, candidates, confirmation)

    def _overall_options(self) -> GateOptions:
        metric = self._options.metric
        metrics = (metric,) if metric else None
        return replace(self._options.gate, metrics=metrics, seeks_any_regression=True)

    def _good_build(self) -> BuiltRevision:
        # Asking for it before each comparison keeps it among the cache's recent builds.
        return build(self._good, self._options.good_variables, self._console.print)

    def _build(self, commit_hash: str, label: str) -> BuiltRevision:
        revision = Revision(label, self._good.checkout, commit_hash)
        return build(revision, self._options.other_variables, self._console.print)

    def _compare(self, base: BuiltRevision, new: BuiltRevision, gate: GateOptions) -> Comparison:
        """Return the comparison of two builds, and store its records if that was asked for."""
        self._comparisons += 1
        folder = None
        if self._options.out:
            folder = self._options.out / f"{self._comparisons}-{new.commit}"
            check_out_folder(folder)
        comparison, records_by_side = compare_builds([base, new], gate, self._console)
        if folder:
            store_records(records_by_side, folder, self._console.print)
        return comparison

    def _test(self, commit: RangeCommit, candidates: int) -> BisectStep:
        """Find out whether a commit is good or bad, and tell the user."""
        self._console.print(
            f"\n{counted(candidates, 'commit')} left. Testing {commit.short_hash}, "
            f'"{one_line(commit.subject)}"'
        )
        step = self._step_for(commit)
        reason = f": {step.reason}" if step.reason else ""
        self._console.print(f"{commit.short_hash} is {step.outcome.value}{reason}")
        return step

    def _step_for(self, commit: RangeCommit) -> BisectStep:
        try:
            built = self._build(commit.hash, commit.short_hash)
        except BuildFailedError as error:
            return BisectStep(commit, CommitState.SKIP, str(error))
        if built.folder not in self._steps_by_build:
            gate = replace(self._options.gate, watched=self._watched, seeks_any_regression=True)
            comparison = self._compare(self._good_build(), built, gate)
            self._steps_by_build[built.folder] = _judged(commit, comparison, self._watched)
        return replace(self._steps_by_build[built.folder], commit=commit)

    def _against_parent(
        self, first_bad: RangeCommit, commits: list[RangeCommit]
    ) -> Comparison | None:
        """Compare a commit with its parent in the range. Return None if that does not build."""
        in_range = {self._good.commit, *(commit.hash for commit in commits)}
        parent = next(parent for parent in first_bad.parents if parent in in_range)
        self._console.print(f"\nComparing {first_bad.short_hash} with its parent")
        try:
            if parent == self._good.commit:
                parent_build = self._good_build()
            else:
                parent_build = self._build(parent, "its parent")
        except BuildFailedError:
            return None
        gate = replace(self._options.gate, watched=self._watched)
        return self._compare(parent_build, self._build(first_bad.hash, first_bad.short_hash), gate)


def _rows_to_watch(overall: Comparison, only_metric: Metric | None) -> _Watched:
    """Return the rows that show each metric's regression most clearly, with those metrics."""
    metrics = [only_metric] if only_metric else [INSTRUCTIONS, TIME, LENGTH]
    watched: dict[RowLabels, list[Metric]] = {}
    for metric in metrics:
        regressed = [row for row in overall.rows if metric in row.regressions]
        regressed.sort(key=lambda row: row.judgements[metric].ratio.low, reverse=True)
        for row in _of_different_kernels_first(regressed)[:_MOST_ROWS_PER_METRIC]:
            watched.setdefault(row.labels, []).append(metric)
    return watched


def _of_different_kernels_first(rows: list[ComparisonRow]) -> list[ComparisonRow]:
    """Return the first row of each kernel, and then the other rows.

    Different commits may have harmed different kernels, and the search is for the first of them.
    """
    first_rows: dict[str, ComparisonRow] = {}
    for row in rows:
        first_rows.setdefault(row.labels.algorithm, row)
    others = [row for row in rows if row is not first_rows[row.labels.algorithm]]
    return [*first_rows.values(), *others]


def _judged(commit: RangeCommit, comparison: Comparison, watched: _Watched) -> BisectStep:
    """Return a commit's step: bad if a watched metric regressed, and good if none can have."""
    is_cleared = True
    for row in comparison.rows:
        for metric in watched[row.labels]:
            if metric in row.regressions:
                return BisectStep(commit, CommitState.BAD)
            if not row.judgements[metric].rules_out_regression:
                is_cleared = False

    if len(comparison.rows) < len(watched):
        return BisectStep(
            commit, CommitState.SKIP, " ".join(sentences(comparison.causes_of_missing_rows))
        )
    if not is_cleared:
        reason = " ".join(["Its comparison is inconclusive.", *sentences(comparison.notes)])
        return BisectStep(commit, CommitState.SKIP, reason)
    return BisectStep(commit, CommitState.GOOD)
