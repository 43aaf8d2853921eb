"""The gate on two builds: copies of the installed kernels, or simulated timers."""

import itertools
import json
import shutil
import subprocess
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mmas_core
from fake_builds import fake_build, gate
from mmas_bench.gate.builds import BuiltRevision
from mmas_bench.gate.callgrind import Function
from mmas_bench.gate.counting import CountedRun
from mmas_bench.gate.coverage import notes_on_builds
from mmas_bench.gate.findings import headline, worst_regression
from mmas_bench.gate.json_output import comparison_as_json
from mmas_bench.gate.metrics import INSTRUCTIONS, LENGTH, TIME
from mmas_bench.gate.rows import plan_rows, with_threads
from mmas_bench.gate.stored import check_out_folder, store_records
from mmas_bench.gate.tables import comparison_tables
from mmas_bench.gate.timer_process import TimerAnswer
from mmas_bench.gate.verdicts import check_has_rows
from mmas_bench.study.file import load_study
from mmas_reports.formats import to_markdown
from mmas_reports.wording import sentences
from mmas_results import notes
from support import cli, write_study

WARNINGS_FILTER = Path(__file__).parents[3] / ".github" / "gate-warnings.jq"


def notes_of_kind(comparison, kind):
    return [note for note in comparison.notes if isinstance(note, kind)]


def test_builds_show_worse_tours_a_crash_and_a_missing_kernel(tmp_path):
    worsened = """
import dataclasses, os
_set_up = Colony.__init__
def _worse(self, instance, settings):
    if settings.kernel == "vroulette2":
        os.abort()
    beta = 0 if settings.kernel == "vroulette1" else settings.beta
    _set_up(self, instance, dataclasses.replace(settings, beta=beta))
Colony.__init__ = _worse
"""
    builds = [
        fake_build(tmp_path / "base", "KERNELS = ('vroulette1', 'vroulette2', 'serial')"),
        fake_build(tmp_path / "new", worsened),
    ]
    study = load_study(write_study(tmp_path, contenders=list(mmas_core.KERNELS[:4]), runs=6))
    compared, records = gate(builds, study, {TIME: 1000, LENGTH: 1})
    assert {row.labels.algorithm: row.judgements[LENGTH].verdict for row in compared.rows} == {
        "vroulette1": "worse", "serial": "same",
    }  # fmt: skip
    assert sentences(notes_of_kind(compared, notes.RevisionLacksFeature)) == [
        "Some rows were not compared, because base has no candidates."
    ]
    assert "failed in new: killed by signal 6" in sentences(compared.failures)[0]
    assert headline(compared).startswith("Worse tours: new against base")

    # Its records give the same answer again, a report, and are never overwritten.
    out = tmp_path / "kept"
    check_out_folder(out)
    store_records(records, out, print)
    again = cli("compare", "base", "new", "--json", "--threshold", 1000, cwd=out)
    assert json.loads(again.stdout) == comparison_as_json(compared)
    assert cli("report", out / "new", "--out", out / "report").returncode == 0
    with pytest.raises(mmas_core.InputError, match="exists already"):
        check_out_folder(out)


@pytest.mark.parametrize(("rho", "is_compared"), [(0.5, True), (0.25, False)])
def test_a_setting_that_the_base_lacks_matters_only_away_from_its_default(
    tmp_path, rho, is_compared
):
    without_rho = """
import inspect
_known = inspect.signature(Settings)
Settings.__signature__ = _known.replace(
    parameters=[each for each in _known.parameters.values() if each.name != "rho"]
)
"""
    builds = [fake_build(tmp_path / "base", without_rho), fake_build(tmp_path / "new")]
    compared, _ = gate(builds, load_study(write_study(tmp_path, rho=rho)), time_limit=0)
    assert bool(compared.rows) == is_compared
    if not is_compared:
        with pytest.raises(mmas_core.InputError, match=r"no row could be compared.*has no rho"):
            check_has_rows(compared)


