"""Studies on sets of instances. The oracles are numpy's sums and scipy's tests."""

import itertools
import os

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mmas_bench import load_results
from mmas_bench.analysis.results import analyse
from mmas_bench.records.journal import load_records
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import InputError
from mmas_reports.wording import sentences
from mmas_results import notes
from mmas_results.series import Claim
from support import EMPTY_IMAGES, cli, is_alive, read_records, write_study

POINTS = np.random.default_rng(3).random((12, 7, 2))
SOLVERS = """
import os, signal, subprocess, time
import numpy as np
CALLS = []
def in_order(instance, seconds=None, iterations=None):
    points = instance.points * instance.unit
    return list(range(7)), np.linalg.norm(points - np.roll(points, 1, 0), axis=1).sum()
def shuffled(instance, seed, seconds=None, iterations=None):
    return np.random.default_rng(seed).permutation(instance.cities)
def picky(instance, seconds=None, iterations=None):
    assert int(instance.name.split("/")[1]) in EASY
    return in_order(instance)
def unruly(instance, iterations):
    CALLS.append(1)
    print(len(CALLS), np.random.rand(), os.getpid(), file=open("calls.log", "a"), flush=True)
    number = int(instance.name.split("/")[1])
    if number == 2:
        os.kill(os.getpid(), signal.SIGSEGV)
    if number == 4:
        stray = subprocess.Popen(["sleep", "600"], start_new_session=True)
        print(stray.pid, file=open("stray.pid", "w"), flush=True)
        time.sleep(600)
    if number == 6:
        raise ValueError("no luck")
    return range(instance.cities)
"""


def length(points, tour):
    ordered = points[list(tour)]
    return np.linalg.norm(ordered - np.roll(ordered, 1, axis=0), axis=1).sum()


OPTIMA = np.array(
    [
        min(length(points, (0, *rest)) for rest in itertools.permutations(range(1, 7)))
        for points in POINTS
    ]
)


def set_study(folder, functions=(), **keys):
    np.savez(folder / "small.npz", coords=POINTS, best=OPTIMA)
    (folder / "solvers.py").write_text(SOLVERS)
    defaults = {
        "instances": None,
        "sets": {"small": {"file": "small.npz", "points": "coords", "references": "best"}},
        "solvers": {name: {"function": f"solvers.py:{name}"} for name in functions},
        "contenders": list(functions),
        "baseline": "none",
        "counters": None,
    }
    return write_study(folder, **(defaults | keys))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("set")
    contenders = ["in_order", "shuffled", "proportional"]
    study = set_study(folder, contenders[:2], contenders=contenders, local_search=True)
    done = cli("run", study, "--out", folder, patches=EMPTY_IMAGES)
    assert done.returncode == 0, done.stderr
    return folder, done.stdout


def test_a_set_has_one_row_whose_values_are_means_over_its_instances(finished):
    folder, _ = finished
    summary = pd.read_csv(folder / "report" / "summary.csv")
    assert list(summary.columns[:8]) == [
        "algorithm", "instance", "runs", "best_length", "mean_length", "std_length", "gap_percent",
        "seconds",
    ]  # fmt: skip
    assert summary["instance"].tolist() == ["small"] * 3
    tours = [np.random.default_rng(seed).permutation(7) for seed in (1, 2)]
    lengths = np.array([[length(points, tour) for tour in tours] for points in POINTS])
    gaps = 100 * (lengths.mean(axis=1) / OPTIMA - 1)
    row = summary.set_index("algorithm").loc["shuffled"]
    expected = [lengths.min(1).mean(), lengths.mean(), lengths.std(1, ddof=1).mean(), gaps.mean()]
    actual = row[["best_length", "mean_length", "std_length", "gap_percent"]].tolist()
    assert actual == pytest.approx(expected, rel=1e-4)
    assert row["runs"] == 24

    quality = pd.read_csv(folder / "report" / "quality.csv").set_index("algorithm")
    interval = stats.t.interval(0.95, 11, gaps.mean(), stats.sem(gaps))
    actual = 100 * (quality.loc["shuffled", ["quality_low", "quality_high"]] - 1)
    assert actual.tolist() == pytest.approx(interval, rel=1e-4)
    box = pd.read_csv(folder / "report" / "boxplot.csv").set_index("algorithm").loc["shuffled"]
    actual = box[["least", "lower_quartile", "median", "upper_quartile", "most"]].tolist()
    assert actual == pytest.approx(np.percentile(gaps, [0, 25, 50, 75, 100]), rel=1e-4)


