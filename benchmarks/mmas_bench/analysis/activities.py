"""This module finds where a contender's time goes, from the hot spots of its profiled run.

The profiler makes threads wait, so a profiled run overstates waiting. The share of waiting is
therefore taken from the thread clocks of the timed runs. The profiled run only says how the rest,
the busy time, is divided among the functions.

A hot spot is a function with its share of the CPU time. An activity is a kind of work, one of
`ACTIVITIES`, to which hot spots are assigned by their names. A `Sample` is the runs that differ
only in their seed, whereas "the profiler's samples" are the moments at which it looked at a thread.
"""

import re
from collections.abc import Iterable
from dataclasses import asdict

import pandas as pd

from mmas_bench.analysis.intervals import Estimate, mean
from mmas_bench.analysis.samples import Sample
from mmas_bench.contenders.catalogue import traits_of
from mmas_bench.records.record import Record
from mmas_profiling.interface import HotSpot
from mmas_profiling.spots.summary import wilson_interval
from mmas_results.activities import ACTIVITIES, OTHER, WAITING

_SOURCE = "sampled"
_MIN_BUSY_SHARE = 1e-9  # so that a run that only waited causes no division by zero


def activities(samples: Iterable[Sample]) -> pd.DataFrame:
    """Return a row for each profiled kernel or ACOTSP, with each activity's share of its time."""
    rows = []
    for sample in samples:
        record = profiled_run(sample)
        if not record or not traits_of(record.settings).activity_patterns:
            continue
        row = _labels(sample, record)
        for activity in ACTIVITIES:
            if activity == WAITING:
                share = _waiting_share(sample)
            else:
                spots = _spots_in(activity, record)
                share = time_share(sample, record, spots, with_unlisted=activity == OTHER)
            row |= share.columns(activity)
        rows.append(row)
    return pd.DataFrame(rows)


def hottest_functions(samples: Iterable[Sample]) -> pd.DataFrame:
    """Return a row for each hot spot of each profiled run, with its share of the run's CPU time."""
    rows = []
    for sample in samples:
        record = profiled_run(sample)
        if not record:
            continue
        labels = _labels(sample, record)
        for spot in record.hot_spots or ():
            rows.append({**labels, **asdict(spot), "activity": _activity_of(spot, record)})
    return pd.DataFrame(rows)


def profiled_run(sample: Sample) -> Record | None:
    """Return the sample's first record with hot spots.

    Return None if there is none, or if figures do not show the sample.
    """
    if not sample.is_drawn:
        return None
    return next((record for record in sample.records if record.hot_spots), None)


def time_share(
    sample: Sample, record: Record, spots: list[HotSpot], *, with_unlisted: bool = False
) -> Estimate:
    """Return the share of the threads' time that goes to some hot spots of the profiled `record`.

    The spots' share of the busy time has Wilson's interval, for the number of the profiler's
    samples that fell into busy time. That share is multiplied by the share of the time for which
    the timed runs were busy, and so are the ends of the two intervals.

    `with_unlisted` adds the time of all the functions that are too small to be listed as hot spots.
    """
    profiled_share = _total_share(spots)
    if with_unlisted:
        profiled_share += max(0, 1 - _total_share(record.hot_spots or ()))
    busy_share = 1 - _total_share(_spots_in(WAITING, record))
    share_of_busy = min(1, profiled_share / max(busy_share, _MIN_BUSY_SHARE))
    busy_samples = max(1, (record.effective_samples or 1) * busy_share)
    low, high = wilson_interval(share_of_busy, busy_samples)

    waiting = _waiting_share(sample)
    if waiting.runs < 2:  # one run gives no interval
        waiting = waiting._replace(low=waiting.value, high=waiting.value)
    return Estimate(
        value=share_of_busy * (1 - waiting.value),
        low=low * (1 - waiting.high),
        high=high * (1 - waiting.low),
        runs=1,
        source=_SOURCE,
    )


def _waiting_share(sample: Sample) -> Estimate:
    """Return the mean share of a timed run's wall time for which a thread did no work."""
    shares = []
    for run in sample.timed.values():
        if run.thread_seconds and len(run.thread_seconds) > 1 and run.wall_seconds:
            mean_thread_seconds = sum(run.thread_seconds) / len(run.thread_seconds)
            shares.append(max(0, 1 - mean_thread_seconds / run.wall_seconds))
    if not shares:  # a single thread never waits, and two zeros give the interval from 0 to 0
        shares = [0, 0]
    return mean(shares).clipped(0, 1)


def _total_share(spots: Iterable[HotSpot]) -> float:
    return sum(spot.share for spot in spots)


def _spots_in(activity: str, record: Record) -> list[HotSpot]:
    return [spot for spot in record.hot_spots or () if _activity_of(spot, record) == activity]


def _activity_of(spot: HotSpot, record: Record) -> str | None:
    """Return the activity that a hot spot belongs to, or None if the contender has no patterns."""
    patterns = traits_of(record.settings).activity_patterns
    if not patterns:
        return None
    binary_and_function = f"{spot.binary} {spot.function}"
    for activity, pattern in patterns.items():
        if re.search(pattern, binary_and_function):
            return activity
    return OTHER


def _labels(sample: Sample, record: Record) -> dict[str, object]:
    """Return the columns that name the sample, and the number of the profiler's samples."""
    return {
        **sample.key.labels(),
        **sample.key.swept_settings(),
        "samples": round(record.effective_samples or 0),
    }