@pytest.mark.slow
def test_a_slower_row_names_the_function_that_grew(tmp_path, can_trace):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    source = tmp_path / "waste.c"
    source.write_text("void waste(void) {\n  for (volatile int i = 0; i < 3000000; i++);\n}\n")
    subprocess.run(["cc", "-g", "-shared", "-fPIC", "-o", tmp_path / "w.so", source], check=True)
    slowed = f"""
import ctypes
_library, _run = ctypes.CDLL({str(tmp_path / "w.so")!r}), Colony.run
def _slow(self, iterations):
    _library.waste()
    return _run(self, iterations)
Colony.run = _slow
"""
    builds = [fake_build(tmp_path / "base"), fake_build(tmp_path / "new", slowed)]
    compared, _ = gate(builds, load_study(write_study(tmp_path, runs=8, threads=1)))
    (row,) = comparison_as_json(compared)["rows"]
    grown = row["sampled_functions"][0]
    assert (row["verdict"], grown["function"], grown["line"]) == ("slower", "waste", "waste.c:2")
    assert "| waste | waste.c:2 |" in to_markdown(comparison_tables(compared)[1])
    assert "largest growth in waste (waste.c:2)" in worst_regression(compared)


@pytest.fixture
def simulated(monkeypatch, tmp_path):
    """Compares two builds whose timers answer as `answer(side, settings)` says."""

    def compare(answer, study_keys, **options):
        class Timer:
            def __init__(self, folder):
                self.side = folder.name

            def ask(self, request, timeout):
                if "settings" in request:
                    self.settings = request["settings"]
                    return TimerAnswer()
                return answer(self.side, self.settings)

        monkeypatch.setattr(
            "mmas_bench.gate.revisions.started_timer", lambda folder, _: nullcontext(Timer(folder))
        )
        monkeypatch.setattr("mmas_bench.gate.revisions.sampled_growth", lambda *_: ())
        builds = [BuiltRevision(name, None, tmp_path / name) for name in ("base", "new")]
        compared, _ = gate(builds, load_study(write_study(tmp_path, **study_keys)), **options)
        return compared

    return compare


@pytest.mark.parametrize(("truth", "verdict"), [(1, "same"), (1.07, "slower"), (0.5, "faster")])
def test_the_time_ratio_of_two_builds_is_the_true_one_on_a_drifting_host(simulated, truth, verdict):
    """The host slows by 2% with every run, and one run in 20 is held up tenfold."""
    random, runs = np.random.default_rng(1), itertools.count()

    def answer(side, _):
        cost = truth if side == "new" else 1
        upset = 10 if (run := next(runs)) % 20 == 7 else 1
        return TimerAnswer(seconds=cost * upset * 1.02**run * random.lognormal(0, 0.005))

    (row,) = simulated(answer, {"runs": 24}).rows
    time = row.judgements[TIME]
    assert time.ratio.value == pytest.approx(truth, rel=0.01)
    assert time.ratio.low < truth < time.ratio.high
    assert time.verdict == verdict


def test_worse_tours_do_not_hide_a_slowdown_that_needs_more_rounds(simulated):
    random = np.random.default_rng(1)

    def answer(side, settings):
        is_new = side == "new"
        if settings["kernel"] == "vroulette1":
            return TimerAnswer(seconds=1, length=1100 if is_new else 1000)
        return TimerAnswer(seconds=(1.12 if is_new else 1) * random.lognormal(0, 0.1), length=1000)

    worse, slower = simulated(answer, {"contenders": ["vroulette1", "vroulette2"], "runs": 4}).rows
    assert (worse.regressions, worse.runs) == ([LENGTH], 4)
    assert slower.regressions == [TIME]
    assert slower.runs > 4


def test_on_a_busy_host_the_rows_on_one_thread_are_still_decided(simulated):
    """Each run waits for a core for up to nine times as long as it works."""
    random = np.random.default_rng(1)

    def answer(side, _):
        work = 0.011 if side == "new" else 0.01
        wait = random.uniform(0, 0.09)
        return TimerAnswer(seconds=work + wait, cpu_seconds=0.9 * work, queued_seconds=wait)

    compared = simulated(answer, {"threads": [1, 2], "runs": 2})
    one_thread, two_threads = (row.judgements[TIME] for row in compared.rows)
    assert (one_thread.verdict, one_thread.ratio.value) == ("slower", pytest.approx(1.1))
    assert two_threads.verdict == "inconclusive"
    assert notes_of_kind(compared, notes.ComparedOnBusyHost) == [notes.ComparedOnBusyHost(1, 1)]
    (advice,) = sentences(compared.advice)
    assert "Every row on one thread is decided" in advice
    assert "when the host is idle" in advice


