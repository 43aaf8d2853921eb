"""A budget in tours, a user's own parameters, and the summary table."""

import sys
from statistics import fmean, stdev

import pandas as pd
import pytest

from mmas_bench import load_results
from mmas_bench.contenders.outcome import Outcome
from mmas_bench.records.record import Measurements
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import InputError, Settings, load_instance, solve
from mmas_results import notes
from support import EMPTY_IMAGES, cli, mock_acotsp, write_study

SOLVERS = """
import sys
def log(*words):
    print(*words, file=open(LOG, "a"))
    return range(30)
def by_tours(instance, tours):
    return log("by_tours", tours)
def by_iterations(instance, iterations, ants=99):
    return log("by_iterations", iterations, ants)
def without_ants(instance, iterations):
    return range(30)
def tuned(instance, iterations, gamma, alpha=9, mode="plain"):
    return log("tuned", gamma, alpha, mode)
if __name__ == "__main__":
    print(*log("program", *sys.argv[3:]), file=open(sys.argv[2], "w"))
"""
PROGRAM = [sys.executable, "-S", "solvers.py", "{instance}", "{tour}"]


def study_with(folder, solvers, **keys):
    (folder / "solvers.py").write_text(f"LOG = {str(folder / 'calls.log')!r}{SOLVERS}")
    return write_study(folder, solvers=solvers, **({"contenders": None} | keys))


def function(name, **parameters):
    return {"function": f"solvers.py:{name}", "parameters": parameters}


def calls(folder):
    return sorted(set((folder / "calls.log").read_text().splitlines()))


def test_every_contender_builds_the_same_tours_whatever_its_ants(tmp_path):
    solvers = {name: function(name) for name in ("by_tours", "by_iterations")}
    solvers["program"] = {"command": [*PROGRAM, "{tours}"]}
    kernels = {
        "few": {"kernel": "proportional", "ants": 5},
        "many": {"kernel": "proportional", "ants": 60},
        "reference": {"kernel": "acotsp", "ants": 10},
    }
    study = study_with(
        tmp_path, solvers, kernels=kernels, iterations=None, tours=120, ants=20, runs=3
    )
    options = "--out", tmp_path, "--acotsp", mock_acotsp(tmp_path)
    done = cli("run", study, *options, patches=EMPTY_IMAGES)
    assert done.returncode == 0, done.stderr
    assert "After 120 tours" in done.stdout
    assert calls(tmp_path) == ["by_iterations 6 20", "by_tours 120", "program 120"]
    runs = load_results(tmp_path)
    colonies = runs.dropna(subset="iterations")
    assert set(colonies["algorithm"]) == {*kernels, "by_iterations"}
    assert set(colonies["iterations"] * colonies["ants"]) == set(runs["tours"]) == {120}

    results = [
        solve(
            load_instance("uniform-30"),
            Settings(kernel="proportional", ants=5, seed=seed),
            tours=120,
        )
        for seed in (1, 2, 3)
    ]
    lengths = [result.length for result in results]
    row = pd.read_csv(tmp_path / "report" / "summary.csv").set_index("algorithm").loc["few"]
    actual = row[["runs", "best_length", "mean_length", "std_length", "gap_percent"]].tolist()
    gap = 100 * (fmean(lengths) / runs["lower_bound"].iloc[0] - 1)
    assert actual == pytest.approx([3, min(lengths), fmean(lengths), stdev(lengths), gap])

    curves = pd.read_csv(tmp_path / "report" / "quality_by_tours.csv").groupby("algorithm")
    assert set(curves["tours_built"].max()) == {120}
    few = curves.get_group("few")
    first_lengths = sorted(result.improvements[0][1] for result in results)
    assert few["tours_built"].iloc[0] == 5
    assert few["quality"].iloc[0] * runs["lower_bound"].iloc[0] == pytest.approx(first_lengths[1])
    assert len(curves.get_group("by_tours")) == 1


