import html

import pytest

from mmas_reports.tables.captions import STATISTICS_HEADING
from support import EMPTY_IMAGES, cli, mock_acotsp, read_records, read_table, write_study


def test_with_local_search_acotsp_is_charged_for_whole_iterations_alone(tmp_path):
    # 10 ms an iteration, but 2 ms for the last. That one finds a tour which does not count.
    fault = (
        "seconds = 0.01 * (tours // ants - 1) + 0.002; "
        "print('best 8000000, iteration: 3, time 0.03\\nbest 7654321, iteration: 4, time 0.03')"
    )
    study = write_study(tmp_path, contenders=["candidates"], local_search=True, runs=1)
    acotsp = mock_acotsp(tmp_path, fault)
    cli("run", study, "--out", tmp_path, "--acotsp", acotsp, "--no-report")
    measured = read_records(tmp_path)[0]["measurements"]
    assert measured["seconds_per_iteration"] == pytest.approx(0.01)
    assert measured["surplus_seconds"] == pytest.approx(0.002)
    assert measured["length"] != 7654321


def test_the_share_of_acotsps_statistics_stands_beside_the_speed_up(tmp_path):
    # 10 ms an iteration on 100 cities, and the worth of 25 iterations at every hundredth.
    fault = (
        "cities = int(open(given['-i']).read().split('DIMENSION :')[1].split()[0]); "
        "seconds = cities * 1e-4 * (tours // ants + 25 * (tours // ants // 100))"
    )
    # Scaled, so that the mock's length is possible.
    study = write_study(tmp_path, instances=["uniform-150"], scale=0.5, ants=50, iterations=200)
    acotsp = mock_acotsp(tmp_path, fault)
    ran = cli("run", study, "--out", tmp_path, "--acotsp", acotsp, patches=EMPTY_IMAGES)
    (row,) = read_table(tmp_path / "report")
    assert float(row["baseline_statistics_percent"]) == pytest.approx(20)
    assert "20.0% of its time on statistics" in ran.stdout
    page = (tmp_path / "report" / "index.html").read_text()
    assert "ACOTSP spends about 20.0% of its time on statistics" in page
    assert STATISTICS_HEADING in html.unescape(page)


def test_a_kernels_record_has_its_serial_part(tmp_path):
    study = write_study(tmp_path, instances=["uniform-200"], baseline="none", threads=[2], runs=1)
    cli("run", study, "--out", tmp_path, "--no-report")
    measured = read_records(tmp_path)[0]["measurements"]
    assert 0 < measured["serial_seconds"] < measured["thread_seconds"][0]


def test_set_up_that_is_on_the_clock_is_not_estimated_twice(tmp_path):
    study = write_study(
        tmp_path, instances=["uniform-30000"], contenders=["mine"], baseline="none", runs=3,
        iterations=None, seconds=10,
    )  # fmt: skip
    with (tmp_path / "study.toml").open("a") as file:
        file.write('\n[solvers.mine]\ncommand = "true {instance} {tour}"\n')
    assert "estimated duration 30 s" in cli("run", study, "--out", tmp_path, "--dry-run").stderr


@pytest.mark.parametrize("trails", [0.005, 0])
def test_acotsps_first_trails_are_taken_off_or_else_warned_of(tmp_path, trails):
    study = write_study(tmp_path, iterations=2)
    acotsp = mock_acotsp(tmp_path, trails=trails)
    cli("run", study, "--out", tmp_path, "--acotsp", acotsp, patches=EMPTY_IMAGES)
    (row,) = read_table(tmp_path / "report")
    assert float(row["baseline_seconds_per_iteration"]) == pytest.approx(0.01)
    # A time of 0 is too short for its clock, and so unknown.
    page = (tmp_path / "report" / "index.html").read_text()
    assert ("initialising its trails" in page) == (trails == 0)


def test_the_real_acotsp_lays_its_first_trails_in_a_small_part_of_its_run(tmp_path, real_acotsp):
    study = write_study(tmp_path, instances=["uniform-300"], ants=300, iterations=5, runs=1)
    cli("run", study, "--out", tmp_path, "--acotsp", real_acotsp, "--no-report")
    measured = read_records(tmp_path)[0]["measurements"]
    assert 0 < measured["surplus_seconds"] < measured["cpu_seconds"] / 5
