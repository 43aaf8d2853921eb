"""The summary that a report prints."""

from dataclasses import replace

from fabricated import race, save, series, typed
from mmas_bench.analysis.results import analyse
from mmas_reports.answer import answer
from mmas_reports.terminal import warning_lines
from mmas_reports.wording import merged
from mmas_results import notes
from support import EMPTY_IMAGES, cli


def printed(records, folder):
    done = cli("report", save(records, folder), "--out", folder / "out", patches=EMPTY_IMAGES)
    assert done.returncode == 0, done.stderr
    assert done.stderr.strip().endswith(str(folder / "out" / "index.html"))
    return done.stdout


def analysed(records):
    (only,) = analyse(typed(records), print)
    return only


def test_a_study_of_speed_prints_its_answer_and_then_table_1_alone(tmp_path):
    text = printed(series(), tmp_path)
    assert text.index(answer(analysed(series()))[0]) < text.index("Table I.")
    assert text.count("\n─") == 1
    assert text.count("\n- ") == 1


def test_a_ranking_prints_its_ranks_and_its_failures(tmp_path):
    text = printed(race({"a": lambda i, n: 0.1, "b": lambda i, n: 0.2 if n else None}), tmp_path)
    assert "Mean rank" in text
    assert text.count("\n─") == 1
    assert "failed" in text.partition("Warning")[2]


def test_many_warnings_take_three_lines_with_the_failures_first():
    failure = notes.FailedRuns("a", "first", "timing", 1, "it crashed")
    others = [
        notes.Unfinished(1, 2), notes.BusyHost("first"), notes.TooManyThreads(2),
        notes.SerialBaseline(),
    ]  # fmt: skip
    lines = warning_lines([replace(analysed(series()), notes=[*others, failure])])
    assert len(lines) == 3
    assert "it crashed" in lines[0]
    assert all(note.title in lines[2] for note in merged(others)[1:])
