"""Python functions as solvers."""

import html
import re

import pytest

from mmas_bench import load_results, run_study
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import InputError, load_instance
from mmas_reports.wording import sentences
from oracles import euclidean_length
from support import EMPTY_IMAGES, cli, first_record, read_records, write_study

ROUND, CROSSED = 1400, 1600  # the lengths of 0 1 2 3 and of 0 1 3 2


def write_solver(folder, body, parameters="seconds, seed"):
    lines = "".join(f"    {line}\n" for line in body.split("\n"))
    code = f"import os, time, numpy\ndef solve(instance, {parameters}):\n{lines}"
    (folder / "my solver.py").write_text(code)


def study_of(folder, body, parameters="seconds, seed", function="my solver.py:solve", **keys):
    (folder / "square.txt").write_text("0 0\n300 0\n300 400\n0 400\n")
    write_solver(folder, body, parameters)
    usual = {"instances": ["square.txt"], "contenders": None, "baseline": "none", "runs": 1}
    usual |= {"iterations": None, "seconds": 0.5, "solvers": {"mine": {"function": function}}}
    return write_study(folder, **usual | keys)


def record_of(*arguments, **keys):
    return first_record(make_plan(load_study(study_of(*arguments, **keys))))


@pytest.fixture(scope="module")
def record_of_body(tmp_path_factory):
    """Return a function that runs a solver with the given body, and returns the run's record.

    Making a plan starts a process, so all bodies share one plan. Its module reads the solver's file
    as it loads, and does not import it, since an imported file must not change during a study.
    """
    folder = tmp_path_factory.mktemp("bodies")
    loader = "exec(compile(open('my solver.py').read(), 'my solver.py', 'exec'))"
    (folder / "loader.py").write_text(loader)
    plan = make_plan(load_study(study_of(folder, "pass", function="loader.py:solve")))

    def run(body):
        write_solver(folder, body)
        return first_record(plan)

    return run


@pytest.mark.parametrize(
    ("body", "lengths"),
    [
        ("return range(instance.cities)", [ROUND]),
        ("os.chdir('/'); print('noise'); return numpy.array([0, 1, 3, 2, 0], 'u2')", [CROSSED]),
        ("time.sleep(seconds + 0.02); return [0, 1, 2, 3]", [ROUND]),
        ("yield [0, 1, 3, 2]\ntime.sleep(0.1)\nreturn [0, 1, 2, 3]", [CROSSED, ROUND]),
        (
            "yield [0, 1, 3, 2]\ntime.sleep(0.1)\nyield [0, 1, 2, 3]\nwhile 1: pass",
            [CROSSED, ROUND],
        ),
        ("yield [0, 1, 3, 2]\ntime.sleep(seconds + 0.02)\nyield [0, 1, 2, 3]", [CROSSED]),
        ("tour = [0, 1, 2, 3]\nyield tour\ntour.reverse(); tour[0] = 9; time.sleep(60)", [ROUND]),
        ("while True: yield [0, 1, 3, 2]", [CROSSED]),
        ("yield [0, 1, 2, 3]\ntime.sleep(seconds + 0.02)\nraise TimeoutError", [ROUND]),
        ("yield [0, 1, 2, 3]\ntime.sleep(seconds + 0.02)\nyield [0, 0, 0, 0]", [ROUND]),
        ("yield [0, 1, 2, 3]\ntime.sleep(seconds + 0.1)\nos._exit(1)", [ROUND]),
        ("return [0, 1, 2, 3], 1400.0", [ROUND]),
        ("return numpy.float32(1400), numpy.arange(4)", [ROUND]),
        ("return [(0, 1), (1, 3), (3, 2), (2, 0)], numpy.int64(1600)", [CROSSED]),
        ("return [(2, 3), (1, 0), (0, 3), (2, 1)]", [ROUND]),
        ("yield [0, 1, 3, 2, 0], 1600\ntime.sleep(0.1)\nyield range(4), 1400", [CROSSED, ROUND]),
    ],
)
def test_its_last_tour_by_the_deadline_counts(record_of_body, body, lengths):
    measured = record_of_body(body).measurements
    assert [length for _, length in measured.improvements] == lengths
    assert (measured.length, measured.is_scored) == (lengths[-1], True)
    assert measured.improvements[-1][0] <= 0.5


def test_a_last_tour_that_is_longer_counts_and_is_pointed_out(tmp_path):
    study = study_of(tmp_path, "yield [0, 1, 2, 3]\ntime.sleep(0.1)\nyield [0, 1, 3, 2]")
    done = cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES)
    assert "delivered a shorter tour and then a longer one" in done.stdout
    assert read_records(tmp_path)[0]["measurements"]["length"] == CROSSED


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("return [1, 2, 3, 4]", "invalid tour: the tour must list each city from 0 to 3"),
        ("return [0, 1, 2]", "invalid tour: the tour has 3 cities"),
        ("return [0, 1, 2, 3], 1399", "is 1399, but the tour's verified length is 1400"),
        ("return [0, 1, 2, 3], numpy.nan", "the reported length is nan"),
        ("return [0, 1, 2, 3], 'short'", "invalid tour: the function must return a list"),
        ("return [(0, 1), (1, 2), (2, 3)], 1000", "city 0 is on 1 edges"),
        ("return [(0, 1), (1, 0), (2, 3), (3, 2)], 1200", "several separate loops"),
        ("yield [0, 1, 2, 3]\nraise TimeoutError", "TimeoutError"),
        ("print('no luck'); os._exit(3)", "status 3"),
        ("pass", "it returned None"),
        ("yield [0, 1, 2, 3]\nyield [0, 0, 0, 0]", "invalid tour"),
        ("yield from ()", "no tour within 0.5 s"),
        ("time.sleep(60)", "no tour within 0.5 s"),
        ("raise SystemExit(3)", "SystemExit: 3 (my solver.py, line 3, in solve)"),
        ("os.abort()", "killed by signal 6"),
    ],
)
def test_what_is_no_tour_fails_the_run(record_of_body, body, reason):
    assert reason in record_of_body(body).reason