def test_a_budget_that_is_rounded_up_gets_a_warning(tmp_path):
    plan = make_plan(load_study(write_study(tmp_path, iterations=None, tours=100)))
    assert plan.runs[0].settings.iterations == 4
    assert notes.ToursRoundedUp("vroulette1", "uniform-30", 100, 120) in plan.notes


def test_at_equal_tours_only_equal_iterations_give_a_speedup(tmp_path):
    kernels = {"few": {"kernel": "candidates", "ants": 5}}
    keys = {"contenders": ["candidates", "few"], "baseline": "serial", "iterations": None}
    study = write_study(tmp_path, kernels=kernels, tours=60, **keys)
    assert cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES).returncode == 0
    table = pd.read_csv(tmp_path / "report" / "table1.csv")
    assert table["speedup"].notna().tolist() == [True, False]
    assert "no speed-up per iteration for few" in table["cautions"].iloc[1]


def test_parameters_are_passed_and_swept_and_replace_a_setting_of_their_name(tmp_path):
    words = ["{iterations}", "{kick}", "{greedy}", "--rho={rho}"]
    solvers = {
        "tuned": function("tuned", gamma=[0.1, 0.5], alpha=0.99, mode="a b"),
        "program": {
            "command": [*PROGRAM, *words],
            "parameters": {"kick": ["$HOME", "{seed}; x"], "greedy": True, "rho": 7},
        },
    }
    study = study_with(tmp_path, solvers, baseline="none", alpha=2, runs=1)
    done = cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES)
    assert done.returncode == 0, done.stderr
    assert calls(tmp_path) == [
        "program 3 $HOME 1 --rho=7",
        "program 3 {seed}; x 1 --rho=7",
        "tuned 0.1 0.99 a b",
        "tuned 0.5 0.99 a b",
    ]
    summary = pd.read_csv(tmp_path / "report" / "summary.csv")
    assert summary["label"].tolist()[:2] == ["tuned (gamma 0.1)", "tuned (gamma 0.5)"]
    assert summary["parameter_gamma"].tolist()[:2] == [0.1, 0.5]


IN_TOURS = {"iterations": None, "tours": 60}


@pytest.mark.parametrize(
    ("solver", "keys", "message"),
    [
        (function("tuned"), {}, "tuned requires the argument `gamma`. Give it a value"),
        (function("tuned", gamma=1, gama=2), {}, "has no parameter `gama`"),
        (function("tuned", gamma=1, seed=2), {}, "`seed` cannot be among the `parameters`"),
        (function("by_tours"), {}, "must take an argument `iterations`"),
        (function("without_ants"), IN_TOURS, "`tours`, or both `iterations` and `ants`"),
        ({"command": [*PROGRAM, "{iterations}"]}, IN_TOURS, "placeholder {ants}"),
        ({"command": PROGRAM}, IN_TOURS, "placeholder {tours}"),
        ({"command": [*PROGRAM, "{tours}"]}, {}, "the study's budget is in iterations"),
        ({"command": [*PROGRAM, "{iterations}"], "parameters": {"x": 1}}, {}, "never reach"),
        (function("by_tours"), {"tours": 60}, "give iterations or tours, not both"),
        (
            function("by_tours"),
            IN_TOURS | {"contenders": ["mine", "focused"]},
            "focused cannot have a budget in `tours`",
        ),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(tmp_path, solver, keys, message):
    with pytest.raises(InputError, match=message):
        make_plan(load_study(study_with(tmp_path, {"mine": solver}, **keys)))


def test_the_counts_of_tours_stay_beside_their_improvements_at_a_deadline():
    count = 2000
    measured = Measurements(
        length=1,
        iterations=count,
        seconds_per_iteration=None,
        wall_seconds=2,
        improvements=tuple((step / 1000, count + 1 - step) for step in range(1, count + 1)),
        improvement_iterations=tuple(range(1, count + 1)),
        improvement_tours=tuple(range(10, 10 * count + 1, 10)),
    )
    kept, _ = Outcome(measured).by_deadline(1)
    assert len(kept.improvements) < 500
    assert [10 * (count + 1 - length) for _, length in kept.improvements] == list(
        kept.improvement_tours
    )
