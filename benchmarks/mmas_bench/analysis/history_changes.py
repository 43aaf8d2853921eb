"""This module works out what changed in asv's results: which steps, at which commits, and why."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mmas_bench.analysis.commits import Repository, in_order_of_ancestry
from mmas_bench.analysis.steps import CaseResults, Change, Fit, find_steps
from mmas_core.instances.optima import known_instances
from mmas_results.history import (
    FEWEST_RESULTS_FOR_NOISE,
    INSTRUCTIONS,
    REFERENCE_BENCHMARK,
    SECONDS,
    TOUR_LENGTH,
    Case,
    Cause,
    Commit,
    Finding,
    GapReference,
    History,
    Sensitivity,
    Step,
    usable_results,
)

_LEAST_CHANGE = 0.01
_LEAST_CHANGE_OF_LENGTH = 0.001
_TINY_CHANGE = 0.005
# A host does not slow all programs alike, so its step may be this many times the reference's.
_MOST_TIMES_THE_REFERENCE = 1.5
_STANDARD_ERRORS_OF_CHANCE = 3
_LARGEST_EXPONENT = 700  # of a float
_INSTANCE_BY_BENCHMARK = {"reference.Acotsp.track_length": "uniform-318"}  # it has no parameters


def analyse_history(results: pd.DataFrame, repository: Repository) -> History:
    """Return the history of these results, which are rows from `load_history`."""
    results = _with_gaps(in_order_of_ancestry(results, repository))
    cases = _measurements_by_case(results)
    steps: list[Step] = []
    noisy = {}
    untested = []
    for case, measurements in cases.items():
        count = len(measurements.values)
        if measurements.unit == INSTRUCTIONS and count > 1:
            steps += _exact_steps(case, measurements)
        elif count >= FEWEST_RESULTS_FOR_NOISE:
            noisy[case] = measurements
        else:
            untested.append(case)

    fits = _fit_all(noisy)
    sensitivities = {}
    for case, fit in fits.items():
        reference = fits.get(case._replace(benchmark=REFERENCE_BENCHMARK, parameters=""))
        steps += _noisy_steps(case, fit, reference)
        if fit.is_logarithmic:
            sensitivities[case] = _sensitivity(fit)
    return History(
        results=results,
        findings=_findings(steps, results, repository),
        result_counts={case: len(measurements.values) for case, measurements in cases.items()},
        untested=untested,
        sensitivities=sensitivities,
    )


def _with_gaps(results: pd.DataFrame) -> pd.DataFrame:
    """Return the results with each tour length's gap, and what that gap is measured from."""
    usable = usable_results(results)
    lengths = usable[(usable["unit"] == TOUR_LENGTH) & (usable["value"] > 0)]
    instances = lengths["benchmark"].map(_INSTANCE_BY_BENCHMARK).astype(object)
    instances = instances.where(instances.notna(), lengths["instance"])
    # Lengths on an unnamed instance can be compared only with those of the same case.
    instances = instances.where(instances.notna(), lengths["benchmark"] + lengths["parameters"])

    gaps = pd.Series(math.nan, index=results.index)
    references = pd.Series(None, index=results.index, dtype=object)
    for instance, values in lengths["value"].groupby(instances):
        known = known_instances().get(str(instance))
        # A tour below the optimum shows that this is another instance of the same name.
        if known is not None and known.optimum <= values.min():
            reference, length = GapReference.OPTIMUM, known.optimum
        else:
            reference, length = GapReference.SHORTEST, values.min()
        gaps[values.index] = 100 * (values / length - 1)
        references[values.index] = reference.value
    return results.assign(gap_percent=gaps, gap_to=references)


def _measurements_by_case(results: pd.DataFrame) -> dict[Case, CaseResults]:
    keys = list(Case._fields)
    # Two folders may hold the same result, which would look like a result without noise.
    usable = usable_results(results).drop_duplicates([*keys, "commit"], keep="last")
    commits = usable["commit"].to_numpy()
    values = usable["value"].to_numpy(float)
    half_widths = (usable["value_high"] - usable["value_low"]).to_numpy(float) / 2
    units = usable["unit"].fillna("").to_numpy()

    rows_by_case: dict[Case, list[int]] = {}
    for row, key in enumerate(usable[keys].itertuples(index=False, name=None)):
        rows_by_case.setdefault(Case(*key), []).append(row)
    cases = {}
    for case, rows in rows_by_case.items():
        unit = units[rows[0]]
        cases[case] = CaseResults(
            commits=list(commits[rows]),
            values=values[rows],
            half_widths=half_widths[rows],
            unit=unit,
            least_change=_LEAST_CHANGE_OF_LENGTH if unit == TOUR_LENGTH else _LEAST_CHANGE,
        )
    return cases


def _fit_all(cases: dict[Case, CaseResults]) -> dict[Case, Fit]:
    """Return the fit of each case. Cases are pooled only within a machine and environment."""
    place_count = sum(len(measurements.values) - 1 for measurements in cases.values())
    groups: dict[tuple[str, str], list[Case]] = {}
    for case in cases:
        groups.setdefault((case.machine, case.environment), []).append(case)
    fits: dict[Case, Fit] = {}
    for group in groups.values():
        group_fits = find_steps([cases[case] for case in group], place_count)
        fits.update(zip(group, group_fits, strict=True))
    return fits


