"""Commands that hand over a tour, and how they are held to a deadline."""

import itertools
import os
import sys

import pytest

from mmas_bench import load_results
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from support import (
    EMPTY_IMAGES,
    cli,
    first_record,
    first_records,
    is_alive,
    read_records,
    read_table,
    wait_until,
    write_study,
)

SQUARE = "0 0\n300 0\n300 400\n0 400\n"
ROUND, CROSSED = 1400, 1600  # the lengths of 1 2 3 4 and of 1 2 4 3
PRELUDE = """import os, signal, subprocess, sys, time
def write(text):
    with open(sys.argv[2], "w") as file:
        file.write(text)
"""


def study_of(folder, code, solver=(), told=(), name="square.txt", **keys):
    (folder / name).write_text(SQUARE)
    (folder / "solver.py").write_text(PRELUDE + code)
    table = {"command": [sys.executable, "-S", "solver.py", "{instance}", "{tour}", *told]}
    usual = {"instances": [name], "contenders": None, "baseline": "none", "runs": 1}
    usual |= {"iterations": None, "seconds": 1, "solvers": {"mine": table | dict(solver)}}
    return write_study(folder, **usual | keys)


def record_of(*arguments, **keys):
    return first_record(make_plan(load_study(study_of(*arguments, **keys))))


@pytest.mark.parametrize(
    "text", ["1 2 4 3", "0\n1\n3\n2\n", "4 4\n0 1 300\n1 3 500\n3 2 300\n2 0 500\n",
             "TYPE : TOUR\nTOUR_SECTION\n1\n2\n4\n3\n-1\nEOF\n"],
)  # fmt: skip
@pytest.mark.parametrize("budget", [{}, {"seconds": None, "iterations": 2}])
def test_the_harness_scores_the_tour(tmp_path, text, budget):
    record = record_of(tmp_path, f"write({text!r})", told=["{iterations}"] * len(budget), **budget)
    assert (record.measurements.length, record.tour.cities) == (CROSSED, [1, 2, 4, 3])
    assert record.is_checked
    assert set(dict(record.settings.swept).values()) == {None}


@pytest.mark.parametrize(
    ("code", "solver", "reason"),
    [
        ("write('1 2 2 3')", {}, "invalid tour"),
        ("write('1 2 3')", {}, "invalid tour"),
        ("write('')", {}, "invalid tour"),
        ("write('1 2 3 4'); time.sleep(0.1); write('1 1 1 1')", {}, "invalid tour"),
        ("pass", {}, "the solver wrote no tour"),
        ("os.mkfifo(sys.argv[2])", {}, "the solver wrote no tour"),
        ("time.sleep(60)", {}, "no tour to the file {tour} before it was stopped"),
        ("write('1 2 3 4'); sys.exit('oh no')", {}, "status 1: oh no"),
        (
            "write('1 2 4 3'); print('is 1400')",
            {"length": r"is (\d+)"},
            "reported length is 1400, but",
        ),
        (
            "write('1 2 3 4'); print('is 1600')",
            {"length": r"is (\d+)"},
            "reported length is 1600, but",
        ),
        (
            "write('1 2 4 3'); print('1400')",
            {"improvement": r"(?P<length>\d+)"},
            "but the tour's verified length",
        ),
        (
            "while True: print('x' * 99999)",
            {"start_after": "never"},
            "printed more than the limit of 64 MB",
        ),
        (
            "write('1 2 3 4'); os.truncate(sys.argv[2], 99 << 20)",
            {},
            "limit of 64 MB to solver.tour",
        ),
    ],
)
def test_a_bad_tour_or_a_false_claim_is_never_believed(tmp_path, code, solver, reason):
    record = record_of(tmp_path, code, solver)
    assert record.measurements is None
    assert reason in record.reason


