"""Programs of known behaviour, and Cachegrind, as oracles."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from mmas_core import available_isas
from mmas_profiling.caches import l1_geometry
from mmas_profiling.interface import L1_HIT_RATIO, THREAD_USAGE, VECTOR_INTENSITY
from mmas_profiling.trace import Trace
from support import cli, profiled

MARKED = {"start_after": "begin", "stop_at": "end"}
traced = pytest.mark.usefixtures("can_trace")


def require(isa):
    if isa not in available_isas():
        pytest.skip(f"this CPU cannot run {isa}")


@traced
@pytest.mark.parametrize(
    ("kind", "isa", "lanes"),
    [
        ("512", "avx512", 16),
        ("double", "avx512", 8),
        ("256", "avx2", 8),
        ("scalar", "portable", 1),
        ("masked", "avx512", 4),
    ],
)
def test_vector_intensity(program, kind, isa, lanes):
    require(isa)
    reading = profiled([program("vector"), kind], {VECTOR_INTENSITY: Trace()})[VECTOR_INTENSITY]
    assert reading.value == pytest.approx(lanes, rel=0.05)
    assert reading.low <= reading.value <= reading.high
    assert not reading.modelled


@traced
@pytest.mark.parametrize(
    ("pattern", "kib", "prefetching", "plain"),
    [
        ("chase", 8, (0.99, 1), (0.99, 1)),
        ("chase", 65536, (0, 0.1), (0, 0.1)),
        ("stream", 65536, (0.99, 1), (0, 0.1)),
        ("gather", 65536, (0.64, 0.69), (0.64, 0.69)),
    ],
)
def test_hit_ratio(program, pattern, kib, prefetching, plain):
    require("avx512" if pattern == "gather" else "portable")
    command = [program("memory"), pattern, kib]
    reading = profiled(command, {L1_HIT_RATIO: Trace()}, **MARKED, expected_seconds=1)[L1_HIT_RATIO]
    assert prefetching[0] <= reading.value <= prefetching[1]
    assert plain[0] <= reading.details["without_prefetching"] <= plain[1]
    assert reading.modelled
    low, plain, high = (reading.details[f"without_prefetching{e}"] for e in ("_low", "", "_high"))
    assert 0 <= low <= plain <= high <= 1


@pytest.mark.parametrize("style", ["pthread", "openmp"])
@pytest.mark.parametrize(("ratio", "low", "high"), [(1, 0.95, 1), (3, 0.62, 0.72)])
def test_thread_usage(program, style, ratio, low, high, monkeypatch):
    monkeypatch.setenv("OMP_WAIT_POLICY", "active")
    done = cli("profile", "--source", "perf", "--json", "--", program("threads"), style, ratio)
    reading = json.loads(done.stdout)[THREAD_USAGE]
    assert low <= reading["value"] <= high
    assert reading["details"]["threads"] == 2


@traced
def test_stepping_does_not_count_as_a_threads_work(program):
    command = [program("threads"), "pthread", 3]
    readings = profiled(command, {L1_HIT_RATIO: Trace()}, expected_seconds=3)
    assert readings[L1_HIT_RATIO].details["windows"] >= 2
    assert readings[THREAD_USAGE].value == pytest.approx(2 / 3, abs=0.05)


@traced
@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("valgrind"), reason="needs valgrind")
@pytest.mark.parametrize("kernel", ["vroulette1", "vroulette2"])
def test_the_plain_model_agrees_with_cachegrind(tmp_path, kernel, monkeypatch):
    require("avx2")
    monkeypatch.setattr("mmas_profiling.trace.sampler._CACHE_WINDOWS", 40)  # less sampling error
    # Construction alone, which is what is read from Cachegrind.
    script = (
        "import sys, time; from mmas_core import *\n"
        f"settings = Settings(kernel={kernel!r}, isa='avx2', threads=1, alpha=0, ants=64)\n"
        "colony = Colony(load_instance('uniform-1002'), settings)\n"
        "print('begin', flush=True)\n"
        "for _ in range(int(sys.argv[1])): colony.construct()\n"
        "print('end', flush=True); time.sleep(0.1)"
    )
    sets, ways, line = l1_geometry()
    counts = tmp_path / "counts"
    cachegrind = [
        "valgrind",
        "--tool=cachegrind",
        "--cache-sim=yes",
        f"--cachegrind-out-file={counts}",
    ]
    python = [sys.executable, "-P", "-c", script]
    subprocess.run(
        [*cachegrind, f"--D1={sets * ways * line},{ways},{line}", *python, "1"], check=True
    )
    construction_rows = re.findall(
        rf"^fn=(?:{kernel}|.*RowEngine_(?:build_part|change_ant).*|.*_finish_tour.*)\n((?:\d.*\n)+)",
        counts.read_text(),
        re.M,
    )
    _, _, _, _, reads, read_misses, _, writes, write_misses, _ = np.loadtxt(
        "".join(construction_rows).splitlines()
    ).sum(axis=0)
    reading = profiled([*python, 30], {L1_HIT_RATIO: Trace()}, **MARKED, expected_seconds=0.3)[
        L1_HIT_RATIO
    ]
    expected = 1 - (read_misses + write_misses) / (reads + writes)
    modelled = reading.details["without_prefetching"]
    sampling_margin = modelled - reading.details["without_prefetching_low"]
    print(f"Cachegrind {expected:.1%}, model {modelled:.1%} ± {sampling_margin:.1%}")
    assert sampling_margin < 0.1, "the reading is too rough to check the model"
    assert modelled == pytest.approx(expected, abs=0.02 + sampling_margin)
