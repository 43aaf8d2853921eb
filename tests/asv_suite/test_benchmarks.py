"""asv itself needs minutes and a build of its own, so its benchmarks are called directly."""

import importlib
import json
import math
from pathlib import Path

import pytest
from asv.config import Config

from mmas_core import available_isas, solve
from mmas_core.kernels.registry import REGISTRY
from support import RELEASED, engine_of, mock_acotsp


@pytest.fixture
def suite(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return lambda module: importlib.import_module(f"suite.{module}")


def test_the_suite_reads_the_registry(suite):
    common, kernels = suite("common"), REGISTRY.values()
    assert [kernel.name for kernel in kernels] == common.KERNELS
    assert [kernel.name for kernel in kernels if not kernel.is_scalar] == common.VECTOR_KERNELS
    assert [kernel.name for kernel in kernels if kernel.select] == common.SELECTING_KERNELS


def test_a_stored_history_goes_on(suite):
    """asv joins results by benchmark name, version, parameters and environment."""
    stored = RELEASED / "asv" / "results"
    benchmarks = json.loads((stored / "benchmarks.json").read_text())
    del benchmarks["version"]
    assert len(benchmarks) == 16
    for name, old in benchmarks.items():
        module, group, method = name.split(".")
        owner = getattr(suite(module), group)
        version = getattr(getattr(owner, method), "version", owner.version)
        assert version == {"time_iteration": "2"}.get(method, old["version"]), name
        now = getattr(getattr(owner, method), "params", getattr(owner, "params", ()))
        for key, before, after in zip(old["param_names"], old["params"], now, strict=True):
            assert set(before) <= set(map(repr, after)), (name, key)
    matrix = Config.load(Path(__file__).parents[2] / "asv.conf.json").matrix
    result = json.loads(next(stored.glob("lab/38cc6fa*")).read_text())
    assert matrix["req"].keys() - {"pip+asv_runner"} == result["requirements"].keys()
    assert matrix["env_nobuild"] == result["env_vars"]


@pytest.mark.parametrize("name", ["Phases", "Selection", "Memory", "Quality"])
def test_kernel_benchmarks_run_and_skip_what_is_absent(suite, name):
    benchmark = getattr(suite("kernels"), name)()
    methods = [key for key in dir(benchmark) if key.startswith(("time_", "track_", "peakmem_"))]
    assert methods
    for method in methods:
        benchmark.setup("vroulette2", "portable", "uniform-40")
        value = getattr(benchmark, method)("vroulette2", "portable", "uniform-40")
        assert value > 0 if method.startswith("track_") else value is None
    for absent in [
        ("future", "portable", "uniform-40"),
        ("serial", "avx2", "uniform-40"),
        ("serial", "portable", "lin318"),
    ]:
        with pytest.raises(NotImplementedError):
            benchmark.setup(*absent)


def test_a_kernel_takes_turns_with_serial(suite, monkeypatch):
    kernels = suite("kernels")
    run_study, benchmark = kernels.run_study, kernels.Relative()
    shorter = {"runs": 1, "iterations": 2}
    monkeypatch.setattr(kernels, "run_study", lambda **keys: run_study(**keys | shorter))
    records = benchmark.setup_cache()
    assert {record["method"] for record in records} == {"short-turns"}
    times = {
        r["settings"]["contender"]: r["measurements"]["seconds_per_iteration"]
        for r in records
        if r["settings"]["isa"] == "portable"
    }
    ratio = benchmark.track_time_over_serial
    for kernel in benchmark.params[0]:
        expected = times[kernel] / times["serial"]
        assert ratio(records, kernel, "portable", "uniform-318") == pytest.approx(expected)
    assert math.isnan(ratio(records, "future", "portable", "uniform-318"))


def test_every_host_has_the_same_parameters(suite):
    """asv publishes only the parameters of the host that ran last."""
    against_acotsp = suite("reference").Acotsp.track_kernel_time_over_acotsp
    for benchmark in (suite("counters").Counters, against_acotsp):
        assert benchmark.params[1] == ["avx512", "avx2", "portable"]


def test_the_large_instance_leaves_focused_room_to_improve(suite):
    benchmark = suite("kernels").LargeQuality()
    (kernel,), _, (instance,) = benchmark.params
    benchmark.setup(kernel, available_isas()[0], instance)
    length = benchmark.track_length_after_64_iterations()
    assert length < 0.99 * solve(benchmark.instance, benchmark.settings, iterations=16).length


def test_every_sample_of_an_iteration_does_the_same_work(suite):
    benchmark, trails = suite("kernels").Phases(), []
    for _ in range(3):
        benchmark.setup("candidates", "portable", "uniform-90")
        benchmark.time_iteration()
        colony = benchmark.colony
        trails.append((colony.progress().iterations, engine_of(colony).trails.sum()))
    assert trails == [(5, trails[0][1])] * 3


@pytest.mark.usefixtures("without_acotsp")
def test_acotsp_is_timed_or_skipped(suite, tmp_path, monkeypatch):
    reference = suite("reference")
    run_study, benchmark = reference.run_study, reference.Acotsp()
    # Three rounds are enough to tell a geometric mean from another mean and from the median.
    shorter = {"runs": 3, "iterations": 8}
    monkeypatch.setattr(reference, "run_study", lambda **keys: run_study(**keys | shorter))
    assert math.isnan(benchmark.track_time_per_iteration(benchmark.setup_cache()))
    monkeypatch.setenv("ACOTSP", mock_acotsp(tmp_path, scale=2))
    records = benchmark.setup_cache()
    assert benchmark.track_time_per_iteration(records) == pytest.approx(0.01)
    own = [r["measurements"] for r in records if r["settings"]["contender"] == "vroulette1"]
    expected = math.prod(run["seconds_per_iteration"] / 0.01 for run in own) ** (1 / len(own))
    ratio = benchmark.track_kernel_time_over_acotsp
    assert ratio(records, "vroulette1", available_isas()[0]) == pytest.approx(expected)
    assert math.isnan(ratio(records, "vroulette1", "another"))
