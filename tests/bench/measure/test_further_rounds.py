"""Spare time, and rounds that are done again because a thread waited for a core."""

from collections import Counter
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from msgspec.structs import replace

from fabricated import series, typed
from mmas_bench.analysis.intervals import geometric_mean
from mmas_bench.analysis.results import analyse
from mmas_bench.measure.scheduler import batches_due
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import InputError
from support import mock_acotsp, write_study

QUIET, LOUD = "uniform-30", "uniform-31"


def carried_out(folder, rounds_in_time=0, is_crowded=lambda run: False, minutes=10):
    """A study of fabricated runs, whose minutes are up after that many rounds."""
    keys = {"instances": [QUIET, LOUD], "minutes": minutes, "runs": 5}
    plan = make_plan(load_study(write_study(folder, **keys)), mock_acotsp(folder))
    fabricated = {
        (r.instance.name, r.settings.contender, r.round): r
        for name, noise in ((QUIET, 0.02), (LOUD, 0.1))
        for r in typed(series(instances=[name], noise=noise, rounds=50))
    }
    records = []
    for count, batch in enumerate(batches_due(plan.runs, lambda: records, retry_failed=False), 1):
        for run in batch:
            record = fabricated[run.instance.name, run.settings.contender, run.round]
            measured = record.measurements
            if run.settings.is_kernel and is_crowded(run):
                measured = replace(measured, queued_seconds=1 + measured.wall_seconds)
            place = {"index": run.index, "cell": run.cell, "attempt": run.attempt}
            records.append(
                replace(
                    record, **place, planned=plan.planned, minutes=minutes, measurements=measured
                )
            )
        age = timedelta(minutes=11 if count >= rounds_in_time else 9)
        records[0] = replace(records[0], started=(datetime.now(UTC) - age).isoformat())
    return records


def rounds_in(records):
    return [(r.instance.name, r.round, r.attempt) for r in records if r.role == "baseline"]


def test_spare_time_goes_mostly_to_the_wide_interval(tmp_path):
    assert len(rounds_in(carried_out(tmp_path))) == 10
    counts = Counter(name for name, *_ in rounds_in(carried_out(tmp_path, rounds_in_time=40)))
    assert counts.total() == 40
    assert counts[LOUD] > 2 * counts[QUIET]


def test_a_crowded_round_is_done_again_at_once_and_leaves_no_mark(tmp_path):
    def is_crowded(run):
        return (run.instance.name, run.round, run.attempt) == (QUIET, 2, 0)

    records = carried_out(tmp_path, is_crowded=is_crowded)
    assert rounds_in(records)[4:7] == [(QUIET, 2, 0), (QUIET, 2, 1), (LOUD, 2, 0)]
    table = analyse(records, print)[0].table1
    assert (list(table["runs"]), list(table["crowded_runs"])) == ([5, 5], [0, 0])
    assert len(rounds_in(carried_out(tmp_path, is_crowded=is_crowded, minutes=None))) == 10


def test_a_host_that_stays_busy_costs_two_rounds_a_cell_and_is_marked(tmp_path):
    records = carried_out(tmp_path, is_crowded=lambda run: True)
    assert len(rounds_in(records)) == 14
    assert list(analyse(records, print)[0].table1["crowded_runs"]) == [5, 5]


def test_intervals_cover_95_percent_although_narrow_ones_get_fewer_rounds():
    """In the worst case: one ratio a cell, and cells that differ by chance alone."""
    covered, plain = [], []
    for logs in np.random.default_rng(1).normal(0, 0.1, (500, 5, 30)):
        rounds = [5] * 5
        intervals = [geometric_mean(np.exp(of_cell[:5])) for of_cell in logs]
        margins = [each.after_sharing_time().margin_percent for each in intervals]
        for _ in range(25):
            cell = np.argmax(np.square(margins) / np.add(rounds, 1))
            rounds[cell] += 1
            intervals[cell] = geometric_mean(np.exp(logs[cell, : rounds[cell]]))
            margins[cell] = intervals[cell].after_sharing_time().margin_percent
        plain += [each.low <= 1 <= each.high for each in intervals]
        widened = [each.after_sharing_time() for each in intervals]
        covered += [each.low <= 1 <= each.high for each in widened]
    assert np.mean(covered) >= 0.945 > np.mean(plain)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"precision": 5}, "not both"),
        ({"runs": 4}, "at least 5"),
        ({"baseline": "none"}, "give the study a baseline"),
        ({"minutes": 0}, "above 0"),
    ],
)
def test_minutes_that_cannot_work_are_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_study(write_study(tmp_path, **{"minutes": 1, "runs": 5} | keys))
