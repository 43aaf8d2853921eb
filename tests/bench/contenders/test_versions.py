"""The runs of two versions of a solver are never pooled."""

import hashlib
import sys

import pytest

from mmas_bench import run_study
from mmas_core import InputError
from support import mock_acotsp, read_records, write_study

HELPER = "def tour():\n    return [0, 1, 2, 3]\n"
# With seed 2, it saves the file that `edit` names, as a user might in the middle of a study.
SOLVE = """
import os, sys
import helper
def solve(instance, iterations, seed):
    from package import late
    edit = os.path.join(os.path.dirname(__file__), "edit")
    if seed == 2 and os.path.exists(edit):
        print("# saved", file=open(open(edit).read(), "a"))
    return helper.tour()
if __name__ == "__main__":
    print(*solve(None, 1, int(sys.argv[4])), file=open(sys.argv[2], "w"))
    for log in sys.argv[6:]:
        print("ran", file=open(log, "a"))
"""
FILES = {
    "prog.py": SOLVE, "helper.py": HELPER, "package/__init__.py": "",
    "package/late.py": "from . import deep", "package/deep.py": "", "unrelated.py": "",
    "settings.txt": "", "log.txt": "", "square.txt": "0 0\n300 0\n300 400\n0 400\n",
}  # fmt: skip
WORDS = ["{instance}", "{tour}", "{iterations}", "{seed}", "settings.txt", "log.txt"]
SOLVERS = {
    "function": {"function": "prog.py:solve"},
    "program": {"command": [sys.executable, "-S", "prog.py", *WORDS]},
}


def study_in(folder, kind):
    (folder / "package").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    keys = {"instances": ["square.txt"], "contenders": None, "baseline": "none", "runs": 3}
    return write_study(folder, solvers={"mine": SOLVERS[kind]}, **keys)


def run(study, out, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "mmas_bench.workflow.reporting.write_and_print_report", lambda *_: None
        )  # which takes seconds
        return run_study(study, out, **options)


@pytest.mark.parametrize("kind", SOLVERS)
@pytest.mark.parametrize("name", ["prog.py", "helper.py", "package/deep.py"])
def test_a_file_saved_during_the_study_stops_it_until_it_is_restored(tmp_path, kind, name):
    study, out = study_in(tmp_path, kind), tmp_path / "out"
    (tmp_path / "edit").write_text(str(tmp_path / name))
    with pytest.raises(InputError, match=f"the solver mine has changed: {name} is not as"):
        run(study, out)
    assert len(read_records(out)) == 1
    (tmp_path / "edit").unlink()
    (tmp_path / name).write_text(FILES[name])
    assert run(study, out)["status"].tolist() == ["ok"] * 3


@pytest.mark.parametrize("kind", SOLVERS)
def test_the_record_has_a_hash_of_each_file_and_one_of_them_all(tmp_path, kind):
    study = study_in(tmp_path, kind)
    run(study, tmp_path / "first")
    (tmp_path / "unrelated.py").write_text("# saved")
    run(study, tmp_path / "first")
    (tmp_path / "helper.py").write_text(f"{HELPER}# saved")
    run(study, tmp_path / "second")
    first, second = (read_records(tmp_path / out)[0]["program"] for out in ("first", "second"))
    assert first["code_sha256"]["helper.py"] == hashlib.sha256(HELPER.encode()).hexdigest()
    assert first["sha256"] != second["sha256"]
    python_files = {name for name in first["code_sha256"] if name.endswith(".py")}
    assert python_files == {name for name in FILES if name.endswith(".py")} - {"unrelated.py"}
    assert str(tmp_path) not in str(first)


def test_a_file_that_a_program_reads_is_held_and_one_that_it_writes_is_not(tmp_path):
    study, out = study_in(tmp_path, "program"), tmp_path / "out"
    (tmp_path / "edit").write_text(str(tmp_path / "settings.txt"))
    with pytest.raises(InputError, match=r"mine has changed: settings\.txt"):
        run(study, out)
    (tmp_path / "edit").unlink()
    runs = run(study, out)  # with the file as it now is, every seed runs again
    assert runs.query("not is_superseded")["seed"].tolist() == [1, 2, 3]
    assert runs["is_superseded"].any()
    calls = (tmp_path / "log.txt").read_text()
    run(study, out)
    assert (tmp_path / "log.txt").read_text() == calls
    assert list(read_records(out)[0]["program"]["data_sha256"]) == ["settings.txt"]


def test_acotsp_must_stay_the_same_too(tmp_path):
    acotsp = mock_acotsp(tmp_path, "print('# rebuilt', file=open(__file__, 'a'))")
    with pytest.raises(InputError, match="acotsp has changed: mock acotsp"):
        run(write_study(tmp_path), tmp_path, acotsp=acotsp)