def test_its_exception_is_shown_with_its_own_traceback_and_the_study_goes_on(tmp_path):
    body = "if seed == 1: raise ValueError('<b>no</b>')\nreturn [0, 1, 2, 3]"
    done = cli("run", study_of(tmp_path, body, runs=2), "--out", tmp_path, patches=EMPTY_IMAGES)
    failed, fine = read_records(tmp_path)
    assert (done.returncode, fine["status"]) == (1, "ok")
    assert failed["traceback"].count("File ") == 1
    assert 'my solver.py", line 3, in solve\n    if seed == 1' in failed["traceback"]
    assert failed["traceback"] in done.stderr
    page = (tmp_path / "report" / "index.html").read_text()
    assert failed["traceback"] in html.unescape(page)
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"function": "my solver.py"}, 'the form "my_solver.py:solve"'),
        ({"function": "other.py:solve"}, "other.py does not exist"),
        ({"function": "my solver.py:slove"}, "has no function slove"),
        ({"function": "no.such:solve"}, "No module named 'no'"),
        ({"body": "return ("}, r"(?s)SyntaxError.*line 3"),
        ({"parameters": "iterations"}, "solve requires the argument `iterations`"),
        ({"parameters": "seed", "seconds": None}, "must take an argument `iterations`"),
    ],
)
def test_a_function_that_cannot_be_called_is_refused_before_any_run(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        make_plan(load_study(study_of(tmp_path, **{"body": "pass"} | keys)))


def test_a_module_is_swept_in_the_settings_that_it_needs_from_a_notebook(tmp_path, monkeypatch):
    body = "print(instance.name, rho, alpha, others, file=open('log', 'a'))\nreturn [0, 1, 2, 3]"
    keys = {"seconds": None, "iterations": 7, "rho": [0.1, 0.2], "alpha": [1, 2], "seed": 5}
    study = study_of(tmp_path, body, "rho, alpha=0.99, **others", "own.module:solve", **keys)
    (tmp_path / "own").mkdir()
    (tmp_path / "my solver.py").rename(tmp_path / "own" / "module.py")
    runs = run_study(study, tmp_path / "out")
    assert (tmp_path / "log").read_text().splitlines() == [
        f"square {rho} 0.99 {{'iterations': 7, 'seed': 5}}" for rho in (0.1, 0.2)
    ]
    assert (runs["rho"].tolist(), runs["alpha"].isna().all()) == ([0.1, 0.2], True)
    assert (runs["seconds_per_iteration"] * 7).tolist() == pytest.approx(runs["wall_seconds"])
    assert runs.equals(load_results(tmp_path / "out"))
    assert (tmp_path / "out" / "report" / "sweep_rho.svg").exists()
    for name, value in EMPTY_IMAGES.items():  # The same figures need not be saved twice.
        monkeypatch.setattr(name, value)
    assert runs.equals(run_study(study, tmp_path / "out"))
    assert (tmp_path / "out" / "report" / "sweep_rho.svg").exists()


def test_a_length_may_be_of_unrounded_straight_lines(tmp_path):
    body = (
        "stops = instance.points\n"
        "return range(30), numpy.hypot(*(stops - numpy.roll(stops, 1, axis=0)).T).sum()"
    )
    measured = record_of(tmp_path, body, instances=["uniform-30"]).measurements
    assert measured.length == euclidean_length(load_instance("uniform-30").points, range(30))


@pytest.mark.parametrize(
    ("keys", "is_warned"), [({"ants": 20}, True), ({"ants": 500}, False), ({"rho": 0.1}, False)]
)
def test_a_default_that_overrides_the_study_is_pointed_out(tmp_path, keys, is_warned):
    plan = make_plan(load_study(study_of(tmp_path, "pass", "ants=500", **keys)))
    warnings = [note for note in sentences(plan.notes) if "ignores the study's" in note]
    assert len(warnings) == is_warned
    for warning in warnings:
        assert re.match("mine ignores the study's `ants = 20`, .* default `ants=500`", warning)


def test_shared_memory_may_be_larger_than_a_file(tmp_path):
    body = (
        "from multiprocessing.shared_memory import SharedMemory\n"
        "SharedMemory(create=True, size=200 << 20).unlink()\n"
        "return [0, 1, 2, 3]"
    )
    assert record_of(tmp_path, body).status == "ok"


def test_a_function_that_floods_its_output_is_stopped(tmp_path):
    body = "while True: print('x' * 99999); time.sleep(1e-4)"
    record = record_of(tmp_path, body, "iterations", seconds=None, iterations=1)
    assert record.reason == "the solver printed more than the limit of 64 MB"


def test_a_notebook_is_warned_of_failed_runs(tmp_path):
    with pytest.warns(UserWarning, match="retry_failed=True"):
        runs = run_study(study_of(tmp_path, "1 / 0"), str(tmp_path / "out"))
    assert runs["reason"][0].startswith("ZeroDivisionError")
