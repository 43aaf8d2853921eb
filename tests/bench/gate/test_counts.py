"""Instruction counts: Callgrind's files, and what the gate makes of the counts."""

import os
import platform
import shutil
import subprocess
from collections import Counter

import pytest

from fake_builds import THRESHOLDS, fake_build, gate
from mmas_bench.analysis.intervals import Estimate
from mmas_bench.gate import callgrind
from mmas_bench.gate.counting import check_can_count
from mmas_bench.gate.functions import counted_changes
from mmas_bench.gate.json_output import comparison_as_json
from mmas_bench.gate.metrics import INSTRUCTIONS, LENGTH, TIME
from mmas_bench.gate.verdicts import RowLabels, judged_row
from mmas_bench.study.file import load_study
from mmas_core import InputError
from support import write_study

WITH_COUNTS = THRESHOLDS | {INSTRUCTIONS: 0.5}

# `spin` is written in assembly, so that its count is known: 2 for each turn, and 1 to return.
LIBRARY = r"""
__asm__(".text; .globl spin; .type spin, @function; spin: dec %edi; jnz spin; ret;"
        ".size spin, .-spin");
void spin(int turns);
void twice(int turns) { spin(turns); spin(turns); }
"""
PROGRAM = """
void start_instrumenting(void), zero_counts(void), write_counts(void), twice(int);
int main(void) {
    twice(7);
    start_instrumenting();
    zero_counts(); twice(1000); write_counts();
    zero_counts(); twice(1010); write_counts();
}
"""


def test_counts_are_exact_and_cover_only_the_package_while_it_is_counted(tmp_path, valgrind):
    if platform.machine() != "x86_64":
        pytest.skip("the program is in x86-64 assembly")
    package = tmp_path / "a package"
    package.mkdir()
    (tmp_path / "library.c").write_text(LIBRARY)
    (tmp_path / "program.c").write_text(PROGRAM)
    library = package / "library.so"
    control = callgrind.compile_control(tmp_path)
    for command in (
        ["cc", "-shared", "-fPIC", "library.c", "-o", library],
        ["cc", "program.c", library, control, "-o", "program"],
        [*callgrind.command_prefix(), "./program"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True)

    first, second = (callgrind.read_counts(tmp_path, number, package) for number in (1, 2))
    changes = counted_changes(first, second)
    assert [change.function for change in changes] == ["spin", "twice"]
    assert (changes[0].base, changes[0].new) == (2 * 2001, 2 * 2021)
    assert changes[1].base == changes[1].new < 30  # without the cost of its calls
    assert callgrind.total(second) - callgrind.total(first) == 40


def test_a_function_that_only_one_side_has_counts_as_zero_on_the_other():
    def counts(**by_symbol):
        return {callgrind.Function("", name): Counter({1: n}) for name, n in by_symbol.items()}

    changes = counted_changes(counts(old=5, kept=100), counts(new=20, kept=99))
    assert [(change.function, change.base, change.new) for change in changes] == [
        ("new", 0, 20), ("old", 5, 0), ("kept", 100, 99),
    ]  # fmt: skip


def test_without_valgrind_the_error_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", os.fspath(tmp_path))
    assert not shutil.which("valgrind")
    with pytest.raises(InputError, match="apt install valgrind"):
        check_can_count()


@pytest.mark.parametrize(
    ("count", "time", "regressions"),
    [
        ((1.01, 1.01, 1.01), (1, 0.99, 1.01), [INSTRUCTIONS]),
        ((1.01, 1.01, 1.01), (1, 0.5, 2), [INSTRUCTIONS]),
        ((1.01, 1.01, 1.01), (0.9, 0.85, 0.95), []),  # as after adding a prefetch
        ((0.93, 0.93, 0.93), (1.1, 1.05, 1.15), [TIME]),  # as after removing one
        ((1.004, 1.004, 1.004), (1, 0.99, 1.01), []),
        ((1.2,), (1, 0.99, 1.01), []),  # the tours differ
    ],
)
def test_counts_stand_beside_times(count, time, regressions):
    ratios = {TIME: Estimate(*time), LENGTH: Estimate(1, 1, 1), INSTRUCTIONS: Estimate(*count)}
    row = judged_row(RowLabels("serial", "a", "portable", 1, 20), 8, ratios, WITH_COUNTS, 1)
    assert row.regressions == regressions


@pytest.mark.slow
def test_equal_code_counts_equally_and_other_tours_a_crash_and_a_lack_are_told(tmp_path, valgrind):
    changed = """
import ctypes, dataclasses, os
KERNELS = tuple(name for name in KERNELS if name != "serial")
_set_up, _run = Colony.__init__, Colony.run
def _changed(self, instance, settings):
    if settings.kernel == "vroulette2":
        os.abort()
    if settings.kernel == "candidates":
        settings = dataclasses.replace(settings, seed=settings.seed + 100)
    _set_up(self, instance, settings)
def _late(self, iterations):
    ctypes.CDLL(None).usleep(100_000)  # time.sleep can call the maths library, which is counted
    return _run(self, iterations)
Colony.__init__, Colony.run = _changed, _late
"""
    builds = [fake_build(tmp_path / "base"), fake_build(tmp_path / "another name", changed)]
    kernels = ["serial", "vroulette1", "vroulette2", "candidates", "focused"]
    study = load_study(write_study(tmp_path, contenders=kernels, isas=["portable"]))
    compared, _ = gate(builds, study, WITH_COUNTS, time_limit=0)
    answer = comparison_as_json(compared)
    rows = {row["algorithm"]: row for row in answer["rows"]}

    assert list(rows) == ["vroulette1", "candidates", "focused"]
    for kernel in ("vroulette1", "focused"):
        assert (rows[kernel]["instruction_ratio"], rows[kernel]["instruction_verdict"]) == (
            1,
            "same",
        )
        assert all(each["base"] == each["new"] > 0 for each in rows[kernel]["functions"])
    assert "vroulette1" in [each["function"] for each in rows["vroulette1"]["functions"]]
    assert rows["candidates"]["instruction_verdict"] == "inconclusive"
    assert any("The tours of candidates changed" in note for note in answer["notes"])
    assert any("has no serial" in note for note in answer["notes"])
    assert "killed by signal 6 (Aborted) under Valgrind" in answer["failures"][0]