def test_an_optimal_tour_has_a_gap_of_exactly_zero_despite_rounding(finished):
    folder, _ = finished
    runs = load_results(folder).query("algorithm == 'proportional'")
    assert set(runs["quality"]) == {1}
    assert runs.query("seed == 1")["length"].tolist() == pytest.approx(OPTIMA, abs=1e-5)
    assert set(runs["set"]) == {"small"}
    assert runs["lower_bound"].isna().all()


def test_a_set_is_ranked_over_its_instances(finished):
    folder, said = finished
    assert "over the 12 instances of small" in said
    assert "`proportional` ranks first by tour length, significantly ahead of all" in said
    assert set(pd.read_csv(folder / "report" / "ranking.csv")["instances"]) == {12}
    in_order = np.array([length(points, range(7)) for points in POINTS]) / OPTIMA
    quality = pd.read_csv(folder / "report" / "quality.csv").set_index("algorithm")
    assert quality.loc["in_order", "p"] == pytest.approx(stats.wilcoxon(in_order - 1).pvalue)


def test_no_table_or_figure_names_an_instance_of_the_set(finished):
    folder, _ = finished
    for path in (folder / "report").glob("*"):
        if path.suffix in (".csv", ".md", ".tex", ".html") and path.name != "runs.csv":
            assert "small/" not in path.read_text(), path.name
    assert f"| {OPTIMA.mean():.3f} |" in (folder / "report" / "summary.md").read_text()


def test_a_crash_or_a_hang_spoils_no_other_run_and_no_run_sees_another(tmp_path):
    study = set_study(tmp_path, ["unruly"], runs=1, timeout=3)
    assert cli("run", study, "--out", tmp_path, "--no-report").returncode == 1
    reasons = {r["instance"]["name"]: r["reason"] for r in read_records(tmp_path) if r["reason"]}
    assert list(reasons) == ["small/2", "small/4", "small/6"]
    assert "signal 11" in reasons["small/2"]
    assert "still running" in reasons["small/4"]
    assert "ValueError: no luck (solvers.py" in reasons["small/6"]
    counts, deviates, pids = zip(
        *(line.split() for line in (tmp_path / "calls.log").read_text().splitlines()), strict=True
    )
    assert set(counts) == {"1"}
    assert len(set(deviates)) == len(set(pids)) == 12
    assert not is_alive(int((tmp_path / "stray.pid").read_text()))


def test_a_solver_that_finishes_only_the_easy_instances_does_not_lead(tmp_path):
    gaps = 100 * (np.array([length(points, range(7)) for points in POINTS]) / OPTIMA - 1)
    easy = np.argsort(gaps)[:9].tolist()
    study = set_study(tmp_path, ["picky", "in_order"], runs=1)
    (tmp_path / "solvers.py").write_text(f"{SOLVERS}EASY = {easy}")

    said = " ".join(cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES).stdout.split())

    assert f"over the 12 instances of small is {gaps.mean():.1f}% for `in_order`." in said
    assert "`picky` finished only 9 of the 12 instances of small" in said
    quality = pd.read_csv(tmp_path / "report" / "quality.csv")
    assert quality["label"].tolist() == ["in_order", "picky"]
    assert quality["set_finished"].tolist() == [12, 9]
    assert "cannot be compared" in (tmp_path / "report" / "summary.md").read_text()


def test_the_papers_claims_on_tours_are_tested_instance_by_instance(tmp_path):
    study = set_study(tmp_path, contenders=["vroulette1", "vroulette2"], neighbors=[2, 6], ants=2)
    assert cli("run", study, "--out", tmp_path, "--no-report").returncode == 0
    (series,) = analyse(load_records([tmp_path], print), print)
    runs = load_results(tmp_path)
    qualities = runs.pivot_table("quality", "instance", ["algorithm", "neighbors"])

    def interval(values):
        return stats.t.interval(0.95, 11, values.mean(), stats.sem(values))

    def stated(claim):
        cases = series.claims[series.claims["claim"] == claim]
        return cases.iloc[0][["value_low", "value_high"]].tolist()

    log_ratios = np.log(qualities["vroulette2", 2] / qualities["vroulette1", 2])
    assert stated(Claim.BETTER_TOURS) == pytest.approx(np.exp(interval(log_ratios)))
    first, second = (qualities[name, 6] - qualities[name, 2] for name in runs["algorithm"].unique())
    excess = 100 * (np.sign(second.mean()) * second - np.sign(first.mean()) * first)
    assert stated(Claim.LIST_DEPENDENCE) == pytest.approx(interval(excess))


def test_equal_gaps_give_the_trust_line_no_interval(tmp_path):
    sets = {"small": {"file": "small.npz", "points": "coords"}}
    study = set_study(tmp_path, ["in_order"], sets=sets, runs=1)
    said = " ".join(cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES).stdout.split())
    assert "there are no confidence intervals" in said


