import math

import numpy as np
import pandas as pd
import pytest

from fabricated import typed
from mmas_bench.analysis.intervals import geometric_mean
from mmas_bench.analysis.results import analyse
from mmas_reports.wording import sentences


def series(name, baseline_seconds, seconds_by_threads):
    """Records with the given times by round. None is a failed run."""
    sides = [
        ("acotsp", 1, baseline_seconds),
        *(("vroulette1", *side) for side in seconds_by_threads.items()),
    ]
    records = [
        {
            "schema": 1, "series": name, "study": "test", "baseline": "acotsp", "round": number,
            "role": "baseline" if contender == "acotsp" else "contender", "notes": [],
            "settings": {
                "contender": contender, "isa": "avx2", "threads": threads, "ants": 9,
                "neighbors": 8, "alpha": 1, "beta": 2, "rho": 0.5, "iterations": 100,
                "seconds": None, "local_search": False, "seed": number,
            },
            "instance": {"name": "nine", "cities": 9, "optimum": None, "content_hash": "nine"},
            "host": {"name": name, "cpu": "any"}, "build": {"compiler": "cc", "commit": None},
            "kind": "timing",
            "status": "ok" if seconds else "failed", "reason": None if seconds else "crashed",
            "measurements": seconds and {
                "seconds_per_iteration": seconds, "length": 100 + number, "thread_usage": 0.9,
                "wall_seconds": 100 * seconds, "iterations": 100, "improvements": [],
            },
        }
        for contender, threads, times in sides
        for number, seconds in enumerate(times)
    ]  # fmt: skip
    return [{**record, "index": i, "planned": len(records)} for i, record in enumerate(records)]


def summarise(records):
    return pd.concat(each.table1 for each in analyse(typed(records), print))


@pytest.mark.parametrize("runs", [2, 3, 5, 16])
def test_the_interval_covers_the_truth_95_times_in_100(runs):
    samples = 7 * np.random.default_rng(runs).lognormal(0, 0.2, (1500, runs))
    covered = [low <= 7 <= high for _, low, high, *_ in map(geometric_mean, samples)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


def test_drift_that_both_sides_share_cancels():
    (row,) = summarise(series("a", [8, 16, 24], {1: [2, 4, 6], 2: [1, 2, 3]})).itertuples()
    assert (row.speedup_low, row.speedup, row.speedup_high) == pytest.approx((8, 8, 8))
    assert (row.speedup_one_thread, row.thread_scaling) == pytest.approx((4, 2))
    assert (row.threads, row.mean_length, row.tu_percent) == pytest.approx((2, 101, 90))


def test_a_failed_run_drops_its_pair_and_is_reported():
    (row,) = summarise(series("a", [8, None], {2: [1, 5]})).itertuples()
    assert row.speedup == pytest.approx(8)
    assert math.isnan(row.speedup_low)
    assert "1 timed run of ACOTSP on nine failed: crashed." in sentences(row.notes)[0]
    assert any("no confidence interval" in note for note in sentences(row.notes))


def test_series_are_never_pooled():
    rows = summarise(series("a", [8, 8], {2: [1, 1]}) + series("b", [3, 3], {2: [1, 1]}))
    assert dict(zip(rows["host"], rows["speedup"], strict=True)) == pytest.approx({"a": 8, "b": 3})


def test_an_unfinished_study_and_a_descheduled_baseline_are_flagged():
    records = series("a", [1, 1], {2: [1, 1]})[:-1]
    records[0]["measurements"]["cpu_seconds"] = 80
    records[1]["measurements"]["cpu_seconds"] = 99
    notes = " ".join(sentences(summarise(records)["notes"][0]))
    assert "unfinished: 3 of 4" in notes
    assert "In 1 of 2 runs of ACOTSP" in notes