@pytest.mark.parametrize(("new_count", "threads"), [(1000, [1, 2]), (1010, [1])])
def test_more_instructions_spare_the_rows_on_several_threads_after_the_time_limit(
    simulated, monkeypatch, new_count, threads
):
    def count(_, requests):
        counts = [{Function("kernel.so", "scan"): Counter({0: n})} for n in (1000, new_count)]
        return [[CountedRun(of_side, [0, 1, 2])] * len(requests) for of_side in counts]

    monkeypatch.setattr("mmas_bench.gate.revisions.count_instructions", count)
    monkeypatch.setattr("mmas_bench.gate.revisions._TIME_LIMIT_AFTER_MORE_INSTRUCTIONS", 0)
    compared = simulated(
        lambda *_: TimerAnswer(seconds=1),
        {"threads": [1, 2], "isas": ["portable"], "runs": 2},
        thresholds={TIME: 0.05, LENGTH: 0.01, INSTRUCTIONS: 0.005},
    )
    rows = [row for row in compared.rows if row.labels.isa == "portable"]
    assert [row.labels.threads for row in rows] == threads
    assert bool(notes_of_kind(compared, notes.StoppedEarly)) == (new_count > 1000)


def test_a_time_limit_is_reported_and_github_gets_a_warning(simulated):
    compared = simulated(lambda *_: TimerAnswer(seconds=1), {"runs": 4}, time_limit=0)
    assert (compared.verdict, [row.runs for row in compared.rows]) == ("inconclusive", [1])
    assert [note.rows for note in notes_of_kind(compared, notes.StoppedEarly)] == [1]
    assert not notes_of_kind(compared, notes.ComparedOnBusyHost)

    if not shutil.which("jq"):
        pytest.skip("the rest needs jq")

    def warnings(comparison):
        answer = json.dumps(comparison_as_json(comparison))
        return subprocess.check_output(["jq", "-rf", WARNINGS_FILTER], input=answer, text=True)

    assert warnings(compared).startswith("::warning title=Inconclusive times::The times of 1 of 1")
    assert warnings(simulated(lambda *_: TimerAnswer(seconds=1), {"runs": 4})) == ""


def test_a_changed_file_that_no_row_runs_is_named(tmp_path):
    def build(name, text):
        for isa in ("avx512", "avx2"):
            source = tmp_path / name / "mmas_core" / "rows" / f"{isa}.c"
            source.parent.mkdir(parents=True, exist_ok=True)
            source.write_text(text)
        return BuiltRevision(name, None, tmp_path / name, "gcc 12", "-O3")

    base, new = build("base", "one"), build("new", "other")
    assert notes_on_builds(base, new, {"avx2"}) == [
        notes.ChangedCodeNotRun(("mmas_core/rows/avx512.c",))
    ]
    assert notes_on_builds(base, new, {"avx512", "avx2"}) == []
    assert notes_on_builds(base, base, {"avx2"}) == []
    mistyped = replace(base, variables={"CFLAG": "-O1"})
    assert notes_on_builds(base, mistyped, {"avx2"}) == [notes.VariablesChangedNothing()]


@pytest.fixture(scope="module")
def default_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rows")
    return [row.first_run for row in plan_rows(load_study("gate"), (), folder, needs_counts=True)]


def test_every_kernel_has_a_row_on_one_thread_that_valgrind_can_count(default_runs):
    countable = [run for run in default_runs if run.settings.isa != "avx512"]
    covered = {
        (run.settings.kernel, run.instance.cities) for run in countable if run.settings.threads == 1
    }
    assert covered == set(itertools.product(mmas_core.KERNELS, (100, 318, 1002)))
    assert any(run.settings.local_search and run.settings.kernel != "focused" for run in countable)


def test_the_ants_of_focused_draw_edges_on_every_instance(default_runs):
    """Ants that only search use no random numbers, so their tours are the same for any seed."""

    def last_tours(run, seed):
        settings = mmas_core.Settings(**run.settings.kernel_arguments() | {"seed": seed})
        colony = mmas_core.Colony(run.instance, settings)
        colony._engine.keep_every_tour()
        colony.run(run.settings.iterations)
        return np.array(colony._engine.tours)

    most_ants = {}
    for run in sorted(default_runs, key=lambda run: run.settings.resolved().ants):
        if run.settings.kernel == "focused":
            most_ants[run.instance.cities] = run
    for run in most_ants.values():
        assert (last_tours(run, 1) != last_tours(run, 2)).any(), run.instance.name
    assert len(most_ants) == 3


def test_kernels_and_threads_narrow_the_rows(tmp_path):
    study = with_threads(load_study("gate"), [3])
    rows = plan_rows(study, ["candidates", "vroulette2"], tmp_path, needs_counts=False)
    assert {(row.records.labels.algorithm, row.threads) for row in rows} == {
        ("candidates", 3), ("vroulette2", 3),
    }  # fmt: skip
    assert len({row.records.labels for row in rows}) == len(rows)