def test_a_note_on_every_instance_of_a_set_is_said_once():
    refusals = [notes.RunRefused("acotsp", f"s/{n}", 20, "no matrix", False) for n in range(100)]
    (said,) = sentences(refusals)
    assert "100 instances" in said


def test_a_library_that_starts_threads_is_imported_in_each_run(tmp_path, monkeypatch):
    libraries = tmp_path / "site-packages"
    libraries.mkdir()
    (libraries / "pool.py").write_text(
        "from concurrent.futures import ThreadPoolExecutor\n"
        "POOL = ThreadPoolExecutor(1)\nPOOL.submit(int).result()\n"
    )
    (tmp_path / "threaded.py").write_text(
        "import pool\ndef solve(instance, iterations):\n"
        "    return pool.POOL.submit(range, instance.cities).result(timeout=20)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(libraries), prepend=os.pathsep)
    solvers = {"threaded": {"function": "threaded.py:solve"}}
    study = set_study(tmp_path, solvers=solvers, contenders=None, runs=1)
    done = cli("run", study, "--out", tmp_path, "--no-report")
    assert done.returncode == 0, done.stderr


def test_a_speedup_on_a_set_is_over_its_instances(tmp_path):
    study = set_study(tmp_path, contenders=["vroulette1"], baseline="serial", runs=1)
    assert cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES).returncode == 0
    runs = load_results(tmp_path)
    assert set(runs["method"]) == {"short-turns"}
    times = runs.pivot(index="instance", columns="algorithm", values="seconds_per_iteration")
    (row,) = pd.read_csv(tmp_path / "report" / "table1.csv").to_dict("records")
    assert row["speedup"] == pytest.approx(stats.gmean(times["serial"] / times["vroulette1"]))
    assert row["speedup_low"] < row["speedup"]


def test_a_folder_of_instances_of_several_sizes_still_has_one_row_for_each_setting(tmp_path):
    (tmp_path / "mixed").mkdir()
    for cities in (8, 12, 30):
        points = np.random.default_rng(cities).random((cities, 2))
        np.savetxt(tmp_path / "mixed" / f"{cities}.txt", points)
    study = set_study(
        tmp_path,
        sets={"mixed": {"file": "mixed"}},
        instances=["mixed", "uniform-9"],
        contenders=["candidates"],
        rho=[0.1, 0.5],
    )
    done = cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES)
    assert done.returncode == 0, done.stderr
    summary = pd.read_csv(tmp_path / "report" / "summary.csv")
    assert summary["runs"].tolist() == [6, 6, 2, 2]
    assert set(pd.read_csv(tmp_path / "report" / "ranking.csv")["instances"]) == {4}
    assert "differ in size" in (tmp_path / "report" / "index.html").read_text()


def test_new_references_need_no_new_runs(tmp_path):
    for table in ({}, {"references": "best"}):
        sets = {"small": {"file": "small.npz", "points": "coords", **table}}
        study = set_study(tmp_path, ["shuffled"], sets=sets, runs=1)
        assert cli("run", study, "--out", tmp_path, "--no-report").returncode == 0
    runs = load_results(tmp_path)
    assert runs["reference_length"].tolist() == pytest.approx(OPTIMA)
    assert not runs["is_superseded"].any()


def test_a_single_instance_in_the_unit_square_needs_no_scale_either(tmp_path):
    np.savetxt(tmp_path / "square.txt", POINTS[0])
    study = write_study(tmp_path, instances=["square.txt"], baseline="none", iterations=30)
    assert cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES).returncode == 0
    runs = load_results(tmp_path)
    assert runs["length"].min() == pytest.approx(OPTIMA[0], abs=1e-5)
    assert 0.9 * OPTIMA[0] < runs["lower_bound"].min() < OPTIMA[0] + 1e-5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"instances": ["uniform-9"]}, "sets.small is not among the instances"),
        ({"sets": {"small": {"points": "coords"}}}, "sets.small: the required key `file`"),
        ({"sets": {"small": {"file": "small.npz", "pionts": "x"}}}, "key under sets.small"),
        ({"precision": 5, "baseline": "serial"}, "`precision` cannot be combined with `sets`"),
        ({"sets": None, "instances": ["*.npz"]}, r"stands for many instances.*\[sets.NAME\]"),
        ({"sets": None, "instances": ["small.npz"]}, r"\[sets.NAME\]"),
    ],
)
def test_a_wrong_set_is_refused_with_its_cause(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        make_plan(load_study(set_study(tmp_path, contenders=["candidates"], **keys)))
