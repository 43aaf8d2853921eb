"""The example studies, shortened, with the real solvers where they are at hand."""

import importlib.util
import os
import re
import shutil
from pathlib import Path

import pytest

from mmas_bench.study.file import load_study
from support import cli, mock_acotsp, read_records

DOCS = Path(__file__).parent.parent / "docs"
EXAMPLES = sorted((DOCS / "examples").glob("*.toml"))
LIBRARIES = {"or_tools": "ortools", "scikit_opt": "sko"}


def test_the_tutorial_shows_the_files_that_are_tested():
    page = (DOCS / "experiment.md").read_text(encoding="utf-8")
    for name, language in (("two_opt.py", "python"), ("two_opt.toml", "toml")):
        assert f"```{language}\n{(DOCS / 'examples' / name).read_text()}```" in page


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs(path, tmp_path):
    study, text = load_study(str(path)), path.read_text()
    for variable in re.findall(r"\$([A-Z]+)", text):
        if not os.environ.get(variable):
            pytest.skip(f"needs that solver: set {variable}")
    library = LIBRARIES.get(path.stem)
    if library and not importlib.util.find_spec(library):
        pytest.skip(f"needs the Python package {library}")
    short = {"instances": '["uniform-80"]', "runs": 1, "beta": 2, "seconds": 0.5}
    for key, value in short.items():
        text = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text)
    shutil.copytree(path.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / path.name).write_text(text)
    options = "--out", tmp_path, "--no-report", "--acotsp", mock_acotsp(tmp_path)
    done = cli("run", tmp_path / path.name, *options)
    assert done.returncode == 0, done.stderr
    records = read_records(tmp_path)
    assert {record["settings"]["contender"] for record in records} == set(study.contender_names)
    for record in records:
        if record["settings"]["contender"] in study.solvers:
            assert 1 <= record["measurements"]["length"] / record["instance"]["lower_bound"] < 1.3
