"""Running a changed study in its folder does only what is new, and reports on all of it."""

import json
import math
import shutil
from collections import Counter
from statistics import fmean

import pandas as pd
import pytest

from mmas_bench import load_results
from mmas_bench.analysis.results import analyse
from mmas_bench.records.journal import load_records
from mmas_results import notes
from support import EMPTY_IMAGES, cli, read_records, write_study

# Each call adds a line to calls.log, which is the oracle for what was run.
SOLVER = """
import numpy as np
def solve(instance, seed, iterations=None, seconds=None, shift=0):
    print({name!r}, instance.name, seed, shift, file=open("calls.log", "a"))
    if {fails}:
        raise ValueError("no luck")
    return np.random.default_rng(seed + shift + {version}).permutation(instance.cities)
"""


class Bench:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        for name in "abz":
            self.save(name)

    def save(self, name, version=0, fails=False):
        text = SOLVER.format(name=name, version=version, fails=fails)
        (self.folder / f"{name}.py").write_text(text)

    def run(self, names, *options, status=0, **keys):
        """Run the study, and return the calls that it made and what it printed."""
        solvers = {name: {"function": f"{name}.py:solve"} for name in names}
        if "shift" in keys:
            solvers["a"]["parameters"] = {"shift": keys.pop("shift")}
        defaults = {"contenders": None, "baseline": "none", "instances": ["uniform-8"]}
        study = write_study(self.folder, solvers=solvers, **(defaults | keys))
        log = self.folder / "calls.log"
        log.write_text("")
        done = cli("run", study, "--out", self.out, "--no-report", *options)
        assert done.returncode == status, done.stderr
        return sorted(log.read_text().splitlines()), done.stderr

    def series(self):
        (series,) = analyse(load_records([self.out], print), print)
        return series

    def counted(self):
        runs = load_results(self.out)
        return runs[~runs["is_superseded"]]


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def calls(name, seeds=(1, 2), instance="uniform-8", shift=0):
    return [f"{name} {instance} {seed} {shift}" for seed in seeds]


def test_a_new_contender_instance_run_or_value_is_all_that_runs(bench):
    bench.run("a")
    stored = (bench.out / "runs.jsonl").read_bytes()

    made, said = bench.run("ab")
    assert made == calls("b")
    assert "To run: b, 2 runs because it is new." in said

    made, said = bench.run("ab", runs=3)
    assert made == calls("a", [3]) + calls("b", [3])
    assert "To run: a, 1 run with further seeds." in said

    keys = {"runs": 3, "instances": ["uniform-9", "uniform-8"]}
    made, said = bench.run("ab", **keys)
    assert made == calls("a", [1, 2, 3], "uniform-9") + calls("b", [1, 2, 3], "uniform-9")
    assert "3 runs on new or changed instances" in said

    assert bench.run("ab", **keys)[0] == []
    assert (bench.out / "runs.jsonl").read_bytes().startswith(stored)
    assert len(read_records(bench.out)) == len(bench.counted()) == 12
    series = bench.series()
    assert series.summary["runs"].tolist() == [3] * 4
    assert not [note for note in series.notes if isinstance(note, notes.Unfinished)]


def test_a_further_value_of_a_parameter_leaves_the_others_alone(bench):
    bench.run("a", shift=[5])
    assert bench.run("a", shift=[7, 5])[0] == calls("a", shift=7)
    assert sorted(bench.series().summary["label"]) == ["a (shift 5)", "a (shift 7)"]


def test_an_edited_function_runs_again_and_its_older_runs_count_in_nothing(bench):
    bench.run("ab")
    older = bench.counted().query("algorithm == 'a'")["length"].tolist()
    bench.save("a", version=100)
    made, said = bench.run("ab")
    assert made == calls("a")
    assert "a, 2 runs because its code, data or command has changed" in said
    assert "no longer counted: 2 runs of a" in said

    runs = load_results(bench.out).query("algorithm == 'a'")
    assert runs[runs["is_superseded"]]["length"].tolist() == older
    newer = runs[~runs["is_superseded"]]["length"]
    series = bench.series()
    (row,) = series.summary.query("algorithm == 'a'").to_dict("records")
    assert (row["runs"], row["mean_length"]) == (2, newer.mean())
    assert newer.mean() != fmean(older)
    assert notes.RunsRetired("a", 2, 0) in series.notes


