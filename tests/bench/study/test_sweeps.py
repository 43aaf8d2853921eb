"""Lists of settings, named kernels, and any baseline."""

import csv
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import InputError, Settings, load_instance, solve
from support import EMPTY_IMAGES, cli, mock_acotsp, read_records, read_table, write_study

VALUES = {
    "alpha": [1, 2], "beta": [2, 3], "rho": [0.1, 0.5], "ants": [4, 8], "neighbors": [5, 9],
    "deposit": ["iteration-best", "best-so-far"], "order": ["deposit-first", "evaporate-first"],
    "local_search": [False, True],
}  # fmt: skip
ECHO = {"command": "echo 9999999 {instance} {iterations}", "length": r"^(\d+)", "time": r"(\d+)$"}


def plan_of(folder, **keys):
    return make_plan(load_study(write_study(folder, **{"runs": 1} | keys)), mock_acotsp(folder))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"rho": []}, "`rho` is empty"),
        ({"rho": [0.1, 2]}, "rho must be a number"),
        ({"rho": [[0.1]]}, "rho must be a number"),
        ({"local_search": [0, 1]}, "true or false"),
        ({"seed": [1, 2]}, "seed must be a whole number"),
        (dict.fromkeys(["alpha", "beta", "rho"], [0.5] * 30), "27000 combinations"),
        ({"ants": list(range(1, 10_000)), "runs": 11}, "at least 109989 runs"),
        ({"baseline": "candidate"}, "did you mean 'candidates'"),
        ({"baseline": "vroulette1"}, "the only contender"),
        ({"baseline": "none", "precision": 5}, "without a baseline"),
        ({"count_set_up": True}, "Set `seconds`"),
        ({"kernels": ["candidates"]}, "list them under `contenders`"),
        ({"kernels": {"a": {"kernel": "serial"}}}, "kernels.a is not among the contenders"),
        ({"contenders": None, "kernels": {"a": {}}}, "kernels.a: the key `kernel` is missing"),
        ({"contenders": None, "kernels": {"a": {"kernel": "b"}}}, "kernels.a: unknown kernel"),
        ({"contenders": None, "kernels": {"serial": {"roh": 1}}}, "did you mean 'rho'"),
        ({"contenders": None, "kernels": {"serial": {"rho": [1]}}}, "takes only one value"),
        (
            {"contenders": None, "kernels": {"serial": {"kernel": "candidates"}}},
            "name is already in use",
        ),
        ({"contenders": ["acotsp"], "baseline": "none", "instances": ["uniform-6000"]}, "5999"),
    ],
)
def test_a_bad_sweep_is_refused_with_the_cause(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        plan_of(tmp_path, **keys)


@given(
    st.sets(st.sampled_from(list(VALUES)), max_size=4),
    st.sampled_from(["acotsp", "serial", "candidates", "mine", "own", "none"]),
)
def test_each_runs_once_for_the_settings_that_it_takes(tmp_path_factory, swept, baseline):
    takes = {
        "vroulette1": set(VALUES), "candidates": set(VALUES), "mine": {"rho"},
        "acotsp": set(VALUES) - {"deposit", "order"}, "own": set(VALUES) - {"beta"},
    }  # fmt: skip
    runs = plan_of(
        tmp_path_factory.mktemp("sweep"), contenders=list(takes), baseline=baseline,
        solvers={"mine": ECHO | {"command": ECHO["command"] + " {keep}"}},
        kernels={"own": {"kernel": "vroulette2", "beta": 7}}, **{k: VALUES[k] for k in swept},
    ).runs  # fmt: skip
    takes |= {"serial": set(VALUES)} if baseline == "serial" else {}
    counts = Counter(run.settings.contender for run in runs)
    assert counts == {name: 2 ** len(swept & own) for name, own in takes.items()}
    baselines = {run.cell: run.settings for run in runs if run.role == "baseline"}
    assert len(baselines) == counts[baseline]
    for run in runs:
        own = takes[run.settings.contender]
        for key in swept & own & takes.get(baseline, set()):
            assert run.settings.parameters.get(key) == baselines[run.cell].parameters.get(key)
        if not run.settings.is_kernel:
            assert {key for key in VALUES if run.settings.parameters.get(key) is not None} == own


def test_each_combination_has_its_row_its_own_tours_and_its_own_baseline(tmp_path):
    study = write_study(
        tmp_path, contenders=["candidates", "greedy", "mine"], baseline="vroulette1", ants=[3, 9],
        rho=[0.1, 0.5], threads=[2], solvers={"mine": ECHO}, runs=1, iterations=20,
        kernels={"greedy": {"kernel": "candidates", "ants": 5, "alpha": 0}},
    )  # fmt: skip
    done = cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES)
    assert done.returncode == 0, done.stderr
    rows, instance = read_table(tmp_path / "report"), load_instance("uniform-30")
    assert [(r["algorithm"], r["ants"], r["rho"], r["baseline_ants"]) for r in rows] == [
        ("candidates", "3", "0.1", "3"), ("candidates", "3", "0.5", "3"),
        ("candidates", "9", "0.1", "9"), ("candidates", "9", "0.5", "9"),
        ("greedy", "5", "0.1", "3"), ("greedy", "5", "0.5", "3"), ("mine", "", "", "3"),
    ]  # fmt: skip

    def length(kernel, row, side):
        asked = {"ants": int(row[f"{side}ants"]), "alpha": float(row[f"{side}alpha"])}
        settings = Settings(kernel=kernel, rho=float(row["rho"]), **asked)
        return str(solve(instance, settings, iterations=20).length)

    for row in rows[:-1]:
        assert row["mean_length"] == length("candidates", row, "")
        assert row["baseline_mean_length"] == length("vroulette1", row, "baseline_")
        times = float(row["baseline_seconds_per_iteration"]), float(row["seconds_per_iteration"])
        assert float(row["speedup"]) == pytest.approx(times[0] / times[1])
        assert ("different amounts of work" in row["cautions"]) == (row["algorithm"] == "greedy")
        assert (row["baseline_threads"], row["length_checked"]) == ("2", "True")
    with (tmp_path / "report" / "runs.csv").open() as file:
        assert set(VALUES) <= set(next(csv.reader(file))) & set(rows[0])
    header = (tmp_path / "report" / "table1.md").read_text().splitlines()[2]
    assert header.startswith("| Algorithm | Instance | Threads | Ants | α | ρ | TU")
    assert len(read_records(tmp_path)) == 4 + 4 + 2 + 1
    compared = cli("compare", tmp_path, tmp_path, "--markdown").stdout
    assert "| candidates (ants 9, ρ 0.1) |" in compared


