"""Hot spots, on a program whose time is shared out in a known way."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from mmas_profiling.spots.names import plain_name
from mmas_profiling.spots.running import ProcessSampler
from mmas_profiling.trace import Trace
from support import NO_CACHE_MODEL, cli

SOURCE = (Path(__file__).parent / "programs" / "spots.c").read_text().splitlines()
EXPECTED = {"wide": (0.6, 4), "narrow": (0.3, 1), "whole": (0.1, None)}
traced = pytest.mark.usefixtures("can_trace")


def profiled(*words, patches=NO_CACHE_MODEL):
    done = cli("profile", "--json", *words, patches=patches)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_known(spots):
    for spot, (share, lanes) in zip(spots, EXPECTED.values(), strict=False):
        assert spot["share"] == pytest.approx(share, abs=0.05)
        assert spot["share_low"] < spot["share"] < spot["share_high"]
        assert spot["vector_intensity"] == (lanes and pytest.approx(lanes, rel=0.1))


@traced
@pytest.mark.parametrize(
    ("flags", "threads", "patches"),
    [("-g -pie -fPIE", 1, None), ("-gdwarf-4 -no-pie", 1, NO_CACHE_MODEL), ("-g", 2, None)],
    ids=["position-independent", "DWARF 4 at a fixed address", "two threads"],
)
def test_shares_lanes_and_lines(program, flags, threads, patches):
    """The cases with a cache model show that its long windows do not distort the shares."""
    spots = profiled("--", program("spots", *flags.split()), threads, patches=patches)["hot_spots"]
    assert [spot["function"] for spot in spots[:3]] == list(EXPECTED)
    assert_known(spots)
    for spot in spots[:3]:
        file, line = spot["location"].split(":")
        assert (file, f" {spot['function']}(void) {{" in SOURCE[int(line) - 1]) == ("spots.c", True)
        assert spot["file"] == "spots.c"
        assert spot["seconds_low"] < spot["seconds"] < spot["seconds_high"]
        hottest = spot["lines"][0]  # Each function is written on one line.
        assert (hottest["location"], hottest["inlined_function"]) == (spot["location"], None)
        assert hottest["seconds"] == pytest.approx(spot["seconds"])


@traced
def test_a_running_process_is_sampled_only_within_the_contexts(program):
    """The program's own CPU clock says how long it worked on each request."""
    command = program("inlined", "-g")
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def work():
            process.stdin.write(b"\n")
            process.stdin.flush()
            return float(process.stdout.readline())

        sampler = ProcessSampler(process.pid, expected_seconds=0.2)
        seconds = 0
        for _ in range(2):
            work()
            with sampler:
                seconds += work()
    samples = sampler.samples
    assert (process.returncode, sampler.obstacle) == (0, None)
    assert 1 <= samples.effective_size <= len(samples.taken)
    assert 0.6 * seconds < samples.total_seconds < 1.1 * seconds
    hottest = max(samples.seconds_by_function, key=samples.seconds_by_function.get)
    assert hottest.name == "sum_of_roots"


@traced
def test_a_process_that_has_ended_gives_a_reason():
    with subprocess.Popen(["true"]) as process:
        pass
    with ProcessSampler(process.pid) as sampler:
        pass
    assert (sampler.samples.taken, bool(sampler.obstacle)) == ([], True)


def test_a_host_that_cannot_sample_gives_its_reason(monkeypatch):
    monkeypatch.setattr(Trace, "obstacle", lambda _: "ptrace is refused")
    with ProcessSampler(os.getpid()) as sampler:
        pass
    assert (sampler.samples.taken, sampler.obstacle) == ([], "ptrace is refused")


@traced
def test_a_shared_library_under_a_shell(program):
    library = program("spots", "-DLIBRARY", "-shared", "-fPIC")
    command = program("spots", "-DLINKED", library)
    spots = profiled("--", "sh", "-c", '"$0"; true', command)["hot_spots"]
    assert [spot["function"] for spot in spots[:3]] == list(EXPECTED)
    assert_known(spots)
    assert re.fullmatch(r"spots\+0x[0-9a-f]+", spots[1]["location"])


