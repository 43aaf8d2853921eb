"""Users' own solvers, time budgets and local search, in studies."""

import csv
import sys
from pathlib import Path

import pytest

from mmas_bench.contenders.process import run_job
from mmas_bench.measure.runner import Runner
from mmas_bench.measure.series import new_header
from mmas_bench.records.run import RunFailedError
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import KERNELS, InputError
from mmas_reports.wording import sentences
from support import (
    EMPTY_IMAGES,
    cli,
    first_records,
    mock_acotsp,
    read_records,
    read_table,
    toml,
    write_study,
)

SCRIPT = """import sys
assert open(sys.argv[1]).read().count("\\n") == 36
open(sys.argv[0] + ".log", "a").write(repr(sys.argv[2:]) + "\\n")
print("at 0.001 s: 9000000\\nat 0.002 s: 8000000\\nlength 9\\nlength 8000000")
print("took 0.006 s", file=sys.stderr)
"""


def study_with_solver(folder, solver=(), **keys):
    (folder / "my solver.py").write_text(SCRIPT)
    table = {
        "command": [
            sys.executable,
            "my solver.py",
            "{instance}",
            "-i={iterations}",
            "{keep}",
            "a; b",
        ],
        "time": r"took (\S+) s",
        "length": r"^length (\S+)",
    } | dict(solver)
    path = write_study(folder, **{"contenders": ["=mine <1>"], "rho": 0.2, "runs": 1} | keys)
    with open(path, "a") as file:
        print('\n[solvers."=mine <1>"]', file=file)
        print(*(f"{key} = {toml(value)}" for key, value in table.items()), sep="\n", file=file)
    return path


def test_a_solver_joins_from_the_study_file_alone(tmp_path):
    study = study_with_solver(tmp_path, threads=[2])
    acotsp = mock_acotsp(tmp_path)
    done = cli("run", study, "--out", tmp_path, "--acotsp", acotsp, patches=EMPTY_IMAGES)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "my solver.py.log").read_text() == "['-i=3', '0.8', 'a; b']\n"
    (row,) = read_table(tmp_path / "report")
    assert (row["algorithm"], row["mean_length"], row["threads"]) == ("'=mine <1>", "8000000", "1")
    assert float(row["speedup"]) == pytest.approx(0.01 / 0.002)
    assert "=mine &lt;1&gt;" in (tmp_path / "report" / "table1.md").read_text()


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        ({"command": "sh {instance} {iteration}"}, "did you mean 'iterations'"),
        ({"command": "sh {instance}"}, "must contain the placeholder {iterations}"),
        (
            {"command": "sh {instance} {iterations} {seconds}"},
            "{seconds}, but the study's budget is in iterations",
        ),
        ({"command": "no-such {instance} {iterations}"}, "not an executable"),
        ({"command": "sh 'open"}, "closing quotation"),
        ({"time": "took"}, "exactly one group"),
        ({"length": "("}, "not a regular expression"),
        ({"improvement": "(x)"}, "needs the named group"),
        ({"time": 3}, "time must be text in quotes, not 3"),
        ({"command": ["sh", 1]}, "command must be text, or a list"),
        ({"length": ""}, "no way to read the solver's result"),
        ({"command": []}, "give either `command`"),
        ({"function": "a.py:solve"}, "`command` cannot be combined with `function`"),
        ({"files": {"../up": ""}}, "no folder"),
        ({"files": {"instance.tsp": ""}}, "instance.tsp and solver.tour are reserved"),
        ({"files": {"a": "{seeds}"}}, "did you mean 'seed'"),
        ({"lenght": "(x)"}, "did you mean 'length'"),
    ],
)
def test_a_bad_solver_is_refused_before_any_run(tmp_path, solver, cause):
    with pytest.raises(InputError, match=cause):
        make_plan(load_study(study_with_solver(tmp_path, solver)))