# Each case has what the program does after its first tour, its further arguments, and the length
# that counts.
DEADLINE_CASES = [
    ("time.sleep(60)", (), CROSSED),
    ("write('1 2 3 4'); time.sleep(60)", (), ROUND),
    ("time.sleep(0.3); write('1 2'); time.sleep(60)", (), CROSSED),
    ("signal.signal(15, lambda *_: sys.exit(write('1 2 3 4'))); time.sleep(60)", (), ROUND),
    ("signal.signal(15, signal.SIG_IGN); time.sleep(1.15); write('1 2 3 4'); time.sleep(60)",
     (), CROSSED),
    ("time.sleep(1.1); sys.exit('too late')", ("{seconds}",), CROSSED),
    ("time.sleep(2); write('1 2 3 4')", ("{seconds}",), CROSSED),
    ("time.sleep(1.02); write('1 2 3 4')", ("{seconds}",), ROUND),
]  # fmt: skip


@pytest.fixture(scope="module")
def deadline_records(tmp_path_factory):
    studies = {}
    for then, told, _ in DEADLINE_CASES:
        code = f"print('go'); write('1 2 4 3'); {then}"
        folder = tmp_path_factory.mktemp("deadline")
        studies[then, told] = study_of(folder, code, {"start_after": "go"}, told)
    return first_records(studies)


@pytest.mark.parametrize(("then", "told", "length"), DEADLINE_CASES)
def test_what_it_wrote_by_the_deadline_counts(deadline_records, then, told, length):
    measured = deadline_records[then, told].result().measurements
    assert measured.length == measured.improvements[-1][1] == length
    assert measured.improvements[-1][0] <= 1 <= measured.wall_seconds < 10


def test_printed_lengths_are_on_the_harnesss_clock_and_marked(tmp_path):
    code = "print('at 0 s: 1600'); time.sleep(0.5); print('at 0 s: 1500'); time.sleep(2)\n"
    solver = {
        "command": [sys.executable, "-S", "solver.py", "{instance}", "{seconds}"],
        "improvement": r"at (?P<seconds>\S+) s: (?P<length>\d+)",
    }
    study = study_of(tmp_path, code + "print('at 0 s: 1400')", solver)
    done = cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES)
    (record,) = read_records(tmp_path)
    (_, first), (later, second) = record["measurements"]["improvements"]
    assert (first, second, later >= 0.5) == (1600, 1500, True)
    assert read_table(tmp_path / "report")[0]["length_checked"] == "False"
    assert "(not verified)" in done.stdout
    page = (tmp_path / "report" / "index.html").read_text()
    assert "†" in page
    assert "the same wall clock, including initialisation" in page


ENDINGS = ["time.sleep(60)", "sys.exit(1)", "pass"]
BUDGETS = {
    "iterations": {"told": ["{iterations}"], "seconds": None, "iterations": 2, "timeout": 3},
    "seconds": {},
}


@pytest.fixture(scope="module")
def failed_records(tmp_path_factory):
    studies = {}
    for ending, budget in itertools.product(ENDINGS, BUDGETS):
        code = (
            "print('early\\n' * 9999 + '\\x1b[31mTYPE is not supported', flush=True)\n"
            f"print('see above', file=sys.stderr, flush=True); {ending}"
        )
        folder = tmp_path_factory.mktemp("failed")
        studies[ending, budget] = study_of(folder, code, **BUDGETS[budget])
    return first_records(studies)


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("ending", ENDINGS)
def test_the_end_of_a_failed_programs_output_is_kept(failed_records, ending, budget):
    record = failed_records[ending, budget].result()
    assert record.stdout_tail == "early\n" * 19 + "TYPE is not supported"
    assert record.stderr_tail == "see above"


def test_an_error_on_standard_output_is_shown(tmp_path):
    study = study_of(tmp_path, "print('<b>is not supported\\nby me'); sys.exit(1)", runs=2)
    done = cli("run", study, "--out", tmp_path)
    assert read_records(tmp_path)[0]["reason"] == "exited with status 1: by me"
    assert done.stderr.count("standard output:\n<b>is not supported\nby me") == 1
    assert "&lt;b&gt;is not supported" in (tmp_path / "report" / "index.html").read_text()


