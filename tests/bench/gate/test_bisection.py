"""The search for the first bad commit, and the ranges of history that it gets."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from checkouts import Checkout
from mmas_bench.gate.bisection import BisectStep, CommitState, search
from mmas_bench.gate.git import RangeCommit, commits_between, find_revision
from support import cli


def line_of(count):
    return [RangeCommit(str(number), (str(number - 1),), "", "") for number in range(count)]


def searched(commits, bad, skipped=(), **options):
    def test(commit, _):
        if commit.hash in skipped:
            return BisectStep(commit, CommitState.SKIP, "it does not build")
        return BisectStep(commit, CommitState.BAD if commit.hash in bad else CommitState.GOOD)

    candidates, steps = search(commits, test, **options)
    return [commit.hash for commit in candidates], steps


@pytest.mark.parametrize("count", [1, 2, 15, 16, 17])
def test_a_line_of_commits_takes_logarithmically_many_steps(count):
    for first in range(count):
        found, steps = searched(line_of(count), {str(number) for number in range(first, count)})
        assert found == [str(first)]
        assert len(steps) <= math.ceil(math.log2(count))


@given(st.data())
def test_with_merges_and_skips_the_culprit_is_always_among_the_candidates(data):
    count = data.draw(st.integers(1, 14))
    commits = []
    for number in range(count):
        earlier = data.draw(st.sets(st.integers(-1, number - 1), min_size=1, max_size=2))
        commits.append(RangeCommit(str(number), tuple(map(str, earlier)), "", ""))
    commits.append(RangeCommit("last", tuple(commit.hash for commit in commits), "", ""))
    culprit = data.draw(st.sampled_from(commits)).hash
    bad = {culprit}
    for commit in commits:
        if bad.intersection(commit.parents):
            bad.add(commit.hash)
    skipped = data.draw(st.sets(st.sampled_from([commit.hash for commit in commits[:-1]])))

    assert searched(commits, bad)[0] == [culprit]
    found, steps = searched(commits, bad, skipped)
    assert culprit in found
    assert len({step.commit for step in steps}) == len(steps)


def test_a_skipped_commit_matters_only_next_to_the_culprit():
    bad = {"5", "6", "7"}
    assert searched(line_of(8), bad, skipped={"3", "6"})[0] == ["5"]
    assert searched(line_of(8), bad, skipped={"4"})[0] == ["4", "5"]
    assert len(searched(line_of(8), bad, skipped={"3"}, may_skip=False)[0]) == 8


def test_a_range_holds_the_descendants_of_the_good_commit_with_their_subjects(
    tmp_path, monkeypatch
):
    checkout = Checkout(tmp_path)
    root = checkout.commit("root")
    checkout.git("switch", "-qc", "older-branch")
    checkout.commit("from before the good commit")
    checkout.git("switch", "-q", "--detach", root)
    good = checkout.commit("good")
    odd = checkout.commit("commit 123 <b>%s\u2028“quoted”")
    empty = checkout.commit("")
    checkout.git("merge", "-q", "-m", "merge", "older-branch")

    monkeypatch.chdir(tmp_path)
    commits = commits_between(find_revision(good), find_revision("HEAD"))
    assert [commit.subject for commit in commits] == ["commit 123 <b>%s\u2028“quoted”", "", "merge"]
    assert [commit.parents[0] for commit in commits] == [good, odd, empty]

    for ends, words in (
        (["HEAD", good], "is not an ancestor of"),
        ([good, good], "is not an ancestor of"),
        ([good, "."], "commit your changes"),
        ([good, "--by", "speed"], "choose from time, quality, instructions"),
    ):
        refused = cli("bisect", *ends, cwd=tmp_path)
        assert (refused.returncode, words in refused.stderr) == (2, True), refused.stderr
