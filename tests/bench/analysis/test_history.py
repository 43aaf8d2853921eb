"""What changed in a history, on results with planted steps."""

import math

import numpy as np
import pandas as pd
import pytest

from asv_results import REFERENCE, benchmark, commit, git, hashes, repository, save_results
from mmas_bench.analysis.commits import Repository, find_repository, in_order_of_ancestry
from mmas_bench.analysis.history import load_history
from mmas_bench.analysis.history_changes import analyse_history
from mmas_results.history import Cause


def analysed(folder, commits, benchmarks):
    results = load_history(save_results(folder, commits, benchmarks))
    return analyse_history(results, find_repository([folder], set(commits)))


def noisy(*levels, seed=0):
    """Return six results at each level, with 1% of noise."""
    values = np.repeat(levels, 6)
    return values * np.random.default_rng(seed).normal(1, 0.01, len(values))


def test_a_rebased_commit_follows_its_parent_and_a_lost_one_keeps_its_date(tmp_path):
    git(tmp_path, "init", "--quiet")
    dates = ["2022-01-01", "2023-01-01", "2021-01-01"]
    commits = [commit(tmp_path, "change", date) for date in dates]
    results = pd.DataFrame({"commit": [*commits, "f" * 40], "date": [*dates, "2019-01-01"]})
    found = find_repository([tmp_path / "absent", tmp_path], set(results["commit"]))
    assert list(in_order_of_ancestry(results, found)["commit"]) == ["f" * 40, *commits]
    by_date = in_order_of_ancestry(results, Repository(tmp_path, {}))
    assert list(by_date["date"]) == sorted(results["date"])


def test_the_repository_is_found_through_asvs_settings(tmp_path):
    commits = repository(tmp_path / "code", ["First", "Zweite Änderung"])
    (tmp_path / "bench" / "results").mkdir(parents=True)
    settings = tmp_path / "bench" / "asv.conf.json"
    for text in ["{", "[]", '{"version": 1}']:
        settings.write_text(text)
        assert find_repository([tmp_path / "bench" / "results"], set(commits)).subjects == {}
    settings.write_text('{"version": 1, // a comment\n "repo": "../code"}')
    found = find_repository([tmp_path / "bench" / "results"], set(commits))
    assert list(found.subjects.values()) == ["First", "Zweite Änderung"]


def test_commits_are_counted_only_from_an_ancestor(tmp_path):
    line = repository(tmp_path, "abcd")
    git(tmp_path, "checkout", "--quiet", line[0])
    aside = commit(tmp_path, "aside")
    found = find_repository([tmp_path], {*line, aside})
    assert [found.count_commits(line[0], later) for later in line[1:]] == [1, 2, 3]
    assert found.count_commits(line[1], aside) is None
    assert found.count_commits(line[0], "f" * 40) is None


def test_a_slowdown_that_was_undone_is_two_findings_for_all_its_benchmarks(tmp_path):
    commits = hashes(18)
    benchmarks = {f"time_{seed}": benchmark(noisy(1, 1.2, 1, seed=seed)) for seed in range(3)}
    undone, made = analysed(tmp_path, commits, benchmarks).findings
    assert (made.commit.hash, undone.commit.hash) == (commits[6], commits[12])
    assert [step.ratio for step in made.steps] == pytest.approx([1.2] * 3, rel=0.02)
    assert [step.ratio for step in undone.steps] == pytest.approx([1 / 1.2] * 3, rel=0.02)
    assert {step.cause for step in made.steps} == {Cause.UNKNOWN}


def test_only_a_time_that_moves_as_the_reference_does_is_the_hosts(tmp_path):
    history = analysed(
        tmp_path,
        hashes(12),
        {
            REFERENCE: benchmark(noisy(1, 1.2)),
            "time_alike": benchmark(noisy(2, 2.44, seed=1)),
            "time_far_more": benchmark(noisy(1, 2, seed=2)),
            "time_opposite": benchmark(noisy(1.2, 1, seed=3)),
            "track_count": benchmark([100] * 6 + [120] * 6, "instructions"),
            "peakmem": benchmark(noisy(1, 1.2, seed=4), "bytes"),
        },
    )
    codes, hosts = history.findings
    assert {step.case.benchmark for step in hosts.steps} == {REFERENCE, "time_alike"}
    assert [step.cause for step in codes.steps] == [Cause.CODE] * 4


@pytest.mark.parametrize(("noise", "cause"), [(0.01, Cause.CODE), (0.5, Cause.UNKNOWN)])
def test_only_a_steady_reference_clears_the_host(tmp_path, noise, cause):
    reference = benchmark([1 - noise, 1 + noise] * 6)
    benchmarks = {REFERENCE: reference, "time_it": benchmark(noisy(1, 1.2))}
    (step,) = analysed(tmp_path, hashes(12), benchmarks).steps
    assert step.cause is cause


def test_every_change_of_a_count_is_a_step_even_between_two_commits(tmp_path):
    benchmarks = {
        "track_count": benchmark([10**9, 10**9 + 1], "instructions"),
        "time_it": benchmark([1, 2]),
    }
    history = analysed(tmp_path, hashes(2), benchmarks)
    assert [step.after - step.before for step in history.steps] == [1]
    assert [case.benchmark for case in history.untested] == ["time_it"]


def test_commits_without_a_result_are_suspects_too(tmp_path):
    commits = repository(tmp_path, "abcdef")
    del commits[3]
    counts = benchmark([5, 5, None, 6, 6], "instructions")
    (finding,) = analysed(tmp_path / "results", commits, {"track_count": counts}).findings
    assert (finding.previous_commit.subject, finding.commit.subject) == ("b", "e")
    assert finding.suspects == 3


def test_a_step_from_zero_has_no_ratio(tmp_path):
    benchmarks = {
        "track_rising": benchmark([0] * 4 + [0.5] * 4, "share"),
        "track_zero": benchmark([0] * 8, "share"),
    }
    (step,) = analysed(tmp_path, hashes(8), benchmarks).steps
    assert (step.before, step.after) == (0, 0.5)
    assert math.isnan(step.ratio)


def test_a_gap_is_to_the_optimum_or_else_to_the_shortest_tour(tmp_path):
    instances = ["lin318", "uniform-318", "berlin52"]  # the last has tours below its optimum
    lengths = [[42029 * 1.1, 500, 10], [42029 * 1.02, 400, 11]]
    benchmarks = {"track_length": benchmark(lengths, "tour length", instance=instances)}
    results = analysed(tmp_path, hashes(2), benchmarks).results
    assert list(results["gap_percent"]) == pytest.approx([10, 25, 0, 2, 0, 10])
    assert list(results["gap_to"]) == ["optimum", "shortest", "shortest"] * 2
