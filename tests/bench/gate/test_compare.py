import copy
import itertools
import json
import re
import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from mmas_bench.gate.output import as_json
from rich.console import Console

import mmas_core
from fabricated import SECONDS, save, series
from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.gate.builds import BuiltRevision
from mmas_bench.gate.folders import compare_folders
from mmas_bench.gate.metrics import LENGTH, TIME
from mmas_bench.gate.revisions import compare_builds
from mmas_bench.gate.stored import check_out_folder, store_records
from mmas_bench.gate.timer_process import TimerAnswer
from mmas_bench.gate.verdicts import Judgement
from mmas_bench.study.file import load_study
from mmas_reports.wording import sentences
from support import cli, read_records, write_study

ROOT = Path(__file__).parents[3]
THRESHOLDS = {TIME: 5, LENGTH: 1}


@pytest.mark.parametrize(
    ("ratio", "verdict"),
    [
        ((1.10, 1.02, 1.19), "slower"),
        ((0.90, 0.85, 0.99), "faster"),
        ((1.02, 1.01, 1.03), "same"),
        ((1.10, 0.99, 1.22), "inconclusive"),
        ((1.00, 0.90, 1.11), "inconclusive"),
        ((2.0,), "inconclusive"),
    ],
)
def test_a_verdict_needs_both_size_and_certainty(ratio, verdict):
    assert Judgement(TIME, Estimate(*ratio), 5).verdict == verdict


@pytest.mark.parametrize(
    ("change", "options", "verdict", "status"),
    [
        ({}, [], "same", 0),
        ({"seconds": {name: 2 * time for name, time in SECONDS.items()}}, [], "same", 0),
        ({"seconds": SECONDS | {"vroulette2": 0.0044}}, [], "slower", 1),
        ({"seconds": SECONDS | {"vroulette2": 0.0044}}, ["--threshold", 20], "same", 0),
        ({"seconds": SECONDS | {"vroulette2": 0.002}}, [], "faster", 0),
        ({"excess": lambda contender, _: 0.15}, [], "slower", 1),
        ({"rounds": 1}, [], "inconclusive", 0),
    ],
)
def test_folders(tmp_path, change, options, verdict, status):
    base = save(series(rounds=8), tmp_path / "base")
    new = save(series(**{"rounds": 8, "seed": 1} | change), tmp_path / "new")
    compared = cli("compare", base, new, "--json", *options)
    assert (json.loads(compared.stdout)["verdict"], compared.returncode) == (verdict, status)


def test_a_comparison_too_noisy_to_tell_says_so_and_its_advice_decides(tmp_path):
    def compared(rounds, *options):
        sides = [
            save(series(rounds=rounds, noise=0.1, seed=seed), tmp_path / f"{rounds}-{seed}")
            for seed in (1, 2)
        ]
        return cli("compare", *sides, *options)

    loose, strict = compared(3, "--json"), compared(3, "--strict")
    assert (loose.returncode, strict.returncode) == (0, 1)
    answer = json.loads(loose.stdout)
    worst = max(row["detectable_percent"] for row in answer["rows"])
    assert f"A slowdown of {worst:.0f}% could have passed unseen" in answer["notes"][-1]
    assert answer["notes"][-1] in strict.stdout
    assert answer["notes"][-1] in strict.stderr
    assert compared(int(re.search(r"runs = (\d+)", strict.stderr)[1]), "--strict").returncode == 0
    assert "of any size" in compared(1, "--strict").stderr


def test_an_interval_from_0_to_no_end_detects_nothing():
    time = Judgement(TIME, geometric_mean([0.3, 3]).widened(288), 5)
    assert time.ratio.low == 0
    assert np.isnan(time.detectable_percent)


@pytest.mark.parametrize("noise", [0.001, 0.1])
def test_the_detectable_change_is_the_least_that_reads_as_slower(tmp_path, noise):
    base, records = save(series(noise=noise), tmp_path / "base"), series(noise=noise)

    def time_with(percent):
        slowed = copy.deepcopy(records)
        for record in slowed:
            if record["role"] == "contender":
                record["measurements"]["seconds_per_iteration"] *= 1 + percent / 100
        return (
            compare_folders(base, save(slowed, tmp_path / "new"), THRESHOLDS, print)
            .rows[0]
            .judgements[TIME]
        )

    least = time_with(0).detectable_percent
    assert time_with(least).ratio.value == pytest.approx(1 + least / 100)
    assert time_with(1.01 * least).verdict == "slower"
    assert time_with(0.99 * least).verdict != "slower"


def test_many_noisy_rows_raise_few_false_alarms(tmp_path):
    def folder(seed):
        return save(series(instances="abcdefghij", noise=0.3, seed=seed), tmp_path / str(seed))

    verdicts = [
        compare_folders(folder(n), folder(n + 100), THRESHOLDS, print).verdict for n in range(40)
    ]
    assert verdicts.count("slower") <= 2  # without a correction, 20 rows would give about 16