@traced
def test_stripped_code_is_named_by_file_and_offset(program, tmp_path):
    subprocess.run(["strip", program("spots"), "-o", tmp_path / "bare"], check=True)
    symbols = subprocess.run(["nm", program("spots")], capture_output=True, text=True).stdout
    starts = [int(re.search(rf"(\w+) . {name}\n", symbols)[1], 16) for name in EXPECTED]
    spots = profiled("--", tmp_path / "bare")["hot_spots"]
    assert [spot["function"] for spot in spots[:3]] == [f"bare+{start:#x}" for start in starts]
    assert_known(spots)


@traced
def test_the_hottest_loop_and_the_folded_samples(program, tmp_path):
    answer = profiled("--loop", "--folded", tmp_path / "folded", "--", program("spots"))
    listed = answer["hot_loop"]["instructions"]
    assert [(each["text"].split()[0], each["active_lanes"]) for each in listed] == [
        ("addps", 4), ("dec", None), ("jne", None),
    ]  # fmt: skip
    assert sum(each["share"] for each in listed) == pytest.approx(0.6, abs=0.05)
    stacks = dict(line.rsplit(" ", 1) for line in (tmp_path / "folded").read_text().splitlines())
    share = int(stacks["spots;wide"]) / sum(map(int, stacks.values()))
    assert share == pytest.approx(answer["hot_spots"][0]["share"], abs=1e-3)


@traced
@pytest.mark.slow  # it needs its two cores to itself
def test_a_short_phase_between_barriers_on_every_core(program):
    cpus = sorted(os.sched_getaffinity(0))[:2]
    answer = subprocess.run(
        ["taskset", "-c", ",".join(map(str, cpus)), sys.executable, "-P", "-m", "mmas_bench",
         "profile", "--json", "--", "env", "GOMP_SPINCOUNT=1000000", program("phases")],
        capture_output=True, check=True,
    )  # fmt: skip
    shares = {spot["function"]: spot["share"] for spot in json.loads(answer.stdout)["hot_spots"]}
    assert shares["brief"] / (shares["brief"] + shares["lasting"]) == pytest.approx(0.1, abs=0.03)


@traced
def test_a_cython_module():
    script = (
        "import numpy\n"
        "from mmas_core.kernels.search.spanning import tree_among\n"
        "random = numpy.random.default_rng(1)\n"
        "edges = random.integers(1, 1000, (100_000, 2), dtype='int32')\n"
        "costs = random.integers(1000, size=len(edges))\n"
        "print('go', flush=True)\n"
        "for _ in range(400): tree_among(edges, costs, 1000)"
    )
    command = sys.executable, "-P", "-c", script
    done = cli("profile", "--loop", "--start-after", "go", "--", *command, patches=NO_CACHE_MODEL)
    assert re.search(r"─\nspanning\.tree_among +spanning\.pyx:\d+ ", done.stdout)
    assert "The hottest loop, in spanning.tree_among" in done.stdout


@pytest.mark.parametrize(
    ("symbol", "name"),
    [
        ("work._omp_fn.0", "work"),
        ("search.constprop.0.cold", "search"),
        ("__pyx_f_9mmas_core_7kernels_4rows_10row_engine_9RowEngine_seat", "RowEngine.seat"),
        ("__pyx_pw_6solver_13two_opt", "solver.two_opt"),
        ("__pyx_pf_6solver_4Ants_2__call__.isra.0", "Ants.__call__"),
        ("__pyx_fuse_1__pyx_f_6solver_scan", "solver.scan"),
        ("_Znonsense", "_Znonsense"),
    ],
)
def test_a_symbol_gets_its_authors_name(symbol, name):
    assert plain_name(symbol) == name