def _sensitivity(fit: Fit) -> Sensitivity:
    count = len(fit.scaled)
    sizes = [fit.smallest_found(index) for index in (count // 2, count - 1)]
    return Sensitivity(*(math.exp(min(size, _LARGEST_EXPONENT)) for size in sizes))


def _exact_steps(case: Case, measurements: CaseResults) -> Iterator[Step]:
    """Yield a step for every change in a series that has no noise."""
    values = measurements.values
    for index in np.flatnonzero(np.diff(values)):
        yield Step(
            case=case,
            unit=measurements.unit,
            previous_commit=measurements.commits[index],
            commit=measurements.commits[index + 1],
            before=float(values[index]),
            after=float(values[index + 1]),
            cause=Cause.CODE,
            reference_ratio=None,
            is_placed_surely=True,
            rests_on_one_result=False,
        )


def _noisy_steps(case: Case, fit: Fit, reference: Fit | None) -> Iterator[Step]:
    """Yield the steps of a fit. `reference` is the fit of the reference benchmark beside it."""
    commits = fit.measurements.commits
    unit = fit.measurements.unit
    for position in range(len(fit.starts)):
        first, start, end = fit.bounds[position : position + 3]
        hosts_change = _hosts_change(reference, commits[start - 1], commits[start])
        if case.benchmark == REFERENCE_BENCHMARK:
            cause = Cause.HOST
        elif unit == SECONDS:
            cause = _cause_of_time(fit.change_between(start - 1, start), hosts_change)
        else:
            cause = Cause.CODE
        reference_ratio = None
        if hosts_change is not None and hosts_change.is_significant:
            reference_ratio = math.exp(hosts_change.size)
        yield Step(
            case=case,
            unit=unit,
            previous_commit=commits[start - 1],
            commit=commits[start],
            before=fit.level(first, start),
            after=fit.level(start, end),
            cause=cause,
            reference_ratio=reference_ratio,
            is_placed_surely=start not in fit.unsure_starts,
            # A busy host cannot change the tours of a seeded run.
            rests_on_one_result=unit != TOUR_LENGTH and min(start - first, end - start) == 1,
        )


def _hosts_change(reference: Fit | None, previous_commit: str, commit: str) -> Change | None:
    """Return the reference's change between two commits, or None unless it ran at both."""
    if reference is None or not reference.is_logarithmic:
        return None
    commits = reference.measurements.commits
    if previous_commit not in commits or commit not in commits:
        return None
    return reference.change_between(commits.index(previous_commit), commits.index(commit))


def _cause_of_time(change: Change, hosts_change: Change | None) -> Cause:
    """Return whether the change of the reference benchmark explains the change of a time."""
    if hosts_change is None:
        return Cause.UNKNOWN
    size = abs(change.size)
    hosts_size = hosts_change.size if change.size > 0 else -hosts_change.size  # in that direction
    by_chance = _STANDARD_ERRORS_OF_CHANCE * math.hypot(change.error, hosts_change.error)
    if hosts_change.is_significant and hosts_size > 0:
        most_explained = max(_MOST_TIMES_THE_REFERENCE * hosts_size, hosts_size + by_chance)
        return Cause.HOST if size <= most_explained else Cause.CODE
    return Cause.CODE if size > hosts_size + by_chance else Cause.UNKNOWN


def _findings(steps: list[Step], results: pd.DataFrame, repository: Repository) -> list[Finding]:
    """Return the steps grouped by their commits: newest first, but the lesser ones last."""
    dates = results.drop_duplicates("commit").set_index("commit")["date"]
    commits = {
        str(commit): Commit(str(commit), date, repository.subjects.get(str(commit)))
        for commit, date in dates.items()
    }
    groups: dict[tuple[object, ...], list[Step]] = {}
    for step in sorted(steps, key=lambda step: -step.size):
        place = (step.case.machine, step.case.environment, step.previous_commit, step.commit)
        groups.setdefault((*place, step.cause is Cause.HOST), []).append(step)

    findings = []
    for group in groups.values():
        earlier, later = group[0].previous_commit, group[0].commit
        findings.append(
            Finding(
                previous_commit=commits[earlier],
                commit=commits[later],
                suspects=repository.count_commits(earlier, later),
                steps=group,
            )
        )
    positions = {commit: position for position, commit in enumerate(commits)}

    def rank(finding: Finding) -> tuple[bool, bool, bool, int]:
        position = positions[finding.commit.hash]
        is_newest = position == len(commits) - 1  # no later result could have confirmed it
        is_unconfirmed = all(step.rests_on_one_result for step in finding.steps) and not is_newest
        # Nearly every edit of a kernel changes its count of instructions a little.
        is_tiny = finding.steps[0].size < _TINY_CHANGE
        return finding.is_the_hosts, is_tiny, is_unconfirmed, -position

    return sorted(findings, key=rank)