def test_markdown_a_failed_run_and_unlike_folders(tmp_path):
    base, records = save(series(), tmp_path / "base"), series()
    records[1] |= {"status": "failed", "reason": "crashed", "measurements": None}
    compared = cli("compare", base, save(records, tmp_path / "new"), "--markdown")
    assert compared.returncode == 1
    assert "| vRoulette-2 | first | avx512 | 2 | 20 | 4 | 1.00" in compared.stdout
    assert "failed: crashed" in compared.stdout
    unlike = cli("compare", base, save(series(instances=["other"]), tmp_path / "unlike"))
    assert (unlike.returncode, unlike.stdout) == (2, "")
    assert "in common" in unlike.stderr


def fake_build(folder, patch):
    """The installed package, with `patch` run at the end of its `__init__`."""
    package = shutil.copytree(Path(mmas_core.__file__).parent, folder / "mmas_core")
    for name, module in list(sys.modules.items()):  # an editable install keeps some elsewhere
        if name.startswith("mmas_core.") and not hasattr(module, "__path__"):
            shutil.copy(module.__file__, folder.joinpath(*name.split(".")[:-1]))
    with (package / "__init__.py").open("a") as file:
        file.write(patch)
    return BuiltRevision(folder.name, None, folder)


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
    compared, records = compare_builds(builds, study, THRESHOLDS, Console(quiet=True))
    assert {row.labels.algorithm: row.judgements[LENGTH].verdict for row in compared.rows} == {
        "vroulette1": "worse", "serial": "same",
    }  # fmt: skip
    assert sentences(compared.notes) == [
        "Some rows were not compared, because base has no candidates."
    ]
    assert "failed in new: killed by signal 6" in sentences(compared.failures)[0]

    # Its records give the same answer again, a report, and are never overwritten.
    out = tmp_path / "kept"
    check_out_folder(out)
    store_records(records, out, print)
    again = json.loads(cli("compare", "base", "new", "--json", cwd=out).stdout)
    assert again == as_json(compared)
    assert cli("report", out / "new", "--out", out / "report").returncode == 0
    with pytest.raises(mmas_core.InputError, match="exists already"):
        check_out_folder(out)


@pytest.mark.parametrize(("truth", "verdict"), [(1, "same"), (1.07, "slower"), (0.5, "faster")])
def test_the_time_ratio_of_two_builds_is_the_true_one_on_a_drifting_host(
    tmp_path, monkeypatch, truth, verdict
):
    """The host slows by 2% with every run, and one run in 20 is held up tenfold."""
    random, runs = np.random.default_rng(1), itertools.count()

    class Simulated:
        def __init__(self, build):
            self.cost = {"base": 1, "new": truth}[build]

        def ask(self, request, timeout):
            if "iterations" not in request:
                return TimerAnswer()
            upset = 10 if (run := next(runs)) % 20 == 7 else 1
            return TimerAnswer(seconds=self.cost * upset * 1.02**run * random.lognormal(0, 0.005))

    monkeypatch.setattr(
        "mmas_bench.gate.revisions.started_timer", lambda build, _: nullcontext(Simulated(build))
    )
    study = load_study(write_study(tmp_path, runs=24))
    builds = [BuiltRevision(name, None, name) for name in ("base", "new")]
    compared, _ = compare_builds(builds, study, THRESHOLDS, Console(quiet=True))
    (row,) = compared.rows
    time = row.judgements[TIME]
    assert time.ratio.value == pytest.approx(truth, rel=0.01)
    assert time.ratio.low < truth < time.ratio.high
    assert time.verdict == verdict


@pytest.mark.slow
def test_a_revision_against_the_uncommitted_tree_leaves_the_checkout_untouched(tmp_path):
    checkout = tmp_path / "check out"
    for name in ("mmas_core", "benchmarks", "profiling", "reports"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("meson.build", "meson.options", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, checkout)

    def git(*words):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        return subprocess.check_output(["git", *identity, *words], cwd=checkout)

    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "base"]):
        git(*words)
    engine = checkout / "mmas_core" / "kernels" / "dense" / "dense_engine.pyx"
    engine.write_text(engine.read_text().replace("settings.beta", "0.0"))
    before = git("status", "--porcelain", "--ignored"), git("diff"), git("reflog")
    compared = cli(
        "compare",
        "HEAD",
        "--study",
        write_study(tmp_path, runs=6),
        "--json",
        "--out",
        tmp_path / "kept",
        cwd=checkout,
    )
    assert compared.returncode == 1, compared.stderr
    assert [row["quality_verdict"] for row in json.loads(compared.stdout)["rows"]] == ["worse"]
    assert (git("status", "--porcelain", "--ignored"), git("diff"), git("reflog")) == before
    (base, *_), (new, *_) = (read_records(tmp_path / "kept" / side) for side in ("base", "new"))
    assert base["build"]["commit"] == git("rev-parse", "HEAD").decode().strip()
    assert (new["build"]["commit"], bool(new["build"]["compiler"])) == (None, True)
    assert "nor a git revision" in cli("compare", "HEAD", "nowhere", cwd=checkout).stderr