def test_the_instance_has_a_space_before_each_colon(tmp_path):
    code = "open(sys.argv[0] + '.log', 'w').write(open(sys.argv[1]).read()); write('1 2 3 4')"
    record_of(tmp_path, code)
    assert (tmp_path / "solver.py.log").read_text().splitlines()[:4] == [
        "NAME : instance", "TYPE : TSP", "DIMENSION : 4", "EDGE_WEIGHT_TYPE : EUC_2D",
    ]  # fmt: skip


@pytest.mark.parametrize("printed", ["is 1399", "is 1399\\nis 1600"])
def test_a_length_below_the_lower_bound_fails_the_run(tmp_path, printed):
    solver = {
        "command": [sys.executable, "-S", "solver.py", "{instance}"],
        "improvement": r"is (?P<length>\d+)",
    }
    record = record_of(tmp_path, f"print('{printed}')", solver)
    assert record.reason == (
        "the reported length of 1399 is impossible, because it is below the proven lower "
        "bound of 1400"
    )


def test_a_template_called_schema_leaves_the_records_readable(tmp_path):
    study = study_of(tmp_path, "write('1 2 3 4')", {"files": {"schema": "{seed}"}})
    assert cli("run", study, "--out", tmp_path, "--no-report").returncode == 0
    assert load_results(tmp_path)["length"].tolist() == [ROUND]


def test_half_a_line_is_no_length(tmp_path):
    code = "print('is 1600\\nis 15', end='', flush=True); time.sleep(60)"
    solver = {"command": [sys.executable, "-S", "solver.py", "{instance}"], "length": r"is (\d+)"}
    assert record_of(tmp_path, code, solver).measurements.length == 1600


def test_set_up_is_left_out_where_every_side_marks_its_end(tmp_path_factory):
    code = "time.sleep(1.4); print('rea', end='', flush=True); print('dy'); write('1 2 3 4')"
    studies = {}
    for counted in (None, True):
        folder = tmp_path_factory.mktemp("set-up")
        studies[counted] = study_of(folder, code, {"start_after": "ready"}, count_set_up=counted)
    records = first_records(studies)
    assert records[None].result().status == "ok"
    assert records[True].result().status == "failed"


def test_files_are_filled_in_and_an_instances_name_reaches_no_command(tmp_path):
    (tmp_path / "run.par").write_text("another file of that name, beside the study")
    template = '{"seed": {seed}} {instance} {tour} {keep} ${HOME} é\n'
    code = (
        "open(sys.argv[0] + '.log', 'wb').write(open(sys.argv[3], 'rb').read()); write('1 2 3 4')"
    )
    name = "a {seed} $(b); 'c'.txt"
    record = record_of(
        tmp_path, code, {"files": {"run.par": template}}, ["run.par"], name, rho=0.25
    )
    assert (record.instance.name, record.settings.parameters["rho"]) == (name[:-4], 0.25)
    expected = '{"seed": 1} instance.tsp solver.tour 0.75 ${HOME} é\n'
    assert (tmp_path / "solver.py.log").read_text(encoding="utf-8") == expected


@pytest.mark.parametrize("ending", ["pass", "time.sleep(60)"])
def test_no_process_outlives_its_run(tmp_path, ending):
    code = f"""time.sleep(0.1)
ways = [{{}}, dict(start_new_session=True), dict(start_new_session=True, env={{}})]
ids = [subprocess.Popen(["/bin/sleep", "60"], **way).pid for way in ways]
open(sys.argv[0] + ".ids", "w").write(" ".join(map(str, ids))); write("1 2 3 4"); {ending}"""
    before = len(os.listdir("/proc/self/fd"))
    assert record_of(tmp_path, code).status == "ok"
    ids = list(map(int, (tmp_path / "solver.py.ids").read_text().split()))
    wait_until(lambda: not any(map(is_alive, ids)), seconds=10)
    assert len(os.listdir("/proc/self/fd")) <= before
