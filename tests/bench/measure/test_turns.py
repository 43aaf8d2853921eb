import contextlib
import json
import math
import os
import subprocess
import sys
import time
from dataclasses import dataclass, field, replace

import numpy as np
import psutil
import pytest

from mmas_bench.contenders.job import Job
from mmas_bench.contenders.turn_clock import TurnClock
from mmas_bench.measure import runner
from mmas_bench.measure.rounds import RunInTurns, run_in_turns
from mmas_bench.measure.series import new_header
from mmas_bench.measure.turns import take_turns
from mmas_bench.records.run import Run
from mmas_bench.records.settings import RunSettings
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import load_instance
from support import COMMAND, is_alive, mock_acotsp, wait_until, write_study


@dataclass
class Simulated:
    """Does a unit of work a turn, on a host whose speed follows the count of all turns."""

    name: str
    work: int
    log: list
    done: list = field(default_factory=list)

    @property
    def progress(self):
        return (len(self.done) + 0.5) / self.work if len(self.done) < self.work else math.inf

    def take_turn(self):
        self.done.append(len(self.log))
        self.log.append(self.name)


def test_equal_sides_alternate_in_the_order_that_cancels_a_trend():
    log = []
    take_turns([Simulated("A", 4, log), Simulated("B", 4, log)])
    assert "".join(log) == "ABBAABBA"


def test_unequal_sides_meet_the_same_drift():
    log = []
    sides = [Simulated(name, work, log) for name, work in zip("ABC", (300, 75, 20), strict=True)]
    take_turns(sides)
    seconds = 1 + 0.5 * np.sin(np.arange(len(log)) / 40) + np.linspace(0, 1, len(log))
    assert [seconds[side.done].mean() for side in sides] == pytest.approx(
        [seconds.mean()] * 3, rel=0.01
    )


def test_the_clock_leaves_out_what_the_harness_says_was_frozen(tmp_path, monkeypatch):
    readings = iter([10, 25, 25.5])
    monkeypatch.setattr(time, "perf_counter", lambda: next(readings))
    harness, process = TurnClock(tmp_path), TurnClock(tmp_path)
    assert process() == 10
    harness.add_frozen(12)
    assert process() == 13
    harness.add_frozen(1)  # it ran on for a moment, and time never goes back
    assert process() == 13


def entry(code, timeout=60):
    settings = RunSettings(contender="any", iterations=1, parameters={"threads": 1, "seed": 1})
    run = Run(instance=load_instance("uniform-8"), settings=settings)
    job = Job([sys.executable, "-S", "-uc", f"print('go')\n{code}"], start_after="go")
    return RunInTurns(run, job, expected_seconds=0.2, timeout=timeout)


def test_one_process_runs_at_a_time_and_each_has_many_turns():
    code = """import time
time.sleep(0.3)  # until it has been frozen
moments = []
while time.process_time() < 0.3:
    sum(range(9999))
    moments.append(time.monotonic())
print(moments)"""
    outputs = run_in_turns([entry(code), entry(code)])
    moments = [json.loads(output.text.removeprefix("go")) for output in outputs]
    sides = [side for _, side in sorted((at, n) for n, each in enumerate(moments) for at in each)]
    changes = np.count_nonzero(np.diff(sides))
    assert 4 <= changes < len(sides) / 10  # at once, they would alternate at nearly every moment


def test_a_crash_or_a_hang_fails_that_run_alone():
    entries = [entry("raise SystemExit('no')"), entry("while 1: pass", 0.5), entry("print('done')")]
    missing = entries[0]._replace(job=Job(["/no/such/program"]))
    crashed, hung, fine, absent = run_in_turns([*entries, missing])
    assert "status 1: no" in str(crashed)
    assert "still running after 0.5 s" in str(hung)
    assert fine.text == "go\ndone\n"
    assert "could not be started" in str(absent)


def test_a_kernels_time_leaves_out_the_turns_of_the_others(tmp_path):
    study = write_study(tmp_path, contenders=["vroulette1", "vroulette2"], iterations=3000, runs=1)
    plan = make_plan(load_study(study), mock_acotsp(tmp_path))
    entries = [
        runner.Runner(plan, new_header(plan))._prepare_for_turns(run) for run in plan.runs[1:]
    ]
    outputs = run_in_turns(entries)
    for each, output in zip(entries, outputs, strict=True):
        own = plan.contenders["vroulette1"].read(each.run, output).measurements.wall_seconds
        assert 0 < own <= output.wall_seconds  # which is the sum of its turns and its set-up


def test_a_repeated_run_gives_the_tour_of_a_whole_one(tmp_path):
    plan = make_plan(load_study(write_study(tmp_path, baseline="serial", runs=1)))
    host = runner.Runner(plan, new_header(plan))
    in_turns = host.attempt(plan.runs)
    whole = [host.attempt([run])[0] for run in plan.runs]
    (repeated,) = host.attempt([replace(plan.runs[1], repeats=3)])
    assert [r.method for r in in_turns + whole] == ["short-turns"] * 2 + ["whole-runs"] * 2
    assert [r.measurements.length for r in in_turns] == [r.measurements.length for r in whole]
    assert (repeated.repeats, repeated.tour) == (3, whole[1].tour)


def test_runs_that_do_not_fit_in_memory_together_are_whole_and_say_so(tmp_path, monkeypatch):
    monkeypatch.setattr("mmas_bench.measure.rounds.usable_memory", lambda: 1e8)
    plan = make_plan(load_study(write_study(tmp_path, baseline="serial", runs=1)))
    records = runner.Runner(plan, new_header(plan)).attempt(plan.runs)
    assert [(record.status, record.method) for record in records] == [("ok", "whole-runs")] * 2


def test_no_frozen_process_outlives_a_killed_harness(tmp_path):
    study = write_study(tmp_path, baseline="serial", iterations=10**7)
    seconds_when_first_frozen, pids = {}, set()
    with subprocess.Popen(
        [*COMMAND, "run", study, "--out", tmp_path], stderr=subprocess.DEVNULL
    ) as harness:

        def under_way():
            """Return whether both runs have been frozen, and have had some turns since."""
            for child in psutil.Process(harness.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):  # it has ended meanwhile
                    if '"takes_turns": true' not in " ".join(child.cmdline()):
                        continue
                    seconds = child.cpu_times().user
                    if child.status() == psutil.STATUS_STOPPED:
                        seconds_when_first_frozen.setdefault(child.pid, seconds)
                    if seconds > seconds_when_first_frozen.get(child.pid, math.inf) + 0.1:
                        pids.add(child.pid)
            return len(pids) == 2

        try:
            wait_until(under_way)
        finally:
            os.kill(harness.pid, 9)
    wait_until(lambda: not any(map(is_alive, pids)), seconds=10)
