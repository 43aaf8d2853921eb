"""`compare` and `bisect` on real commits of the kernels, and the workspace that builds them."""

import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from checkouts import Checkout
from mmas_bench.gate.build_wheel import mirror
from support import cli, read_records, write_study

ROOT = Path(__file__).parents[3]
PORTABLE = "mmas_core/kernels/rows/portable.c"
HEURISTIC = "mmas_core/kernels/dense/matrices.py"
EXTRA_WORK = "    for (volatile int waste = 0; waste < 100; waste++) {}\n"

# "a" and "b" can each be a file or a folder.
TREES = st.dictionaries(st.sampled_from(["a", "a/b", "b", "b/c/d", "e"]), st.binary(max_size=1))


def files_in(folder):
    return {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}


@given(st.lists(TREES, min_size=1, max_size=3))
def test_a_mirror_equals_its_source_and_only_changed_files_get_a_new_time(trees):
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "copy")
        before = {}
        for number, tree in enumerate(trees):
            source = Path(scratch, str(number))
            source.mkdir()
            for name, content in tree.items():
                if not any(other.startswith(f"{name}/") for other in tree):
                    (source / name).parent.mkdir(parents=True, exist_ok=True)
                    (source / name).write_bytes(content)
            mirror(source, copy)

            wanted = {name: path.read_bytes() for name, path in files_in(source).items()}
            assert {name: path.read_bytes() for name, path in files_in(copy).items()} == wanted
            for name, path in files_in(copy).items():
                assert (path.stat().st_mtime == 1) == (before.get(name) == wanted[name])
                os.utime(path, (1, 1))
            before = wanted


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """A checkout, and its commits by subject."""
    checkout = Checkout(tmp_path_factory.mktemp("history") / "check out")
    for name in ("mmas_core", "benchmarks", "profiling", "reports"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, checkout.folder / name, ignore=ignored)
    for name in ("meson.build", "meson.options", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, checkout.folder)

    def commit(subject):
        commits[subject] = checkout.commit(subject)

    commits = {}
    commit("base")
    commit("nothing")
    checkout.edit(PORTABLE, "#include", "no C at all;\n#include")
    commit("broken")
    checkout.edit(PORTABLE, "no C at all;", "/* mended */")
    commit("mended")
    opening = "static void vroulette1(mmas_batch *batch)\n{\n"
    checkout.edit(PORTABLE, opening, opening + EXTRA_WORK)
    commit("more work")
    checkout.edit(HEURISTIC, "settings.beta", "0.0")
    commit("worse tours")
    return checkout, commits


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path, runs=6, isas=["portable"], threads=1)


@pytest.mark.slow
def test_a_revision_against_the_uncommitted_tree_leaves_the_checkout_untouched(
    history, study, tmp_path
):
    checkout, commits = history
    (checkout.folder / "untracked.md").write_text("notes")
    before = checkout.state()
    options = ["--study", study, "--threshold", 1000, "--json", "--out", tmp_path / "kept"]
    compared = cli("compare", commits["more work"], *options, cwd=checkout.folder)
    assert compared.returncode == 1, compared.stderr
    assert [row["quality_verdict"] for row in json.loads(compared.stdout)["rows"]] == ["worse"]
    assert checkout.state() == before
    (base, *_), (new, *_) = (read_records(tmp_path / "kept" / side) for side in ("base", "new"))
    assert base["build"]["commit"] == commits["more work"]
    assert (new["build"]["commit"], bool(new["build"]["compiler"])) == (None, True)
    assert "-O3" in new["build"]["flags"]
    assert "nor a git revision" in cli("compare", "HEAD", "nowhere", cwd=checkout.folder).stderr


@pytest.mark.slow
def test_bisect_by_instructions_skips_a_broken_commit_and_names_the_line(history, study, valgrind):
    checkout, commits = history
    before = checkout.state()
    options = ["--study", study, "--by", "instructions", "--time-limit", 0, "--json"]
    done = cli("bisect", commits["base"], commits["more work"], *options, cwd=checkout.folder)
    answer = json.loads(done.stdout)
    assert (done.returncode, answer["first_bad"]) == (0, commits["more work"])
    steps = {step["subject"]: step for step in answer["steps"]}
    assert (steps["broken"]["outcome"], steps["mended"]["outcome"]) == ("skipped", "good")
    assert "portable.c" in steps["broken"]["reason"]

    grown = answer["comparison"]["rows"][0]["functions"][0]
    lines = (checkout.folder / PORTABLE).read_text().splitlines(keepends=True)
    assert grown["function"] == "vroulette1"
    assert grown["line"] == f"portable.c:{lines.index(EXTRA_WORK) + 1}"
    assert checkout.state() == before


@pytest.mark.slow
def test_bisect_by_quality_passes_over_the_slower_commit(history, study):
    checkout, commits = history
    done = cli("bisect", commits["base"], "--study", study, "--by", "quality", cwd=checkout.folder)
    assert done.returncode == 0, done.stderr
    assert f'The first bad commit is {commits["worse tours"][:10]}, "worse tours"' in done.stdout
    assert "longer tours" in done.stdout


@pytest.mark.slow
def test_bisect_says_when_there_is_nothing_to_find_or_it_cannot_decide(history, study):
    checkout, commits = history
    options = ["--study", study, "--by", "quality", "--json"]
    nothing = cli("bisect", commits["base"], commits["mended"], *options, cwd=checkout.folder)
    assert (nothing.returncode, json.loads(nothing.stdout)["first_bad"]) == (1, None)

    # On this branch the tours get worse straight after the commit that does not build.
    tree = f"{commits['worse tours']}^{{tree}}"
    bad = checkout.git("commit-tree", tree, "-p", commits["broken"], "-m", "both").strip()
    undecided = cli("bisect", commits["base"], bad, *options, cwd=checkout.folder)
    answer = json.loads(undecided.stdout)
    assert (undecided.returncode, answer["first_bad"]) == (1, None)
    assert answer["candidates"] == [commits["broken"], bad]
    assert answer["summary"][0].startswith("Cannot decide")
