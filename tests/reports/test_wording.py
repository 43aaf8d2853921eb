"""Notes of one kind, merged into one text."""

import typing

from mmas_reports.wording import merged, sentence
from mmas_reports.wording.kinds import WORDS_BY_KIND
from mmas_results import notes
from mmas_results.notes import CellPrecision, PrecisionState, Severity

INSTANCES = [f"i{n}" for n in range(37)]


def test_every_kind_is_in_the_table_with_the_warnings_first():
    assert set(WORDS_BY_KIND) == set(typing.get_args(notes.Note))
    is_detail = [kind.severity is Severity.DETAIL for kind in WORDS_BY_KIND]
    assert is_detail == sorted(is_detail)


def test_each_kind_has_one_text_and_the_gravest_comes_first():
    found = [notes.RoundsTooClose(90), notes.SerialBaseline(), *map(notes.BusyHost, INSTANCES)]
    busy, serial, close = merged(found)
    assert (busy.id, serial.kind, close.severity) == (
        "busy-host", notes.SerialBaseline, Severity.DETAIL,
    )  # fmt: skip
    assert "on 37 instances" in busy.text
    assert "Stop other work" in busy.remedy
    assert "on i0 and i1," in merged(found[2:4])[0].text


def test_failed_runs_are_added_up_and_their_reasons_are_cut_short():
    found = [notes.FailedRuns("mine", name, "timing", 2, f"error {name}") for name in INSTANCES]
    (failed,) = merged(found + found)
    assert failed.text.startswith(
        "74 timed runs of mine on 37 instances failed: error i0; error i1; and 35 more reasons."
    )


def test_a_single_note_keeps_the_names_that_a_merged_one_counts():
    cells = tuple(CellPrecision(name, PrecisionState.CAPPED, 10, 7.5) for name in INSTANCES)
    for note in (notes.StandIns(tuple(INSTANCES)), notes.PrecisionReached(5, cells)):
        assert "i36" in sentence(note)
        assert "i36" not in merged([note])[0].text
        assert "37 " in merged([note])[0].text


def test_a_choice_of_the_study_is_neither_a_warning_nor_missing():
    for note in merged([notes.CountersOff(), notes.NoBaseline(), notes.TimeBudget()]):
        assert note.severity is Severity.DETAIL
        assert "missing" not in note.text
        assert not note.remedy
