import pytest

from mmas_bench.contenders.acotsp import find_acotsp
from mmas_bench.contenders.process import run_job
from mmas_bench.records.run import Run, RunFailedError
from mmas_bench.records.settings import RunSettings
from mmas_core import load_instance
from support import cli, is_alive, mock_acotsp, wait_until, write_study


def measure(executable, instance="uniform-30", timeout=60, **changes):
    budget = {"iterations": changes.pop("iterations", 7), "seconds": changes.pop("seconds", None)}
    parameters = {
        "threads": 1, "ants": 30, "neighbors": 10, "alpha": 1, "beta": 2, "rho": 0.125, "seed": 1,
    }  # fmt: skip
    settings = RunSettings(contender="acotsp", parameters=parameters | changes, **budget)
    run = Run(instance=load_instance(instance), settings=settings)
    acotsp = find_acotsp(executable)
    output = run_job(acotsp.job(run), run.instance, timeout)
    return acotsp.read(run, output).measurements, output.text


def test_reads_length_and_time(tmp_path):
    measured, _ = measure(mock_acotsp(tmp_path))
    assert measured.length == 7654321
    assert measured.seconds_per_iteration == pytest.approx(0.01)


def test_a_run_lasts_at_least_as_long_as_the_cpu_time_that_acotsp_reports(tmp_path):
    measured, _ = measure(mock_acotsp(tmp_path), iterations=700)
    assert measured.clock_seconds >= 7


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("os.abort()", "killed by signal 6"),
        ("sys.exit('out of memory')", "status 1: out of memory"),
        ("sys.stdout.buffer.write(b'\\xff\\0'); sys.exit()", "unreadable output"),
        ("seconds = '-nan'", "no total time"),
        ("seconds = '1.5e-3'", "no total time"),
        ("seconds = '0.000000'", "reported 0 s"),
        ("echo['n_ants'] = 25", "n_ants 25, not the 30"),
        ("echo['ls_flag'] = 3", "ls_flag 3, not the 0"),
    ],
)
def test_a_fault_is_a_failure_with_its_reason(tmp_path, fault, reason):
    with pytest.raises(RunFailedError, match=reason):
        measure(mock_acotsp(tmp_path, fault))


def test_a_hang_is_ended_with_all_that_it_started(tmp_path):
    pids = tmp_path / "pids"
    hang = (
        f"os.fork(); print(os.getpid(), file=open({str(pids)!r}, 'a'), flush=True); time.sleep(99)"
    )
    with pytest.raises(RunFailedError, match="still running after 2 s"):
        measure(mock_acotsp(tmp_path, hang), timeout=2)
    started = set(map(int, pids.read_text().split()))
    assert len(started) == 2
    wait_until(lambda: not any(map(is_alive, started)), seconds=10)


@pytest.mark.parametrize(
    ("cap", "wanted", "expected"), [(1022, 2392, 1022), (1022, 1023, 1022), (4094, 2392, 2392)]
)
def test_the_cap_on_ants_is_asked_for(tmp_path, cap, wanted, expected):
    assert find_acotsp(mock_acotsp(tmp_path, cap=cap)).most_ants(wanted) == expected


@pytest.mark.parametrize(
    ("banner", "name"),
    [
        ("ACO algorithms for the TSP, v1.0", "is ACOTSP 1.0, which has no --seed"),
        ("ACO algorithms for the TSP, v1.03", "is ACOTSP 1.03. A short test run"),
        ("ACO algorithms for the TSP, version 0.996", "is the fork ACOTSPQAP 0.996"),
        ("hello", "is not a version of ACOTSP that"),
    ],
)
def test_an_executable_that_cannot_work_is_refused_by_name_before_any_run(tmp_path, banner, name):
    program = tmp_path / "the $program"
    program.write_text(f"#!/bin/sh\necho '{banner}'; echo unknown option >&2; exit 1\n")
    program.chmod(0o755)
    refused = cli("run", write_study(tmp_path), "--out", tmp_path / "out", "--acotsp", program)
    assert refused.returncode == 2
    assert name in refused.stderr
    assert "unknown option" in refused.stderr
    assert not (tmp_path / "out").exists()


def test_the_option_beats_the_variable_which_beats_the_path(tmp_path, monkeypatch):
    for name in ("acotsp", "variable", "option"):
        (tmp_path / name).write_text(name)
        (tmp_path / name).chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert find_acotsp()._executable == tmp_path / "acotsp"
    monkeypatch.setenv("ACOTSP", "./variable")
    assert find_acotsp()._executable == tmp_path / "variable"
    assert find_acotsp("option")._executable == tmp_path / "option"


@pytest.mark.parametrize("ants", [1, 2, 3, 30])
def test_the_real_program_runs_exactly_the_iterations_asked_for(real_acotsp, ants):
    # It reports on every 100th iteration, and on no other in these words.
    assert "try 0, iteration 100," in measure(real_acotsp, ants=ants, iterations=100)[1]
    assert "try 0, iteration 100," not in measure(real_acotsp, ants=ants, iterations=99)[1]


def test_the_real_program_solves_the_instance_that_it_was_given(real_acotsp, tsplib):
    measured, _ = measure(real_acotsp, tsplib("berlin52.tsp"), ants=52, iterations=300)
    assert 7542 <= measured.length < 1.05 * 7542


def test_the_real_programs_cap_is_exact(real_acotsp):
    cap = find_acotsp(real_acotsp).most_ants(100_000)
    assert measure(real_acotsp, ants=cap, iterations=1)[0].length > 0
    with pytest.raises(RunFailedError, match="n_ants"):
        measure(real_acotsp, ants=cap + 1)
