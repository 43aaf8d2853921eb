import math
from datetime import datetime, timedelta

import numpy as np
import pytest
from msgspec.structs import replace

from fabricated import series, typed
from mmas_bench.analysis.cautions import cautions_on
from mmas_bench.analysis.intervals import geometric_mean
from mmas_bench.analysis.results import analyse
from mmas_bench.analysis.samples import samples_in
from mmas_bench.measure.scheduler import batches_due
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_reports.wording import sentences
from support import EMPTY_IMAGES, cli, mock_acotsp, read_records, read_table, write_study


def carried_out(folder, noises, records=(), most_batches=math.inf):
    """A study whose runs are fabricated, with this noise on each instance."""
    keys = {"instances": list(noises), "precision": 5, "max_runs": 30, "runs": 3}
    plan = make_plan(load_study(write_study(folder, **keys)), mock_acotsp(folder))
    fabricated = {
        (r.instance.name, r.settings.contender, r.round): r
        for name, noise in noises.items()
        for r in typed(series(instances=[name], noise=noise, rounds=30))
    }
    records = list(records)
    for count, batch in enumerate(batches_due(plan.runs, lambda: records, retry_failed=False)):
        if count == most_batches:
            break
        for run in batch:
            record = fabricated[run.instance.name, run.settings.contender, run.round]
            facts = {"planned": plan.planned, "precision": 5, "max_runs": 30}
            records.append(
                replace(record, index=run.index, cell=run.cell, attempt=run.attempt, **facts)
            )
    return records


NOISES = {"uniform-30": 0.0001, "uniform-31": 0.04, "uniform-32": 0.3}


def test_rounds_go_to_each_instance_until_it_is_precise_or_at_the_cap(tmp_path):
    table = analyse(carried_out(tmp_path, NOISES), print)[0].table1
    quiet, usual, loud = table.to_dict("records")
    assert (quiet["runs"], loud["runs"]) == (3, 30)
    assert 3 < usual["runs"] < 30
    assert usual["speedup_high"] <= 1.05 * usual["speedup"]
    percent = 100 * (loud["speedup_high"] / loud["speedup"] - 1)
    assert (
        "Some speed-ups are less precise than the study's target. "
        "The study asks for each speed-up to within 5%. "
        f"That precision was reached on uniform-30 (3 runs) and uniform-31 ({usual['runs']} runs). "
        "The limit on the number of runs was reached first on "
        f"uniform-32 (30 runs, within {percent:.1f}%). "
        "For narrower intervals, allow more runs, or use a quieter host."
    ) in sentences(loud["notes"] + loud["cautions"])


def test_a_resumed_study_ends_as_an_unbroken_one_and_does_a_torn_round_again(tmp_path):
    whole, broken = carried_out(tmp_path, NOISES), carried_out(tmp_path, NOISES, most_batches=12)
    row = analyse(broken, print)[0].table1.iloc[0]
    assert "has not yet reached that precision" in " ".join(
        sentences(row["notes"] + row["cautions"])
    )
    assert sorted(r.index for r in carried_out(tmp_path, NOISES, broken)) == sorted(
        r.index for r in whole
    )
    redone = [r for r in carried_out(tmp_path, NOISES, broken[:-1]) if r.attempt]
    assert [r.index for r in redone] == [r.index for r in broken[-2:]]


@pytest.mark.parametrize("spread", [0.02, 0.05, 0.1])
def test_intervals_cover_95_percent_although_the_rounds_stop_when_they_look_narrow(spread):
    def covers(ratios, interval):
        for count in range(3, 51):
            if (estimate := interval(geometric_mean(ratios[:count]))).margin_percent <= 5:
                break
        return estimate.low <= 1 <= estimate.high

    studies = np.exp(np.random.default_rng(1).normal(0, spread, (800, 50))).tolist()
    assert np.mean([covers(each, lambda e: e.after_stopping()) for each in studies]) >= 0.945
    if spread == 0.05:  # so this check can fail
        assert np.mean([covers(each, lambda e: e) for each in studies]) < 0.94


def test_the_command_stops_at_the_cap_and_says_so(tmp_path):
    study = write_study(tmp_path, precision=0.1, max_runs=3)
    arguments = ["run", study, "--out", tmp_path, "--acotsp", mock_acotsp(tmp_path)]
    ran = cli(*arguments, patches=EMPTY_IMAGES)
    page = (tmp_path / "report" / "index.html").read_text()
    assert "was reached first on uniform-30 (3 runs" in page
    assert "short turns" in page
    assert "unfinished" not in ran.stdout
    row = read_table(tmp_path / "report")[0]
    assert (row["runs"], row["method"], row["baseline_method"]) == ("3", *["short-turns"] * 2)
    assert cli(*arguments, "--no-report").returncode == 0
    assert len({record["index"] for record in read_records(tmp_path)}) == 6


def test_spacing_keeps_a_cells_rounds_apart(tmp_path):
    study = write_study(tmp_path, baseline="serial", runs=2, spacing=4)
    assert cli("run", study, "--out", tmp_path, "--no-report").returncode == 0
    starts = {
        run["round"]: datetime.fromisoformat(run["started"]) for run in read_records(tmp_path)
    }
    assert (starts[1] - starts[0]).total_seconds() >= 3  # records have whole seconds


@pytest.mark.parametrize(("seconds", "is_cautioned"), [(30, True), (100, False)])
def test_rounds_in_quick_succession_get_a_caution(seconds, is_cautioned):
    def started(record):
        return (datetime(2026, 1, 1) + timedelta(seconds=seconds * record["round"])).isoformat()

    records = typed([record | {"started": started(record)} for record in series()])
    cautions = sentences(note for s in samples_in(records).values() for note in cautions_on(s))
    assert any("spacing = 100" in caution for caution in cautions) == is_cautioned
