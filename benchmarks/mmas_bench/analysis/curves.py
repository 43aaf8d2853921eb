"""Tour quality as it improves during a run, and the best tours themselves."""

import math
from statistics import median

import numpy as np
import pandas as pd

from mmas_bench.analysis.entrants import Entrant
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.record import Measurements
from mmas_bench.records.settings import SWEPT
from mmas_core.instances.distances import ON_THE_GLOBE
from mmas_results.terms import SHARES_OF_THE_BUDGET

EXCESS_PERCENTS = (10, 5, 2, 1, 0.5)
_POINTS = 80
_ROUNDED_TO_ZERO_SECONDS = 0.005  # ACOTSP prints its times to 0.01 s


def progress(entrants: list[Entrant]) -> pd.DataFrame:
    """The median, best and worst run, from when each has a tour until the last one ends."""
    curves = []
    for label, sample in entrants:
        runs = sample.timed.values()
        if not (runs and all(run.improvements for run in runs)):
            continue
        steps = [np.array(sorted(run.improvements), dtype=float) for run in runs]
        start = max(each[0, 0] for each in steps) or _ROUNDED_TO_ZERO_SECONDS
        ends = [run.wall_seconds for run in runs] + [each[-1, 0] for each in steps]
        ends = [sample.first.settings.seconds or 0] if sample.first.clock else ends
        seconds = np.geomspace(start, max(start, *ends), _POINTS).clip(min=start)
        lengths = [
            np.minimum.accumulate(each[:, 1])[np.searchsorted(each[:, 0], seconds, "right") - 1]
            for each in steps
        ]
        qualities = np.vectorize(sample.reference.quality)(lengths)
        curve = {
            **sample.key.labels(),
            "seconds": seconds,
            "quality": np.median(qualities, axis=0),
            "quality_low": qualities.min(axis=0),
            "quality_high": qualities.max(axis=0),
            "quality_relative_to": sample.reference.name,
            "label": label,
        }
        curves.append(pd.DataFrame(curve))
    return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame()


def quality_at_marks(entrants: list[Entrant]) -> pd.DataFrame:
    """Under a time budget: the median, best and worst run at a few times, from the runs.

    A run with no tour by then counts as the worst, and so does a failed run. The quality is
    infinite where that run decides it.
    """
    rows = []
    for label, sample in entrants:
        budget = sample.first.settings.seconds
        if not budget:
            continue
        for share in SHARES_OF_THE_BUDGET:
            lengths = [_length_by(run, share * budget) for run in sample.outcomes.values()]
            rows.append({
                "label": label,
                "instance": sample.key.instance,
                "seconds": share * budget,
                "runs": len(lengths),
                "runs_with_tour": sum(map(math.isfinite, lengths)),
                "quality": sample.reference.quality(median(lengths)),
                "quality_low": sample.reference.quality(min(lengths)),
                "quality_high": sample.reference.quality(max(lengths)),
                "length_checked": sample.is_checked,
            })  # fmt: skip
    return pd.DataFrame(rows)


def _length_by(run: Measurements | None, seconds: float) -> float:
    steps = run.improvements if run else ()
    return min((length for at, length in steps if at <= seconds), default=math.inf)


def time_to_quality(samples: list[Sample]) -> pd.DataFrame:
    """Under a time budget: one row for each sample and level of quality."""
    rows = []
    for sample in samples:
        first, key, (reference, name) = sample.first, sample.key, sample.reference
        for percent in EXCESS_PERCENTS if sample.outcomes and first.settings.seconds else ():
            target = reference * (1 + percent / 100)
            times = [_seconds_until(run, target) for run in sample.outcomes.values()]
            rows.append({
                "algorithm": key.algorithm,
                "instance": key.instance,
                "within_percent": percent,
                "of": name,
                # A run that failed or never got there counts as the slowest, not as absent.
                "median_seconds": median(times) if median(times) < math.inf else math.nan,
                "runs_reaching": sum(map(math.isfinite, times)),
                "runs": len(times),
                **{name: getattr(key, name) for name in ("isa", "threads", "neighbors")},
                "seconds": first.settings.seconds,
                "role": first.role,
                "series": first.series,
                "host": key.host,
                **dict(zip(SWEPT, key.swept, strict=True)),
            })  # fmt: skip
    return pd.DataFrame(rows)


def _seconds_until(run: Measurements | None, length: float) -> float:
    steps = run.improvements if run else ()
    return min((seconds for seconds, best in steps if best <= length), default=math.inf)


def best_tours(samples: list[Sample]) -> pd.DataFrame:
    """One row an instance, with the tour's `x` and `y` as arrays."""
    kept = [
        (run.measurements.length, sample, run.tour)
        for sample in samples
        for run in sample.records
        if run.measurements and run.tour and run.tour.points
    ]
    rows = []
    for rivals in grouped(kept, lambda each: each[1].key.instance):
        length, sample, tour = min(rivals, key=lambda each: each[0])
        x, y = np.array(tour.points).T[[1, 0] if tour.rule in ON_THE_GLOBE else [0, 1]]
        rows.append({
            **sample.key.labels(),
            "length": length,
            "quality": sample.reference.quality(length),
            "quality_relative_to": sample.reference.name,
            **dict(zip(SWEPT, sample.key.swept, strict=True)),
            "x": x,
            "y": y,
        })  # fmt: skip
    return pd.DataFrame(rows)
