from collections import Counter
from pathlib import Path

import pytest

from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import KERNELS, InputError, available_isas, load_instance
from mmas_core.instances.tsplib import write_instance
from mmas_reports.wording import sentences
from support import mock_acotsp, write_study


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"neighbours": [20]}, "did you mean 'neighbors'"),
        ({"contenders": ["vroulette3"]}, "unknown contender"),
        ({"instances": None}, "`instances` is missing"),
        ({"instances": []}, "`instances` is empty"),
        ({"instances": [3]}, "names or paths"),
        ({"instances": ["lin318"]}, "set TSPLIB_DIR"),
        ({"instances": ["uniform-2"]}, "uniform-2: .* has 2"),
        ({"runs": 0}, "runs must be"),
        ({"rho": "half"}, "rho must be"),
        ({"threads": [-1]}, "threads"),
        ({"runs": {"uniform-31": 2}}, "did you mean 'uniform-30'"),
        ({"also": [{"instances": ["uniform-9"]}]}, "unknown instance in ..also"),
        ({"also": [{"thread": [1]}]}, "did you mean 'threads'"),
        ({"runs": {"uniform-30": 1.5}}, "runs must be a whole number from 1 to 10000, or a table"),
        ({"iterations": None, "seconds": "1"}, "seconds must be a number from 0.01"),
        ({"seconds": 1}, "iterations or seconds, not both"),
        ({"stand_ins": "yes"}, "stand_ins must be true or false, not 'yes'"),
        ({"precision": 0}, "precision must be a percentage from 0.1 to 100"),
        ({"precision": 5, "iterations": None, "seconds": 1}, "with `seconds` measures none"),
        ({"max_runs": 9}, "the study has neither key"),
        ({"precision": 5, "max_runs": 1}, "at least `runs`, which is 2"),
        ({"turns": "no"}, "turns must be true or false"),
        ({"also": [{"runs": 0}]}, "runs must be a whole number"),
        ({"seed": 0}, "seed must be a whole number from 1 to"),
        ({"neighbors": [0]}, "neighbors"),
        ({"name": "mine"}, "unknown key 'name'"),
        ({"also": [{"threads": ["some"]}]}, "threads must be whole numbers"),
        ({"also": 3}, "`also` must be written as tables"),
        ({"runs": 10_000, "neighbors": list(range(1, 9))}, "limit is 100000"),
    ],
)
def test_a_bad_study_is_refused_with_the_cause(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        make_plan(load_study(write_study(tmp_path, **keys)))


@pytest.mark.usefixtures("without_acotsp")
def test_serial_stands_in_and_says_so_unless_acotsp_is_demanded(tmp_path):
    plan = make_plan(load_study(write_study(tmp_path)))
    assert plan.baseline == "serial"
    assert "not ACOTSP" in sentences(plan.notes)[0]
    with pytest.raises(InputError, match="--acotsp"):
        make_plan(load_study(write_study(tmp_path, baseline="acotsp")))


def test_a_study_saved_on_windows_finds_the_instance_beside_it(tmp_path):
    write_instance(load_instance("uniform-9"), tmp_path / "nine.tsp")
    path = Path(write_study(tmp_path, instances=["nine.tsp"]))
    text = "My study\n" + path.read_text().replace("runs", "Runs")
    path.write_text(text, encoding="utf-16", newline="\r\n")
    assert make_plan(load_study(str(path))).runs[0].instance.cities == 9


def test_rounds_interleave_rotate_and_share_their_settings(tmp_path):
    study = write_study(tmp_path, contenders=["vroulette1", "vroulette2"], runs=3, rho=0.2)
    runs = make_plan(load_study(study), mock_acotsp(tmp_path)).runs
    assert "".join(run.settings.contender[-1] for run in runs) == "p12" + "12p" + "2p1"
    assert [run.settings.seed for run in runs] == [1, 1, 1, 2, 2, 2, 3, 3, 3]
    shared = {
        (s.parameters.get("ants"), s.neighbors, s.parameters.get("rho"), s.iterations)
        for s in (run.settings for run in runs)
    }
    assert shared == {(30, 20, 0.2, 3)}


def test_acotsps_limits_cap_both_sides_or_leave_the_baseline_out(tmp_path):
    study = write_study(tmp_path, instances=["uniform-200"], neighbors=[20, "all"], runs=1)
    plan = make_plan(load_study(study), mock_acotsp(tmp_path, cap=50))
    planned = [(run.role, run.settings) for run in plan.runs]
    assert [(role, s.neighbors, s.parameters["ants"]) for role, s in planned] == [
        ("baseline", 20, 50), ("contender", 20, 50), ("contender", 199, 50),
    ]  # fmt: skip
    assert "the contenders ran 50 ants instead of 200" in sentences(plan.notes)[1]
    assert "at most 100 neighbours" in sentences(plan.notes)[2]


def test_also_adds_runs_without_baseline_or_repeats(tmp_path):
    study = write_study(
        tmp_path,
        instances=["uniform-30", "uniform-31"],
        runs={"uniform-30": 1, "uniform-31": 2},
        baseline="serial",
        also=[{"instances": ["uniform-30"], "neighbors": [20, "all"]}],
    )
    runs = make_plan(load_study(study)).runs
    assert [(r.instance.cities, r.settings.neighbors, r.role[0], r.extra) for r in runs] == [
        (30, 20, "b", False), (30, 20, "c", False), (30, 29, "c", True),
        (31, 20, "b", False), (31, 20, "c", False), (31, 20, "c", False), (31, 20, "b", False),
    ]  # fmt: skip


def test_also_takes_part_in_the_rounds_that_it_asks_for_and_in_none_for_precision(tmp_path):
    also = [{"neighbors": [5], "runs": 1}, {"neighbors": [6]}]
    study = write_study(tmp_path, baseline="serial", also=also, precision=5, max_runs=3)
    plan = make_plan(load_study(study))
    rounds = [(run.settings.neighbors, run.round) for run in plan.runs if run.role == "contender"]
    assert sorted(rounds) == [(5, 0), (6, 0), (6, 1), (20, 0), (20, 1), (20, 2)]
    assert plan.planned == len(plan.runs) - 2


@pytest.mark.parametrize(
    ("keys", "methods"),
    [
        ({}, "short-turns short-turns whole-runs"),
        ({"turns": False}, "whole-runs whole-runs whole-runs"),
        ({"iterations": None, "seconds": 1}, "whole-runs whole-runs whole-runs"),
    ],
)
def test_only_runs_whose_clock_can_be_stopped_take_turns(tmp_path, keys, methods):
    budget = "{seconds}" if "seconds" in keys else "{iterations}"
    solver = {"command": ["echo", "{instance}", budget], "length": "(.)", "time": "(.)"}
    keys = keys | {"contenders": ["vroulette1", "mine"], "solvers": {"mine": solver}}
    runs = make_plan(load_study(write_study(tmp_path, baseline="serial", runs=1, **keys))).runs
    assert [run.method for run in runs] == methods.split()


def test_scaling_doubles_the_threads_and_tries_each_instruction_set(monkeypatch):
    monkeypatch.setattr("mmas_bench.study.cells.usable_cores", lambda: 6)
    runs = [run for run in make_plan(load_study("scaling")).runs if run.role == "contender"]
    assert {run.settings.threads for run in runs} == {1, 2, 4, 6}
    assert {run.settings.isa for run in runs} == set(available_isas())


def test_serial_evaporates_first_and_a_harmful_rho_is_noted(tmp_path):
    plan = make_plan(load_study(write_study(tmp_path, baseline="serial", runs=1, rho=0.95)))
    assert [run.settings.parameters.get("order") for run in plan.runs] == [
        "evaporate-first",
        "deposit-first",
    ]
    assert "Set `order` to `evaporate-first`" in sentences(plan.notes)[-1]
    study = write_study(tmp_path, runs=1, rho=0.95, order="evaporate-first")
    plan = make_plan(load_study(study), mock_acotsp(tmp_path))
    assert [run.settings.parameters.get("order") for run in plan.runs] == [None, "evaporate-first"]
    assert not any("rho" in note for note in sentences(plan.notes))


def test_the_gate_times_every_kernel():
    assert load_study("gate").contenders == KERNELS


def test_quick_uses_stand_ins_under_their_own_names(monkeypatch):
    # The stand-ins' lower bounds would take seconds to prove.
    monkeypatch.setattr("mmas_bench.study.instances.MAX_BOUND_CITIES", 0)
    plan = make_plan(load_study("quick"))
    assert {run.instance.name for run in plan.runs} == {
        f"uniform-{cities}" for cities in (318, 442, 783, 1002, 2392)
    }
    assert "set `TSPLIB_DIR`" in sentences(plan.notes)[0]


def test_paper_is_section_iv_on_the_real_instances(tsplib, tmp_path, monkeypatch):
    names = ["lin318", "pcb442", "rat783", "pr1002", "pr2392"]
    for name in names:
        monkeypatch.setenv("TSPLIB_DIR", str(tsplib(f"{name}.tsp").parent))
    runs = make_plan(load_study("paper"), mock_acotsp(tmp_path, cap=4000)).runs
    assert {run.instance.name for run in runs} == set(names)
    assert all(run.settings.parameters.get("ants") == run.instance.cities for run in runs)
    assert {run.settings.iterations for run in runs} == {512}
    counts = Counter(run.settings.contender for run in runs if run.kind == "timing")
    assert counts == {"vroulette1": 400, "vroulette2": 400, "candidates": 400, "acotsp": 80}


def test_a_solver_may_run_under_also_alone(tmp_path):
    (tmp_path / "s.toml").write_text(
        'instances = ["uniform-9"]\n[[also]]\ncontenders = ["mine"]\n[solvers.mine]\n'
        'command = "echo {instance} {iterations}"\ntime = "(1)"\nlength = "(2)"\n'
    )
    plan = make_plan(load_study(str(tmp_path / "s.toml")))
    assert {run.settings.contender for run in plan.runs if run.extra} == {"mine"}
    assert "mine" in plan.contenders
