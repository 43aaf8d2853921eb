"""This module follows tour quality as it improves during a run, and finds the best tours.

A tour's quality is its length over the instance's reference length, so lower is better. The
reference length is the optimum, or else a lower bound, or else the best length found. An entrant is
a contender at one combination of settings, and its sample is its runs on one instance.

In the tables of quality over time, `quality` is that of the median run, `quality_low` that of the
best run and `quality_high` that of the worst. Elsewhere `_low` and `_high` mark a confidence
interval, but not here.
"""

import math
from collections import defaultdict
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mmas_bench.analysis.entrants import Entrant
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.record import Measurements, StoredTour
from mmas_core.instances.distances import ON_THE_GLOBE
from mmas_results.terms import SHARES_OF_THE_BUDGET

_GAP_PERCENTS = (10, 5, 2, 1, 0.5)
_POINTS_PER_CURVE = 80
_ROUNDED_TO_ZERO_SECONDS = 0.005  # stands for a time of 0, since ACOTSP prints times to 0.01 s


class _RunCurve(NamedTuple):
    """What a run had spent at each improvement, in rising order, and its best length by then.

    What it spends is seconds, or else tours.
    """

    spent: NDArray[np.float64]
    best_lengths: NDArray[np.float64]

    def lengths_at(self, spent: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the best length at each of these points, which must not precede the first tour."""
        latest_improvements = np.searchsorted(self.spent, spent, "right") - 1
        return self.best_lengths[latest_improvements]


class _SampleTour(NamedTuple):
    """A stored tour, with its length and the sample that found it."""

    length: float
    sample: Sample
    tour: StoredTour


def progress(entrants: list[Entrant]) -> pd.DataFrame:
    """Return the tour quality of each entrant's median, best and worst run over time.

    Failed runs are left out. An entrant has no curve if all its runs failed, or if one that
    finished did not record when it found its tours. A curve starts when every run has a tour, and
    ends when the last run ends.
    """
    frames = []
    for label, sample in entrants:
        runs = sample.timed.values()
        if not runs or not all(run.improvements for run in runs):
            continue
        curves = [_curve_of(run) for run in runs]
        frames.append(
            _drawn_curve(label, sample, curves, "seconds", _times_to_draw(sample, curves))
        )
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def progress_by_tours(entrants: list[Entrant]) -> pd.DataFrame:
    """Return what `progress` does, but by the number of tours built.

    Only the kernels and ACOTSP count their tours. Under a budget in tours, any other solver has one
    point, at that budget. A curve ends when the first run ends.
    """
    frames = []
    for label, sample in entrants:
        runs = list(sample.timed.values())
        budget = sample.first.settings.tours_built
        if not runs or not sample.traits.builds_whole_tours:
            continue
        if all(run.improvement_tours for run in runs):
            curves = [_curve_by_tours(run) for run in runs]
            start = max(curve.spent[0] for curve in curves)
            end = max(start, min(map(_tours_built, runs)))
            tours = np.unique(np.geomspace(start, end, _POINTS_PER_CURVE).round())
        elif budget:
            tours = np.array([float(budget)])
            curves = [_RunCurve(tours, np.array([run.length], dtype=float)) for run in runs]
        else:
            continue
        frames.append(_drawn_curve(label, sample, curves, "tours_built", tours))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _curve_by_tours(run: Measurements) -> _RunCurve:
    lengths = np.array([length for _, length in run.improvements], dtype=float)
    return _RunCurve(np.array(run.improvement_tours, dtype=float), np.minimum.accumulate(lengths))


def _tours_built(run: Measurements) -> float:
    """Return how many tours a run built. If it did not count its iterations, that is a minimum."""
    assert run.improvement_tours
    assert run.improvement_iterations
    ants = run.improvement_tours[0] / run.improvement_iterations[0]
    return max(ants * (run.iterations or 0), run.improvement_tours[-1])


def _drawn_curve(
    label: str, sample: Sample, curves: list[_RunCurve], key: str, spent: NDArray[np.float64]
) -> pd.DataFrame:
    """Return the rows of one entrant's curve, with the points `spent` in the column `key`."""
    lengths = [curve.lengths_at(spent) for curve in curves]
    qualities = np.vectorize(sample.reference.quality)(lengths)  # a row for each run
    columns = {
        **sample.key.labels(),
        key: spent,
        "quality": np.median(qualities, axis=0),
        "quality_low": qualities.min(axis=0),
        "quality_high": qualities.max(axis=0),
        "quality_relative_to": sample.reference.name,
        "label": label,
    }
    return pd.DataFrame(columns)


def _curve_of(run: Measurements) -> _RunCurve:
    seconds, lengths = np.array(sorted(run.improvements), dtype=float).T
    return _RunCurve(seconds, np.minimum.accumulate(lengths))


def _times_to_draw(sample: Sample, curves: list[_RunCurve]) -> NDArray[np.float64]:
    """Return the times at which to read a sample's curves, in equal steps on a log scale."""
    start = max(curve.spent[0] for curve in curves) or _ROUNDED_TO_ZERO_SECONDS
    is_timed_by_harness = sample.first.clock is not None
    if is_timed_by_harness:
        # The harness's clock is used only under a time budget, at which the harness ends the runs.
        # So `seconds` is set, and `or 0` only satisfies the type checker.
        end = sample.first.settings.seconds or 0
    else:
        longest_run = max(run.wall_seconds for run in sample.timed.values())
        last_improvement = max(curve.spent[-1] for curve in curves)
        end = max(longest_run, last_improvement)
    seconds: NDArray[np.float64] = np.geomspace(start, max(start, end), _POINTS_PER_CURVE)
    return seconds.clip(min=start)  # rounding must not put a time before a run's first tour


def quality_at_marks(entrants: list[Entrant]) -> pd.DataFrame:
    """Return the quality of the median, best and worst run at a few shares of the time budget.

    A run that failed, or has no tour by then, counts as having an infinitely long tour. So the
    worst quality is infinite if there is one such run, the median if half of the runs are such, and
    the best if all are. An entrant without a time budget has no rows.
    """
    rows = []
    for label, sample in entrants:
        budget = sample.first.settings.seconds
        if not budget:
            continue
        for share in SHARES_OF_THE_BUDGET:
            seconds = share * budget
            lengths = [_best_length_at(run, seconds) for run in sample.outcomes.values()]
            rows.append(
                {
                    "label": label,
                    "instance": sample.key.instance,
                    "seconds": seconds,
                    "runs": len(lengths),
                    "runs_with_tour": sum(map(math.isfinite, lengths)),
                    "quality": sample.reference.quality(median(lengths)),
                    "quality_low": sample.reference.quality(min(lengths)),
                    "quality_high": sample.reference.quality(max(lengths)),
                    "length_checked": sample.is_checked,
                }
            )
    return pd.DataFrame(rows)


def _best_length_at(run: Measurements | None, seconds: float) -> float:
    """Return a run's best length at that time. It is infinite if the run failed or had no tour."""
    if run is None:
        return math.inf
    lengths = (length for found_at, length in run.improvements if found_at <= seconds)
    return min(lengths, default=math.inf)


def time_to_quality(samples: list[Sample]) -> pd.DataFrame:
    """Return the median time that each sample under a time budget took to reach each target.

    A target is a length that is `within_percent` percent above the reference length. The column
    `of` names that reference, so that a row reads "within 5 percent of the optimum". `role` is
    "baseline" for the runs that others are compared with, and "contender" for the rest.
    """
    rows = []
    for sample in samples:
        if sample.first.settings.seconds and sample.outcomes:
            rows += [_time_to_quality_row(sample, percent) for percent in _GAP_PERCENTS]
    return pd.DataFrame(rows)


def _time_to_quality_row(sample: Sample, gap_percent: float) -> dict[str, object]:
    target_length = sample.reference.length * (1 + gap_percent / 100)
    # A run that failed or never reached the target counts as the slowest, and is not left out.
    times = [_seconds_to_reach(run, target_length) for run in sample.outcomes.values()]
    median_seconds = median(times)
    return {
        "algorithm": sample.key.algorithm,
        "instance": sample.key.instance,
        "within_percent": gap_percent,
        "of": sample.reference.name,
        "median_seconds": median_seconds if median_seconds < math.inf else math.nan,
        "runs_reaching": sum(map(math.isfinite, times)),
        "runs": len(times),
        "isa": sample.key.isa,
        "threads": sample.key.threads,
        "neighbors": sample.key.neighbors,
        "seconds": sample.first.settings.seconds,
        "role": sample.first.role,
        "series": sample.first.series,
        "host": sample.key.host,
        **sample.key.swept_settings(),
    }


def _seconds_to_reach(run: Measurements | None, target_length: float) -> float:
    """Return when a run first reached the target. It is infinite if the run failed or never did."""
    if run is None:
        return math.inf
    times = (found_at for found_at, length in run.improvements if length <= target_length)
    return min(times, default=math.inf)


def best_tours(samples: list[Sample]) -> pd.DataFrame:
    """Return a row for the best stored tour of each instance.

    `x` and `y` hold arrays of the cities' coordinates, in the order of the tour.
    """
    tours = []
    # After a study has changed, the shortest tour that still counts may not have been stored.
    shortest_inherited: dict[str, float] = defaultdict(lambda: math.inf)
    for sample in samples:
        for record in sample.records:
            if record.measurements and record.inherited and record.is_checked:
                name = sample.key.instance
                shortest_inherited[name] = min(shortest_inherited[name], record.measurements.length)
            if record.measurements and record.tour and record.tour.points:
                tours.append(_SampleTour(record.measurements.length, sample, record.tour))

    rows = []
    for on_instance in grouped(tours, lambda tour: tour.sample.key.instance):
        best = min(on_instance, key=lambda tour: tour.length)
        if best.length > shortest_inherited[best.sample.key.instance]:
            continue
        points = np.array(best.tour.points)
        distance_rule = best.tour.rule
        if distance_rule in ON_THE_GLOBE:  # a point is a latitude and then a longitude
            x, y = points[:, 1], points[:, 0]
        else:
            x, y = points[:, 0], points[:, 1]
        rows.append(
            {
                **best.sample.key.labels(),
                "length": best.length,
                "quality": best.sample.reference.quality(best.length),
                "quality_relative_to": best.sample.reference.name,
                **best.sample.key.swept_settings(),
                "x": x,
                "y": y,
            }
        )
    return pd.DataFrame(rows)