@pytest.mark.parametrize(
    ("solver", "reason"),
    [
        ({"time": "lasted (.*)"}, "nothing that the solver printed matches"),
        ({"length": "^(length)"}, "'length'"),
    ],
)
def test_unreadable_output_is_no_number(tmp_path, solver, reason):
    plan = make_plan(load_study(study_with_solver(tmp_path, solver, baseline="serial")))
    run, contender = plan.runs[1], plan.contenders["=mine <1>"]
    with pytest.raises(RunFailedError, match=reason):
        contender.read(run, run_job(contender.job(run), run.instance, 60))


def test_a_solver_hides_a_later_kernel_of_its_name_but_no_released_one(tmp_path, monkeypatch):
    monkeypatch.setattr("mmas_bench.study.keys.KERNELS", (*KERNELS, "=mine <1>"))
    path = Path(study_with_solver(tmp_path, baseline="serial"))
    plan = make_plan(load_study(str(path)))
    assert plan.runs[1].settings.isa is None
    assert plan.contenders["=mine <1>"].identity["time"] == r"took (\S+) s"
    path.write_text(path.read_text().replace("=mine <1>", "candidates"))
    with pytest.raises(InputError, match="that name is already in use"):
        load_study(str(path))


def test_a_time_budget_keeps_improvements_and_gives_no_speed_up(tmp_path):
    solver = {
        "command": [sys.executable, "my solver.py", "{instance}", "{seconds}"],
        "improvement": r"at (?P<seconds>\S+) s: (?P<length>\d+)",
    }
    study = study_with_solver(
        tmp_path, solver, contenders=["candidates", "=mine <1>"], baseline="serial",
        iterations=None, seconds=0.2, local_search=True,
    )  # fmt: skip
    done = cli("run", study, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    _, kernel, mine = (record["measurements"] for record in read_records(tmp_path))
    assert kernel["set_up_seconds"] + kernel["wall_seconds"] >= 0.2
    assert kernel["improvements"][-1][1] == kernel["length"]
    assert [length for _, length in mine["improvements"]] == [9000000, 8000000]
    assert mine["improvements"][0][0] > 0.002  # as the harness saw it, not as it says
    assert [row["speedup"] for row in read_table(tmp_path / "report")] == ["", ""]
    assert "gap to the lower bound" in done.stdout
    with (tmp_path / "report" / "time_to_quality.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["within_percent"] == "5"]
    reached = {row["algorithm"]: row["runs_reaching"] for row in rows}
    assert reached == {"serial": "1", "candidates": "1", "'=mine <1>": "0"}


@pytest.mark.parametrize(
    ("printed", "improvement", "expected"),
    [
        ("at 0.5 s: 90, at 1 s: 80, at 1.01 s: 70, length 70 took 1.5 s", True, 80),
        ("at 0.5 s: 90, length 70 took 1.5 s", True, 90),
        ("length 70 took 1.02 s", False, 70),
        ("length 70 took 1.03 s", False, "no tour within 1 s; its first tour came after 1.03 s"),
        ("at 3 s: 70, length 70 took 3 s", True, "its first tour came after 3 s"),
    ],
)
def test_only_a_tour_found_by_the_deadline_counts(tmp_path, printed, improvement, expected):
    solver = {"command": ["echo", printed, "{instance}", "{seconds}"], "length": r"length (\d+)"}
    solver |= {"improvement": r"at (?P<seconds>\S+) s: (?P<length>\d+)"} if improvement else {}
    (tmp_path / "short.txt").write_text("0 0\n15 0\n15 20\n0 20\n")  # its shortest tour is 70
    keys = {"instances": ["short.txt"], "scale": 1, "iterations": None, "seconds": 1}
    study = study_with_solver(tmp_path, solver, baseline="serial", **keys)
    plan = make_plan(load_study(study))
    (record,) = Runner(plan, new_header(plan)).attempt([plan.runs[1]])
    if isinstance(expected, str):
        assert expected in record.reason
    else:
        assert record.measurements.length == record.measurements.improvements[-1][1] == expected


def test_a_kernel_is_held_to_the_deadline_too(tmp_path):
    study = write_study(tmp_path, iterations=None, seconds=0.01, ants=200_000, baseline="none")
    plan = make_plan(load_study(study))
    (kernel,) = Runner(plan, new_header(plan)).attempt(plan.runs[:1])
    assert "no tour within 0.01 s" in kernel.reason


# Each case has the study's `count_set_up`, the mock's last statement, and the length that counts.
CLOCK_CASES = [
    (None, "print('best 7654321, iteration: 2, time 0.02')", 7654321),
    (None, "print('best 7654321, iteration: 2, time 1.5')", 9000000),
    (None, "time.sleep(1.2); print('best 7654321, iteration: 2, time 0.02')", 9000000),
    (True, "print('best 7654321, iteration: 2, time 0.02')", None),
]


@pytest.fixture(scope="module")
def clock_records(tmp_path_factory):
    studies = {}
    for count_set_up, last, _ in CLOCK_CASES:
        folder = tmp_path_factory.mktemp("clock")
        study = write_study(folder, iterations=None, seconds=1, count_set_up=count_set_up)
        program = Path(mock_acotsp(folder, "time.sleep(1.1)"))
        program.write_text(f"{program.read_text()}if given['-t'] != '0': {last}\n")
        studies[count_set_up, last] = study, str(program)
    return first_records(studies)


@pytest.mark.parametrize(("count_set_up", "last", "length"), CLOCK_CASES)
def test_acotsp_is_on_the_harnesss_clock(clock_records, count_set_up, last, length):
    record = clock_records[count_set_up, last].result()
    assert (record.measurements and record.measurements.length) == length


@pytest.fixture(scope="module")
def lagging_records(tmp_path_factory):
    totals = 'print(" Best Solution'
    lagging = f"if given['-t'] != '0': time.sleep(600)\n{totals}"
    studies = {}
    for count_set_up in (False, True):
        folder = tmp_path_factory.mktemp("lagging")
        study = write_study(folder, iterations=None, seconds=1, count_set_up=count_set_up)
        program = Path(mock_acotsp(folder))
        program.write_text(program.read_text().replace(totals, lagging))
        studies[count_set_up] = study, str(program)
    return first_records(studies)


@pytest.mark.parametrize("count_set_up", [False, True])
def test_acotsp_is_stopped_when_its_cpu_time_lags_behind_the_clock(lagging_records, count_set_up):
    record = lagging_records[count_set_up].result()
    assert record.measurements.length == 9000000
    assert record.measurements.clock_seconds == pytest.approx(1)


def test_merged_points_are_pointed_out(tmp_path):
    (tmp_path / "copies.txt").write_text("0 0\n300 0\n300 400\n0 400\n" * 10)
    study = write_study(
        tmp_path, instances=["copies.txt"], contenders=["focused", "candidates"], baseline="none"
    )
    (note,) = [note for note in sentences(make_plan(load_study(study)).notes) if "distinct" in note]
    assert "The 40 cities of copies lie at 4 distinct points. With local search, focused" in note


def test_the_real_acotsp_takes_a_time_budget_and_uses_its_3_opt(tmp_path, real_acotsp):
    study = write_study(
        tmp_path, instances=["uniform-200"], iterations=None, seconds=0.3, local_search=True, runs=1
    )
    plan = make_plan(load_study(study), real_acotsp)
    run, acotsp = plan.runs[0], plan.contenders["acotsp"]
    output = run_job(acotsp.job(run), run.instance, 60)
    measured = acotsp.read(run, output).measurements
    assert "ls_flag\t\t\t 3" in output.text
    assert output.was_stopped or measured.cpu_seconds >= 0.3
    assert measured.improvements[0][0] < 0.25 < output.wall_seconds  # it held no line back
    assert measured.improvements[-1][1] == measured.length
    assert measured.seconds_per_iteration is None
