"""What the host does to a run is not the solver's result."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from mmas_bench.contenders.watcher import Watcher
from mmas_bench.measure.runner import Runner
from mmas_bench.measure.series import new_header
from mmas_bench.records.run import RunDisturbedError
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from support import COMMAND, cli, is_alive, read_records, wait_until, write_study

PRELUDE = """import os, subprocess, sys, time
def note(name, text=""):
    with open(sys.argv[0] + ".part", "w") as file:
        file.write(text)
    os.rename(file.name, os.path.join(os.path.dirname(sys.argv[0]), name))
"""


def study_of(folder, code, **keys):
    (folder / "square.txt").write_text("0 0\n300 0\n300 400\n0 400\n")
    (folder / "solver.py").write_text(PRELUDE + code)
    solver = {"command": [sys.executable, "-S", "solver.py", "{instance}", "{tour}"]}
    usual = {"instances": ["square.txt"], "contenders": ["candidates", "mine"], "runs": 1}
    usual |= {"baseline": "none", "iterations": None, "seconds": 2, "solvers": {"mine": solver}}
    return write_study(folder, **usual | keys)


@pytest.mark.slow
def test_after_a_suspension_the_round_is_done_again(tmp_path):
    code = """open(sys.argv[2], "w").write("1 2 4 3"); time.sleep(0.2); note("begun")
time.sleep(0.5); open(sys.argv[2], "w").write("1 2 3 4"); time.sleep(2); note("overdue")
time.sleep(60)"""
    command = [*COMMAND, "run", study_of(tmp_path, code), "--out", tmp_path, "--no-report"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as harness:
        wait_until((tmp_path / "begun").exists)
        harness.send_signal(signal.SIGSTOP)
        try:
            wait_until((tmp_path / "overdue").exists)
        finally:
            harness.send_signal(signal.SIGCONT)
        assert "It is done again, together with" in harness.communicate(timeout=120)[1]
    assert harness.returncode == 0
    assert [
        (record["settings"]["contender"], record["attempt"], record["measurements"]["length"])
        for record in read_records(tmp_path)
    ] == [("candidates", 0, 1400), ("candidates", 1, 1400), ("mine", 1, 1400)]


def test_a_suspension_spoils_a_run_without_a_deadline_too(tmp_path):
    solver = {"command": "sh -c 'kill -s CONT $PPID; seq 4 >$1' {instance} {tour} {iterations}"}
    study = study_of(tmp_path, "", solvers={"mine": solver}, seconds=None, iterations=1)
    plan = make_plan(load_study(study))
    with pytest.raises(RunDisturbedError, match="suspended"):
        Runner(plan, new_header(plan)).attempt(plan.runs[1:])


def test_a_missed_deadline_is_noticed_on_any_thread(tmp_path, monkeypatch):
    plan = make_plan(load_study(study_of(tmp_path, "time.sleep(60)", seconds=0.5)))
    monkeypatch.setattr(Watcher, "_take_snapshots", lambda *_: subprocess.run(["sleep", "1"]))
    with ThreadPoolExecutor() as pool:
        attempt = pool.submit(Runner(plan, new_header(plan)).attempt, plan.runs[1:])
    with pytest.raises(RunDisturbedError, match="could not stop the run"):
        attempt.result()


def test_a_full_temporary_folder_is_no_failure_of_the_solver(tmp_path):
    (tmp_path / "small").mkdir()
    mounting = f'mount -t tmpfs -o size=2m none "{tmp_path}/small" && exec "$@"'
    in_namespace = ["unshare", "--map-root-user", "--mount", "sh", "-c", mounting, "sh"]
    if subprocess.run(["env", *in_namespace, "true"], capture_output=True).returncode:
        pytest.skip("needs a mount namespace, for a small file system")
    (tmp_path / "many.py").write_text(
        "import numpy\ndef solve(instance):\n    while True: yield numpy.arange(instance.cities)\n"
    )
    keys = {"instances": ["uniform-30000"], "contenders": None, "seconds": 0.5}
    study = study_of(tmp_path, "", solvers={"mine": {"function": "many.py:solve"}}, **keys)
    words = ["run", study, "--out", tmp_path, "--no-report"]
    environment = os.environ | {"TMPDIR": str(tmp_path / "small")}
    done = subprocess.run(
        [*in_namespace, *COMMAND, *words], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "small was full (free some space, or set TMPDIR" in done.stderr
    assert read_records(tmp_path) == []
    assert cli(*words).returncode == 0
    assert [record["status"] for record in read_records(tmp_path)] == ["ok"]


@pytest.mark.parametrize("ending", [signal.SIGHUP, signal.SIGQUIT, signal.SIGKILL])
def test_no_folder_and_no_detached_child_outlives_the_command(tmp_path, ending):
    code = """time.sleep(0.1)
child = subprocess.Popen(["/bin/sleep", "60"], start_new_session=True, env={})
note("child", str(child.pid)); time.sleep(60)"""
    study = study_of(tmp_path, code, contenders=None, seconds=60)
    with subprocess.Popen(
        [*COMMAND, "run", study, "--out", tmp_path],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        cwd=tmp_path,
        preexec_fn=lambda: [signal.signal(n, signal.SIG_DFL) for n in (1, 3)],
    ) as harness:
        try:
            wait_until((tmp_path / "child").exists)
            assert list(tmp_path.glob("mmas-bench-*"))
        finally:
            harness.send_signal(ending)
    child = int((tmp_path / "child").read_text())
    wait_until(lambda: not is_alive(child) and not list(tmp_path.glob("mmas-bench-*")), seconds=20)
