"""What 19d13bd added to the public surface, and the result folders that it wrote.

Take nothing out of it.
"""

import csv
import json
import shutil

import pytest

from mmas_bench import load_results, run_study
from mmas_core import KERNELS, Instance, Settings, load_instance, read_tour, solve
from released.helpers import keys_in, succeeded
from released.old_notes import assert_has_counterparts
from support import SECOND_RELEASE, cli, mock_acotsp, read_records

FOLDERS = ["sweep", "function", "seconds", "retried", "profiled"]
# That release tested independent runs as if they were paired. test_ranking.py has the right values.
CORRECTED = {"quality.csv": ["statistic", "effect", "p", "p_holm", "verdict", "runs_needed"]}


def stored_json(name):
    return json.loads((SECOND_RELEASE / name).read_text())


def header_of(path):
    return next(csv.reader(path.read_text().splitlines()))


@pytest.mark.parametrize("name", FOLDERS)
def test_a_result_folder_gives_the_same_tables(assert_keeps, tmp_path, name):
    succeeded("report", SECOND_RELEASE / name, "--out", tmp_path)
    stored_tables = list((SECOND_RELEASE / name / "report").iterdir())
    assert stored_tables
    for old in stored_tables:
        columns = header_of(old)
        assert header_of(tmp_path / old.name)[: len(columns)] == columns
        assert_keeps(tmp_path / old.name, old, CORRECTED.get(old.name, ()))


@pytest.mark.parametrize("name", FOLDERS)
def test_load_results_gives_the_same_frame(assert_keeps, tmp_path, name):
    load_results(SECOND_RELEASE / name).to_csv(tmp_path / "runs.csv", index=False)
    assert_keeps(tmp_path / "runs.csv", SECOND_RELEASE / name / "report" / "runs.csv")


def test_the_failed_attempt_at_a_retried_round_is_still_there():
    runs = load_results(SECOND_RELEASE / "retried")
    mine = runs[(runs["algorithm"] == "mine") & (runs["round"] == 1)]
    assert mine[["attempt", "status", "is_superseded"]].to_numpy().tolist() == [
        [0, "failed", True],
        [1, "ok", False],
    ]


@pytest.mark.parametrize("name", ["sweep", "function", "seconds", "retried"])
def test_a_study_runs_again_and_writes_every_key(tmp_path, name):
    folder = shutil.copytree(SECOND_RELEASE / name, tmp_path / name)
    # One round gives every key. The others would only add time.
    study = folder / "study.toml"
    study.write_text(study.read_text().replace("runs = 3", "runs = 1"))
    succeeded("run", study, "--out", tmp_path / "out", "--no-report", "--retry-failed")
    old = [record for record in read_records(folder) if record["round"] == 0]
    new = read_records(tmp_path / "out")
    released = set(old[0]["settings"]) - {"isa"}
    assert [{key: r["settings"][key] for key in released} for r in new] == [
        {key: r["settings"][key] for key in released} for r in old
    ]
    # A solver has these only where a busy host has delayed it.
    by_chance = {"measurements.late_seconds", "measurements.given_up_length"}
    assert keys_in(old) - keys_in(new) - by_chance == set()


def test_a_study_with_a_precision_plans_the_same_rounds(tmp_path):
    study = SECOND_RELEASE / "profiled" / "study.toml"
    done = cli("run", study, "--dry-run", "--acotsp", mock_acotsp(tmp_path))
    assert done.returncode == 0, done.stderr
    planned = read_records(study.parent)[0]["planned"]
    if "L1HR cannot be measured" in done.stderr:
        planned -= 3  # a host that cannot trace plans no profiled run
    assert f": {planned} runs," in done.stderr


def test_run_study_gives_a_function_the_same_arguments(tmp_path):
    folder = shutil.copytree(SECOND_RELEASE / "function", tmp_path / "function")
    study = folder / "study.toml"
    study.write_text(study.read_text().replace("runs = 3", "runs = 1"))
    runs = run_study(study=study, out=tmp_path / "out", acotsp=None, retry_failed=True)
    stored = load_results(folder).query("round == 0")
    assert runs["length"].tolist() == stored["length"].tolist()


def test_the_new_names_in_python(tmp_path):
    assert KERNELS[4] == "focused"
    assert Settings().order is None
    instance = load_instance("uniform-30")
    settings = Settings(kernel="focused", order="evaporate-first")
    assert solve(instance, settings, iterations=2).last_iteration_share == 1
    (tmp_path / "tour").write_text("3\n0 2 1\n")
    assert read_tour(path=tmp_path / "tour", cities=3).tolist() == [0, 2, 1]
    assert Instance([(0, 0), (0, 1), (1, 0)], rule="GEOM").distances(0, 1) == 111324


def test_solve_and_score(tmp_path):
    tour = tmp_path / "tour"
    options = ["--kernel", "focused", "--order", "evaporate-first", "--iterations", 2]
    solved = json.loads(succeeded("solve", "uniform-30", *options, "--tour", tour, "--json"))
    assert keys_in(solved) >= keys_in(stored_json("solve.json"))
    scored = json.loads(succeeded("score", "uniform-30", tour, "--bound", "--json"))
    assert 0 < scored["lower_bound"] <= scored["length"] == solved["length"]


def test_compare():
    found = json.loads(succeeded("compare", "sweep", "sweep", "--json", cwd=SECOND_RELEASE))
    expected = stored_json("compare.json")
    assert keys_in(found) >= keys_in(expected)
    assert found["verdict"] == expected["verdict"] == "inconclusive"
    for note in expected["notes"]:
        assert_has_counterparts(" ".join(found["notes"]), note)
    for new, old in zip(found["rows"], expected["rows"], strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old)
    assert cli("compare", "sweep", "sweep", "--strict", cwd=SECOND_RELEASE).returncode == 1


def test_profile(can_trace, program, tmp_path):
    options = ["--json", "--loop", "--folded", tmp_path / "folded", "--source", "trace"]
    found = json.loads(succeeded("profile", *options, "--", program("spots")))
    expected = stored_json("profile.json")
    for key in ("hot_spots", "hot_loop"):
        assert keys_in(found[key]) >= keys_in(expected[key])
    assert (tmp_path / "folded").read_text()


def test_doctor_has_its_flags():
    listed = succeeded("doctor", "--help")
    assert "--ceilings" in listed
    assert "--counters" in listed