def test_with_no_baseline_there_is_no_speed_up_and_no_table_1(tmp_path):
    study = write_study(tmp_path, baseline="none", runs=1)
    done = cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES)
    assert [record["role"] for record in read_records(tmp_path)] == ["contender"]
    assert read_table(tmp_path / "report")[0]["speedup"] == ""
    assert "Time per iteration" in (tmp_path / "report" / "index.html").read_text()
    assert "Table I." not in done.stdout + (tmp_path / "report" / "index.html").read_text()
    assert "n/a" not in done.stdout


def test_a_named_kernel_overrides_the_study_and_its_ants_follow_its_own_search(tmp_path):
    own = {
        "kernel": "candidates",
        "local_search": True,
        "threads": 1,
        "seed": 9,
        "neighbors": "all",
    }
    runs = plan_of(tmp_path, contenders=None, threads=[1, 2], runs=2, kernels={"a": own}).runs
    found = [run.settings for run in runs if run.role == "contender"]
    assert [(s.parameters["ants"], s.neighbors, s.threads, s.seed) for s in found] == [
        (32, 29, 1, 9),
        (32, 29, 1, 10),
    ]


def test_also_sweeps_one_setting_at_a_time(tmp_path):
    runs = plan_of(tmp_path, baseline="none", also=[{"rho": [0.1, 0.5]}, {"beta": 4}]).runs
    planned = [(run.settings.parameters, run.extra) for run in runs]
    assert [(values["rho"], values["beta"], extra) for values, extra in planned] == [
        (0.5, 2, False), (0.1, 2, True), (0.5, 4, True),
    ]  # fmt: skip


def test_focused_keeps_its_own_ants_and_gets_no_speed_up_over_whole_tours(tmp_path):
    keys = {"instances": ["uniform-60"], "contenders": ["focused", "candidates"], "threads": [1]}
    study = write_study(tmp_path, **keys, baseline="serial", iterations=5, counters="none")
    assert cli("run", study, "--out", tmp_path, patches=EMPTY_IMAGES).returncode == 0
    rows = {row["algorithm"]: row for row in read_table(tmp_path / "report")}
    focused, candidates = rows["focused"], rows["candidates"]
    assert (focused["ants"], focused["local_search"], focused["speedup"]) == ("32", "True", "")
    assert "No speed-up is given" in focused["cautions"]
    assert (candidates["ants"], float(candidates["speedup"]) > 0) == ("60", True)
