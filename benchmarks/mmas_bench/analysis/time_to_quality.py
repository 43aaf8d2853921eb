"""Who reaches a given tour quality first, in studies with a time budget."""

import math
from statistics import median

import pandas as pd

from mmas_bench.analysis.samples import Sample
from mmas_bench.records.record import Measurements

EXCESS_PERCENTS = (10, 5, 2, 1, 0.5)


def time_to_quality(samples: list[Sample]) -> pd.DataFrame:
    """One row for each contender or baseline, setting and level of quality."""
    rows = []
    for sample in samples:
        first, variant, (reference, name) = sample.first, sample.variant, sample.reference
        for percent in EXCESS_PERCENTS if sample.timed and first.settings.seconds else ():
            target = reference * (1 + percent / 100)
            times = [_seconds_until(run, target) for run in sample.timed.values()]
            rows.append({
                "algorithm": variant.algorithm,
                "instance": variant.instance,
                "within_percent": percent,
                "of": name,
                # A run that never got there counts as the slowest, not as absent.
                "median_seconds": median(times) if median(times) < math.inf else math.nan,
                "runs_reaching": sum(map(math.isfinite, times)),
                "runs": len(times),
                **{k: vars(first.settings)[k] for k in ("isa", "threads", "neighbors", "seconds")},
                "role": first.role,
                "series": first.series,
                "host": variant.host,
            })  # fmt: skip
    return pd.DataFrame(rows)


def _seconds_until(run: Measurements, length: float) -> float:
    return min((seconds for seconds, best in run.improvements if best <= length), default=math.inf)
