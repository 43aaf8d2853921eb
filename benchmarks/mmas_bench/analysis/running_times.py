"""This module measures how long runs take to reach a target length.

It counts as the COCO benchmarking platform does, with seconds in place of function evaluations. A
target is a gap, in percent, over the instance's reference length. A run's hitting time for a
target is the time at which it first had a tour that short.

The reference length is the optimum, or else a lower bound, or else the best length found, and the
column `of` says which. An entrant is a contender at one combination of settings, and its sample is
its runs on one instance.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mmas_bench.analysis.entrants import Entrant
from mmas_bench.analysis.intervals import cost_per_success
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.record import Measurements

_EXPECTED_TIME_TARGETS = (20, 10, 5, 2, 1, 0.5, 0.1, 0)
_ECDF_TARGETS = (*np.geomspace(100, 0.1, 16).tolist(), 0)
_ECDF_DECADES = 3  # the curve starts so many powers of ten below the time budget
_ECDF_POINTS_PER_DECADE = 25
_ROUNDING_ALLOWANCE = 1 + 1e-15  # so that a length exactly at a target reaches it


def expected_times(entrants: list[Entrant]) -> pd.DataFrame:
    """Return the expected running time to each target, for each entrant under a time budget.

    This is the mean time to reach the target if every unsuccessful run were followed by a fresh
    one. It is estimated as the time that all runs spent before they reached the target, over the
    number of runs that reached it. An unsuccessful run counts for as long as it ran.
    """
    rows = []
    for label, sample in entrants:
        budget = sample.first.settings.seconds
        if not budget:
            continue
        times_by_target = _hitting_times(sample, _EXPECTED_TIME_TARGETS).T
        run_seconds = [_seconds_spent(run, budget) for run in sample.outcomes.values()]
        for percent, hitting_times in zip(_EXPECTED_TIME_TARGETS, times_by_target, strict=True):
            is_reached = np.isfinite(hitting_times)
            costs = np.where(is_reached, hitting_times, run_seconds)
            rows.append(
                {
                    "label": label,
                    **sample.key.labels(),
                    "within_percent": percent,
                    "of": sample.reference.name,
                    **cost_per_success(costs, is_reached).columns("expected_seconds"),
                    "runs_reaching": int(is_reached.sum()),
                    "runs": len(hitting_times),
                    "length_checked": sample.is_checked,
                }
            )
    return pd.DataFrame(rows)


def reached_shares(entrants: list[Entrant], instances: list[str]) -> pd.DataFrame:
    """Return the ECDF of the hitting times of each entrant under a time budget.

    The empirical cumulative distribution function (ECDF) gives, for each time, the share of all
    pairs of a run and a target in which the run had reached the target. The share is found on each
    of `instances` and then averaged, so that every instance has the same weight.
    """
    frames = []
    on_instances = [entrant for entrant in entrants if entrant.sample.key.instance in instances]
    for same_label in grouped(on_instances, lambda entrant: entrant.label):
        samples = [entrant.sample for entrant in same_label]
        budget = samples[0].first.settings.seconds
        if not budget:
            continue
        point_count = _ECDF_DECADES * _ECDF_POINTS_PER_DECADE + 1
        seconds = budget * np.logspace(-_ECDF_DECADES, 0, point_count)
        shares_by_instance = []
        for sample in samples:
            hitting_times = _hitting_times(sample, _ECDF_TARGETS).reshape(-1, 1)
            is_reached = hitting_times <= seconds  # a row for each pair, a column for each time
            shares_by_instance.append(is_reached.mean(axis=0))
        columns = {
            "label": same_label[0].label,
            "algorithm": samples[0].key.algorithm,
            "role": samples[0].key.role,
            "seconds": seconds,
            "share": np.mean(shares_by_instance, axis=0),
            "length_checked": all(sample.is_checked for sample in samples),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def traces(entrants: list[Entrant]) -> pd.DataFrame:
    """Return a row for each run, whose `steps` are each better tour's time and gap in percent.

    A failed run has a row only under a time budget, since otherwise its time is unknown.
    """
    rows = []
    for label, sample in entrants:
        budget = sample.first.settings.seconds
        for run in sample.outcomes.values():
            if run is None and not budget:
                continue
            steps = [
                (seconds, 100 * (sample.reference.quality(length) - 1))
                for seconds, length in _improvements(run)
            ]
            rows.append(
                {
                    "label": label,
                    "instance": sample.key.instance,
                    "seconds": _seconds_spent(run, budget or math.inf),
                    "steps": steps,
                }
            )
    return pd.DataFrame(rows)


def _improvements(run: Measurements | None) -> list[tuple[float, float]]:
    """Return the time and length of each better tour, by rising time. A failed run has none."""
    return sorted(run.improvements) if run else []


def _seconds_spent(run: Measurements | None, budget: float) -> float:
    """Return how much of its budget a run used. A failed run counts as having used all of it."""
    return min(run.clock_seconds, budget) if run else budget


def _hitting_times(sample: Sample, targets: Sequence[float]) -> NDArray[np.float64]:
    """Return the hitting times, with a row for each run and a column for each target.

    A time is infinite if the run never reached the target.
    """
    target_lengths = sample.reference.length * (1 + np.array(targets) / 100) * _ROUNDING_ALLOWANCE
    after_infinite_time = (math.inf, 0)  # a last improvement, which reaches every target
    rows = []
    for run in sample.outcomes.values():
        seconds, lengths = np.array([*_improvements(run), after_infinite_time]).T
        best_lengths = np.minimum.accumulate(lengths)
        # The lengths are negated because `searchsorted` needs values that rise.
        first_reaching = np.searchsorted(-best_lengths, -target_lengths)
        rows.append(seconds[first_reaching])
    return np.array(rows)
