"""Where a contender's time goes, from the hot spots of its profiled run."""

import re
from collections.abc import Iterable
from dataclasses import asdict

import pandas as pd

from mmas_bench.analysis.intervals import Estimate, mean
from mmas_bench.analysis.samples import Sample
from mmas_bench.contenders.catalogue import traits_of
from mmas_bench.records.record import Record
from mmas_bench.records.settings import SWEPT
from mmas_profiling.interface import HotSpot
from mmas_profiling.spots.summary import wilson_interval
from mmas_results.activities import ACTIVITIES, OTHER, WAITING

SAMPLED = "sampled"


def activities(samples: Iterable[Sample]) -> pd.DataFrame:
    """A row for each profiled kernel or ACOTSP, with each activity's share of its threads' time."""
    rows = []
    for sample in samples:
        if not ((record := profiled_run(sample)) and traits_of(record.settings).activity_patterns):
            continue
        row = _labels(sample, record)
        for activity in ACTIVITIES:
            own = [spot for spot in record.hot_spots or () if _activity(spot, record) == activity]
            found = _waiting(sample) if activity == WAITING else time_share(sample, own, activity)
            row |= found.columns(activity)
        rows.append(row)
    return pd.DataFrame(rows)


def hottest_functions(samples: Iterable[Sample]) -> pd.DataFrame:
    """Shares are of the profiled run's CPU time."""
    return pd.DataFrame(
        {**_labels(sample, record), **asdict(spot), "activity": _activity(spot, record)}
        for sample in samples
        if (record := profiled_run(sample))
        for spot in record.hot_spots or ()
    )


def profiled_run(sample: Sample) -> Record | None:
    return next((r for r in sample.records if r.hot_spots and sample.is_drawn), None)


def time_share(sample: Sample, spots: list[HotSpot], activity: str = "") -> Estimate:
    """Waiting is that of the timed runs, since the profiler makes threads wait."""
    record = profiled_run(sample)
    assert record
    everything = record.hot_spots or ()
    busy = 1 - sum(spot.share for spot in everything if _activity(spot, record) == WAITING)
    unlisted = max(0, 1 - sum(spot.share for spot in everything)) * (activity == OTHER)
    share = min(1, (sum(spot.share for spot in spots) + unlisted) / max(busy, 1e-9))
    low, high = wilson_interval(share, max(1, (record.effective_samples or 1) * busy))
    waiting = _waiting(sample)
    least, most = (waiting.low, waiting.high) if waiting.runs > 1 else (waiting.value,) * 2
    return Estimate(share * (1 - waiting.value), low * (1 - most), high * (1 - least), 1, SAMPLED)


def _waiting(sample: Sample) -> Estimate:
    idle = [
        max(0, 1 - sum(run.thread_seconds) / len(run.thread_seconds) / run.wall_seconds)
        for run in sample.timed.values()
        if run.thread_seconds and len(run.thread_seconds) > 1 and run.wall_seconds
    ]
    found = mean(idle or [0, 0])
    return found._replace(low=max(found.low, 0), high=min(found.high, 1))


def _activity(spot: HotSpot, record: Record) -> str | None:
    if not (patterns := traits_of(record.settings).activity_patterns):
        return None
    text = f"{spot.binary} {spot.function}"
    return next((name for name, pattern in patterns.items() if re.search(pattern, text)), OTHER)


def _labels(sample: Sample, record: Record) -> dict[str, object]:
    return {
        **sample.key.labels(),
        **dict(zip(SWEPT, sample.key.swept, strict=True)),
        "samples": round(record.effective_samples or 0),
    }
