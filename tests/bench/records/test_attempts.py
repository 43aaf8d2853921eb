import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fabricated import series, typed
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.records.attempts import latest_attempts, pending_runs
from mmas_bench.records.run import Run
from mmas_core import Instance

RECORDS = typed(series(instances=["x"], rounds=3, noise=0))
INSTANCE = Instance([(0, 0)], name="x")
RUNS = [Run(instance=INSTANCE, settings=r.settings, index=r.index, round=r.round) for r in RECORDS]


def done(run, slowness):
    record = RECORDS[run.index]
    seconds = slowness * record.measurements.seconds_per_iteration
    measured = msgspec.structs.replace(record.measurements, seconds_per_iteration=seconds)
    return msgspec.structs.replace(record, attempt=run.attempt, measurements=measured)


@given(st.lists(st.integers(1, 5), max_size=6))
def test_no_ratio_spans_a_break_however_often_a_study_is_stopped(runs_before_each_stop):
    """The host is twice as slow after each break, and every true ratio is 8 or 4."""
    records = []
    for breaks, count in enumerate([*runs_before_each_stop, len(RUNS)]):
        records += [done(run, 2**breaks) for run in pending_runs(RUNS, records)[:count]]
        estimates = Estimates(records)
        speedups = {s.key.algorithm: estimates[s]["speedup"] for s in estimates.drawn}
        for name, truth in [("vroulette1", 8), ("vroulette2", 4)]:
            if name in speedups and speedups[name].runs:
                assert speedups[name].value == pytest.approx(truth)
    assert [speedup.runs for speedup in speedups.values()] == [3, 3, 3]
    assert sorted(record.index for record in latest_attempts(records)) == list(range(9))
    assert pending_runs(RUNS, records) == []
