"""The report on asv's results, as its reader gets it."""

import csv
import html
import re

import pytest

from asv_results import REFERENCE, benchmark, hashes, repository, save_results
from mmas_bench.analysis.commits import find_repository
from mmas_bench.analysis.history import load_history
from mmas_bench.analysis.history_changes import analyse_history
from mmas_reports.answer.on_history import history_answer
from mmas_reports.figures.palette import Palette
from mmas_reports.items.history import history_items
from support import cli

SUBJECT = "=Drop `it` <script>[b]& $x$"
COUNTS = "instructions.Instructions.track_instructions"
TIME = "kernels.Phases.time_iteration"


def analysed(folder, commits, benchmarks):
    results = load_history(save_results(folder, commits, benchmarks))
    return analyse_history(results, find_repository([folder], set(commits)))


def test_the_page_the_terminal_and_the_csv_name_the_commit(tmp_path):
    commits = repository(tmp_path, ["a", "b", "c", SUBJECT, "e", "f"])
    times = benchmark([1.001, 1, 0.999, 1.251, 1.25, 1.249], kernel=["vroulette1"], isa=["avx2"])
    save_results(tmp_path / "results", commits, {TIME: times})
    out = tmp_path / "out"
    done = cli("report", tmp_path / "results", "--out", out)
    assert done.returncode == 0, done.stderr
    assert "Drawing figure 1 of 1" in done.stderr

    finding = (
        f"Commit {commits[3][:8]} (“{SUBJECT}”, 2026-01-04): "
        "Time of one iteration became 25% slower (vRoulette-1, AVX2)."
    )
    assert finding in done.stdout
    page = (out / "index.html").read_text()
    assert finding in html.unescape(re.sub("<[^>]*>", "", page[: page.index("<figure>")]))
    assert "+25%" in (out / "history-1-kernels-Phases-time_iteration.svg").read_text()
    (row,) = csv.DictReader((out / "history_changes.csv").read_text().splitlines())
    assert list(row.values())[:4] == ["lab", TIME, "vroulette1, avx2", commits[3]]
    assert float(row["ratio"]) == pytest.approx(1.25, rel=1e-4)
    assert row["subject"] == f"'{SUBJECT}"


def test_no_commit_is_blamed_if_others_may_lie_between(tmp_path):
    counts = {COUNTS: benchmark([100, 101], "instructions")}
    first, _, _, last = repository(tmp_path / "known", "abcd")
    answer = history_answer(analysed(tmp_path / "known" / "results", [first, last], counts))
    assert answer.findings[0].where.startswith(f"One of the 3 commits after {first[:8]}, up to")
    answer = history_answer(analysed(tmp_path / "unknown", hashes(2), counts))
    assert answer.findings[0].where == "Between commits 00000000 and 01010101 (2026-01-02)"
    assert answer.findings[0].what == "Instruction count became 1% higher."


def test_a_step_that_the_reference_shares_is_labelled(tmp_path):
    times = benchmark([1] * 4 + [1.3] * 4)
    answer = history_answer(analysed(tmp_path, hashes(8), {TIME: times, REFERENCE: times}))
    (finding,) = answer.findings
    assert finding.where.startswith("The host, not the code.")
    assert len(finding.changes) == 2


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([None], "nothing to compare"),
        ([1], "nothing to compare"),
        ([1, 2], "too few commits"),
        ([1, 1.02, 0.99, 1.01, 1], "No step was found"),
    ],
)
def test_a_history_without_steps_says_why(tmp_path, values, words):
    answer = history_answer(analysed(tmp_path, hashes(len(values)), {TIME: benchmark(values)}))
    assert words in answer.summary
    assert answer.findings == []
    assert len(answer.limits) == (len(values) > 2)


def test_a_large_history_draws_what_changed_and_a_few_others(tmp_path):
    benchmarks = {f"io.time_read_{n:02}": benchmark([1, 1, 1, 1]) for n in range(30)}
    benchmarks["io.time_write_csv"] = benchmark([1, 1, 2, 2])
    history = analysed(tmp_path, hashes(4), benchmarks)
    (changed,), others = history_items(history, Palette([]), all_figures=False)
    assert changed.heading == "Time of write csv (io) on lab"
    assert changed.draw is not None
    assert [item.draw is not None for item in others] == [True] * 11 + [False] * 19
    assert all(item.draw for item in history_items(history, Palette([]), all_figures=True)[1])


def test_tour_lengths_are_drawn_as_gaps(tmp_path):
    lengths = benchmark([42029 * 1.04, 42029 * 1.05], "tour length", instance=["lin318"])
    history = analysed(tmp_path, hashes(2), {"track_length": lengths})
    (item,) = history_items(history, Palette(["value"]), all_figures=False).unchanged
    (axes,) = item.draw().axes
    assert list(axes.lines[0].get_ydata()) == pytest.approx([4, 5])
    assert axes.get_ylim()[0] > 3
    assert "optimum" in item.caption
