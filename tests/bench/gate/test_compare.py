import copy
import json
import re

import numpy as np
import pytest

from fabricated import SECONDS, save, series
from fake_builds import THRESHOLDS
from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.gate.folders import compare_folders
from mmas_bench.gate.metrics import TIME
from mmas_bench.gate.verdicts import Judgement
from support import cli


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
    assert "| vRoulette-2 | first | avx512 | 2 | 4 | 1.00" in compared.stdout
    assert "failed: crashed" in compared.stdout
    unlike = cli("compare", base, save(series(instances=["other"]), tmp_path / "unlike"))
    assert (unlike.returncode, unlike.stdout) == (2, "")
    assert "in common" in unlike.stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"compiler": "clang 14.0.6"}, "gcc 12.2.0 built the base, and clang 14.0.6 built the new"),
        ({"flags": "-O2; avx2: -mavx2"}, "base has `-O3` and only the new version has `-O2`"),
        ({}, None),
        ({"compiler": None, "flags": None}, None),
    ],
)
def test_folders_say_when_they_were_compiled_differently(tmp_path, change, words):
    def folder(name, build):
        records = series()
        for record in records:
            record["build"] = record["build"] | build
        return save(records, tmp_path / name)

    usual = {"compiler": "gcc 12.2.0", "flags": "-O3; avx2: -mavx2"}
    compared = cli("compare", folder("base", usual), folder("new", usual | change), "--json")
    on_compilers = [note for note in json.loads(compared.stdout)["notes"] if "compiler" in note]
    assert [words in note for note in on_compilers] == ([True] if words else [])


def test_folders_list_the_instruction_sets_that_their_host_lacks(tmp_path):
    records = series()
    for record in records:
        record["host"] = record["host"] | {"isas": ["avx2", "portable"]}
    folder = save(records, tmp_path / "folder")
    answer = json.loads(cli("compare", folder, folder, "--json").stdout)
    assert answer["not_run"] == ["avx512"]
    assert any("No code for avx512 was run" in note for note in answer["notes"])


@pytest.mark.parametrize(
    "options",
    [["--instructions"], ["--kernel", "serial"], ["--threads", 1], ["--new-env", "CC=cc"]],
)
def test_an_option_for_revisions_is_refused_with_folders(tmp_path, options):
    folder = save(series(), tmp_path / "folder")
    refused = cli("compare", folder, folder, *options)
    assert refused.returncode == 2
    assert f"{options[0]} is for revisions" in refused.stderr


@pytest.mark.parametrize("command", ["compare", "bisect"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--kernel", "vroulete1"], "did you mean 'vroulette1'"),
        (["--threads", 0], "--threads must be"),
        (["--new-env", "clang"], "takes NAME=VALUE"),
        (["--base-env", "CFLAGS=-O2", "--base-env", "CFLAGS=-g"], "gives CFLAGS twice"),
        (["--new-env", "CC=no-such-compiler"], "cannot start the C compiler 'no-such-compiler'"),
        (["--time-limit", -1], "--time-limit"),
    ],
)
def test_a_bad_option_is_refused_before_any_build(tmp_path, command, options, words):
    refused = cli(command, "HEAD~1", "HEAD", *options, cwd=tmp_path)
    assert refused.returncode == 2
    assert words in refused.stderr