def test_a_removed_contender_leaves_the_report_and_can_come_back(bench):
    bench.run("ab")
    assert bench.run("a")[0] == []
    assert bench.series().summary["algorithm"].tolist() == ["a"]
    assert len(load_results(bench.out)) == 4
    assert bench.run("ab")[0] == []
    assert sorted(bench.series().summary["algorithm"]) == ["a", "b"]


def test_redo_forces_one_contender_whose_older_runs_never_return(bench):
    bench.run("ab", runs=3)
    assert bench.run("ab", "--redo", "b")[0] == calls("b")
    assert bench.run("ab")[0] == []
    assert bench.run("ab", runs=3)[0] == calls("b", [3])
    made, said = bench.run("ab", "--redo", "c", status=2)
    assert made == []
    assert "--redo" in said


def test_a_kept_failure_is_retried_only_when_asked(bench):
    bench.save("a", fails="seed == 2 and not __import__('os').path.exists('fixed')")
    bench.run("a", status=1)
    assert bench.run("ab", status=1)[0] == calls("b")
    (bench.folder / "fixed").touch()
    assert bench.run("ab", "--retry-failed")[0] == calls("a", [2])
    assert notes.RunsRetired("a", 1, 1) in bench.series().notes


def test_a_speedup_pairs_only_runs_of_one_invocation(bench):
    bench.run("az", baseline="z")
    made, said = bench.run("abz", baseline="z")
    assert made == calls("b") + calls("z")
    assert "z, 2 runs again, because a speed-up needs runs that were timed together" in said

    # On the second day the host is 100 times as slow. Each contender is twice as fast as z.
    lines = read_records(bench.out)
    for number, record in enumerate(lines):
        seconds = 2 if record["settings"]["contender"] == "z" else 1
        record["measurements"]["seconds_per_iteration"] = seconds * (100 if number >= 4 else 1)
    (bench.out / "runs.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    series = bench.series()
    assert series.table1["speedup"].tolist() == pytest.approx([2, 2])
    assert series.summary["runs"].tolist() == [2, 2, 2]  # no seed of the baseline counts twice
    assert any(isinstance(note, notes.TimedOnSeveralOccasions) for note in series.notes)
    assert bench.counted()["is_only_for_speedups"].sum() == 2

    assert bench.run("abz", baseline="z")[0] == []
    assert bench.run("abz", baseline="z", runs=3)[0] == [f"{name} uniform-8 3 0" for name in "abz"]
    assert bench.series().table1["speedup_low"].notna().all()


def test_a_changed_baseline_takes_every_contender_with_it(bench):
    bench.run("az", baseline="z")
    assert bench.run("az", "--redo", "z", baseline="z")[0] == calls("a") + calls("z")


def test_a_new_thread_count_is_timed_together_with_the_others(tmp_path):
    for threads in ([1], [1, 2]):
        study = write_study(tmp_path, threads=threads, baseline="none")
        assert cli("run", study, "--out", tmp_path, "--no-report").returncode == 0
    (series,) = analyse(load_records([tmp_path], print), print)
    assert math.isfinite(series.table1["thread_scaling"].item())
    assert Counter(load_results(tmp_path)["is_superseded"]) == {False: 4, True: 2}


def test_at_equal_time_the_report_says_that_contenders_ran_at_different_times(bench):
    budget = {"iterations": None, "seconds": 0.5}
    bench.run("az", baseline="z", **budget)
    bench.run("az", baseline="z", runs=3, **budget)
    kinds = {type(note) for note in bench.series().notes}
    assert notes.EqualTimeOnSeveralOccasions not in kinds
    assert bench.run("abz", baseline="z", runs=3, **budget)[0] == calls("b", [1, 2, 3])
    done = cli("report", bench.out, "--out", bench.folder / "report", patches=EMPTY_IMAGES)
    assert "The contenders ran at different times: " in done.stdout
    assert len(pd.read_csv(bench.folder / "report" / "ranking.csv")) == 3


def test_a_dry_run_says_what_is_new_and_writes_nothing(bench):
    bench.run("a")
    stored = (bench.out / "runs.jsonl").read_bytes()
    made, said = bench.run("ab", "--dry-run")
    assert made == []
    assert "To run: b, 2 runs because it is new." in said
    assert (bench.out / "runs.jsonl").read_bytes() == stored


def test_an_interrupted_change_goes_on_where_it_was(bench):
    bench.run("az", baseline="z")
    bench.run("abz", baseline="z")
    lines = (bench.out / "runs.jsonl").read_text().splitlines(keepends=True)
    (bench.out / "runs.jsonl").write_text("".join(lines[:-1]))
    assert notes.Unfinished(5, 6) in bench.series().notes
    assert bench.run("abz", baseline="z")[0] == calls("b", [2]) + calls("z", [2])
    assert bench.series().table1["runs"].tolist() == [2, 2]


def test_another_host_or_an_unrelated_study_is_still_refused(bench, monkeypatch):
    bench.run("a")
    other = shutil.copy(write_study(bench.folder), bench.folder / "other.toml")
    assert "another study" in cli("run", other, "--out", bench.out).stderr
    monkeypatch.setenv("MMAS_BENCH_HOST", "elsewhere")
    assert "another host" in bench.run("ab", status=2)[1]
    assert len(read_records(bench.out)) == 2


def folders(bench, *studies):
    """Run each study in a folder of its own, and report on all. Return what that printed."""
    outs = []
    for number, (names, keys) in enumerate(studies):
        bench.out = bench.folder / f"out{number}"
        bench.save("a", version=keys.pop("version", 0))
        bench.run(names, **keys)
        outs.append(bench.out)
    done = cli("report", *outs, "--out", bench.folder / "report", patches=EMPTY_IMAGES)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_comparable_folders_are_ranked_together_without_a_speedup(bench):
    said = folders(bench, ("az", {"baseline": "z"}), ("bz", {"baseline": "z"}))
    assert "Series 1 and 2, ranked together" in said
    summary = pd.read_csv(bench.folder / "report" / "summary.csv")
    assert dict(zip(summary["algorithm"], summary["runs"], strict=True)) == dict.fromkeys("azb", 2)
    assert len(pd.read_csv(bench.folder / "report" / "ranking.csv")) == 3
    assert len(pd.read_csv(bench.folder / "report" / "ranking-2.csv")) == 2
    assert "speedup" not in pd.read_csv(bench.folder / "report" / "overview.csv")


def test_two_versions_of_one_solver_are_ranked_under_two_names(bench):
    folders(bench, ("a", {}), ("a", {"version": 100}))
    labels = pd.read_csv(bench.folder / "report" / "ranking.csv")["label"]
    assert sorted(labels) == ["a of series 1", "a of series 2"]


def test_a_copy_from_before_an_edit_is_ranked_beside_the_edited_solver(bench):
    bench.run("a")
    before = shutil.copytree(bench.out, bench.folder / "before")
    bench.save("a", version=100)
    bench.run("a")

    done = cli("report", before, bench.out, "--out", bench.folder / "report", patches=EMPTY_IMAGES)

    assert done.returncode == 0, done.stderr
    summary = pd.read_csv(bench.folder / "report" / "summary.csv").set_index("label")
    assert summary["mean_length"].to_dict() == {
        "a of series 1": load_results(before)["length"].mean(),
        "a of series 2": bench.counted()["length"].mean(),
    }


def test_folders_that_differ_are_told_apart_and_the_report_says_how(bench):
    unlike = [{"iterations": 4}, {"seed": 7}, {"instances": ["uniform-9"]}]
    said = folders(bench, ("a", {}), *[("b", keys) for keys in unlike])
    assert "differ in the budget (4 iterations, against 3 iterations)." in said
    assert "differ in the seeds (7 to 8, against 1 to 2)." in said
    assert "differ in the instances (uniform-9, against uniform-8)." in said
    assert not (bench.folder / "report" / "ranking.csv").exists()
