"""How long runs take to reach a target, counted as COCO does, with seconds for evaluations."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mmas_bench.analysis.entrants import Entrant
from mmas_bench.analysis.intervals import per_success
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.record import Measurements

TARGET_PERCENTS = (20, 10, 5, 2, 1, 0.5, 0.1, 0)
ECDF_PERCENTS = (*np.geomspace(100, 0.1, 16).tolist(), 0)
_POINTS_A_DECADE, _DECADES = 25, 3


def expected_times(entrants: list[Entrant]) -> pd.DataFrame:
    """All the time that runs spent before they got there, over the runs that did."""
    rows = []
    for label, sample in entrants:
        if not (budget := sample.first.settings.seconds):
            continue
        hits = _hitting_times(sample, TARGET_PERCENTS)
        spent = [_spent(run, budget) for run in sample.outcomes.values()]
        for percent, times in zip(TARGET_PERCENTS, hits.T, strict=True):
            is_hit = np.isfinite(times)
            rows.append({
                "label": label,
                **sample.key.labels(),
                "within_percent": percent,
                "of": sample.reference.name,
                **per_success(np.where(is_hit, times, spent), is_hit).columns("expected_seconds"),
                "runs_reaching": int(is_hit.sum()),
                "runs": len(times),
                "length_checked": sample.is_checked,
            })  # fmt: skip
    return pd.DataFrame(rows)


def reached_shares(entrants: list[Entrant], instances: list[str]) -> pd.DataFrame:
    """The ECDF: the share of runs and targets reached by each time. Instances weigh alike."""
    curves = []
    listed = [each for each in entrants if each.sample.key.instance in instances]
    for own in grouped(listed, lambda each: each.label):
        label, first = own[0]
        if not (budget := first.first.settings.seconds):
            continue
        seconds = budget * np.logspace(-_DECADES, 0, _DECADES * _POINTS_A_DECADE + 1)
        hits = [_hitting_times(each.sample, ECDF_PERCENTS).reshape(-1, 1) for each in own]
        curve = {
            "label": label,
            "algorithm": first.key.algorithm,
            "role": first.key.role,
            "seconds": seconds,
            "share": np.mean([(each <= seconds).mean(axis=0) for each in hits], axis=0),
            "length_checked": all(each.sample.is_checked for each in own),
        }
        curves.append(pd.DataFrame(curve))
    return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame()


def traces(entrants: list[Entrant]) -> pd.DataFrame:
    """A row for each run. `steps` has the seconds and the excess in percent of each better tour."""
    return pd.DataFrame(
        {
            "label": label,
            "instance": sample.key.instance,
            "seconds": _spent(run, sample.first.settings.seconds or math.inf),
            "steps": [
                (at, 100 * (sample.reference.quality(length) - 1)) for at, length in _steps(run)
            ],
        }
        for label, sample in entrants
        for run in sample.outcomes.values()
        if run or sample.first.settings.seconds
    )


def _steps(run: Measurements | None) -> list[tuple[float, float]]:
    return sorted(run.improvements) if run else []


def _spent(run: Measurements | None, budget: float) -> float:
    """A run that failed has used up its budget."""
    return min(run.clock_seconds, budget) if run else budget


def _hitting_times(sample: Sample, percents: Sequence[float]) -> NDArray[np.float64]:
    """A row for each run and a column for each target. Infinite where it never got there."""
    targets = sample.reference.length * (1 + np.array(percents) / 100) * (1 + 1e-15)
    rows = []
    for run in sample.outcomes.values():
        times, lengths = np.array([*_steps(run), (math.inf, 0)]).T
        rows.append(times[np.searchsorted(-np.minimum.accumulate(lengths), -targets)])
    return np.array(rows)
