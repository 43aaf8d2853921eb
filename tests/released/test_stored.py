"""What users stored with a release opens whole, and gives the values that it gave then."""

import json
import shutil

import pytest

from mmas_bench import load_results
from mmas_core import available_isas
from released.old_notes import assert_has_counterparts
from support import EMPTY_IMAGES, cli, mock_acotsp

FOLDERS = ["iterations", "seconds", "faults"]


@pytest.mark.parametrize("name", [*FOLDERS, "asv"])
def test_a_result_folder_gives_the_same_tables(stored, assert_keeps, tmp_path, name):
    done = cli("report", stored / name, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    expected = list((stored / name / "report").iterdir())
    assert expected
    for old in expected:
        if old.suffix == ".csv":
            assert_keeps(tmp_path / old.name, old)
        else:
            assert (tmp_path / old.name).read_text() == old.read_text()


@pytest.mark.parametrize("name", FOLDERS)
def test_load_results_gives_the_same_frame(stored, assert_keeps, tmp_path, name):
    load_results(stored / name).to_csv(tmp_path / "runs.csv", index=False)
    assert_keeps(tmp_path / "runs.csv", stored / name / "report" / "runs.csv")


def test_its_kernels_are_labelled_with_the_order_that_they_ran(stored):
    runs = load_results(stored / "seconds")
    orders = dict(zip(runs["algorithm"], runs["order"].fillna(""), strict=True))
    assert orders == {"serial": "deposit-first", "candidates": "deposit-first", "mine": ""}


@pytest.mark.parametrize("name", FOLDERS)
def test_a_study_plans_the_same_runs(stored, tmp_path, name):
    if name == "iterations" and available_isas() == ("portable",):
        pytest.skip("its portable runs would be those of its main list")
    folder = shutil.copytree(stored / name, tmp_path / name)
    planned = json.loads((folder / "runs.jsonl").read_text().splitlines()[0])["planned"]
    done = cli("run", folder / "study.toml", "--dry-run", "--acotsp", mock_acotsp(tmp_path))
    assert done.returncode == 0, done.stderr
    profiled = 3 * ("L1HR cannot be measured" in done.stderr)  # a host that cannot trace plans none
    assert f": {planned - profiled} runs," in done.stderr


def test_two_folders_compare_as_they_did(stored):
    done = cli("compare", "iterations", "again", "--json", cwd=stored)
    found, expected = json.loads(done.stdout), json.loads((stored / "compare.json").read_text())
    for new, old in zip(found["rows"], expected.pop("rows"), strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old)
    for note in expected.pop("notes"):
        assert_has_counterparts(" ".join(found["notes"]), note)
    assert {key: found[key] for key in expected} == expected


def test_two_hosts_stand_side_by_side_as_they_did(stored, assert_keeps, tmp_path):
    assert (
        cli(
            "report",
            stored / "iterations",
            stored / "again",
            "--out",
            tmp_path,
            patches=EMPTY_IMAGES,
        ).returncode
        == 0
    )
    assert_keeps(tmp_path / "hosts.csv", stored / "again" / "report" / "hosts.csv")
