"""Settings and notes on their way into `runs.jsonl` and back."""

import json
import typing
from dataclasses import fields

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fabricated import series, typed
from mmas_bench.contenders.solvers import PLACEHOLDERS
from mmas_bench.measure.recording import begin_record
from mmas_bench.measure.series import new_header
from mmas_bench.records.settings import KERNELS_ONLY
from mmas_bench.records.stored import from_stored, to_stored
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import Settings
from mmas_core.parameters import Parameters
from mmas_core.settings import resolve
from mmas_profiling.interface import L1_HIT_RATIO
from mmas_reports.wording import sentence
from mmas_results import notes
from support import write_study

(STORED,) = series(seconds={"acotsp": 1}, instances=["any"], rounds=1)


def stored_and_loaded(record):
    return from_stored(json.loads(json.dumps(to_stored(record, sentence))))


def any_note(kind):
    """A strategy for the notes of one class."""
    by_type = {
        str: st.text(),
        int: st.integers(0, 10**6),
        float: st.floats(1e-3, 1e6),
        tuple[str, ...]: st.lists(st.text(), min_size=1).map(tuple),
        tuple[notes.CellPrecision, ...]: st.tuples(
            st.deferred(lambda: any_note(notes.CellPrecision))
        ),
        tuple[notes.Occasion, ...]: st.tuples(st.deferred(lambda: any_note(notes.Occasion))),
    }
    values = {
        field.name: by_type[field.type] if field.type in by_type else st.from_type(field.type)
        for field in msgspec.structs.fields(kind)
    }
    return st.builds(kind, **values)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The record of a kernel, and of a solver that takes every placeholder."""
    placeholders = [f"{{{name}}}" for name in PLACEHOLDERS if name not in ("seconds", "tours")]
    solvers = {"mine": {"command": ["true", *placeholders]}}
    folder = tmp_path_factory.mktemp("study")
    study = write_study(folder, contenders=["serial", "mine"], solvers=solvers, baseline="none")
    plan = make_plan(load_study(study))
    pending = [begin_record(new_header(plan), run, *plan.instances.values()) for run in plan.runs]
    return [record(status="failed", reason="not run") for record in pending[:2]]


@pytest.mark.parametrize("name", [setting.name for setting in fields(Parameters)])
def test_a_declared_setting_is_stored_and_only_kernels_have_their_own(planned, name):
    assert [stored_and_loaded(record) for record in planned] == planned
    kernel, solver = (record.settings for record in planned)
    expected = getattr(resolve(Settings(kernel="serial"), cities=30), name)
    assert kernel.parameters.get(name) == expected == kernel.kernel_arguments()[name]
    assert (name not in solver.parameters) == (name in KERNELS_ONLY) == (name not in PLACEHOLDERS)


@given(st.one_of(map(any_note, typing.get_args(notes.PlanNote))))
def test_a_plans_note_is_stored_as_values_and_as_a_sentence(note):
    record = msgspec.structs.replace(from_stored(STORED), notes=(note,))
    assert to_stored(record, sentence)["notes"] == [sentence(note)]
    assert stored_and_loaded(record).notes == (note,)


def test_rewording_a_note_changes_nothing_that_is_loaded():
    record = msgspec.structs.replace(from_stored(STORED), notes=(notes.CountersOff(),))
    assert from_stored(to_stored(record, lambda _: "Other words.")) == from_stored(
        to_stored(record, sentence)
    )


@given(st.data())
def test_every_kind_of_note_has_words_and_a_severity(data):
    for kind in typing.get_args(notes.Note):
        note = data.draw(any_note(kind))
        assert note.severity in notes.Severity
        assert kind is notes.StoredSentence or sentence(note).endswith(".")


def test_an_older_records_sentences_become_notes():
    said = ['There is no speed-up: the study has baseline = "none".', "VI is missing: a. b.", "Hi."]
    (record,) = typed([STORED | {"notes": said}])
    assert record.notes == (
        notes.NoBaseline(),
        notes.CounterUnavailable("VI", "a. b"),
        notes.StoredSentence("Hi."),
    )


@pytest.mark.parametrize(("note", "expected"), [("zen4; multiplexed, 50%", True), ("zen4", False)])
def test_an_older_reading_is_multiplexed_if_its_note_says_so(note, expected):
    counters = {L1_HIT_RATIO: {"value": 0.9, "source": "perf", "note": note}}
    (record,) = typed([STORED | {"kind": "profile", "measurements": None, "counters": counters}])
    assert record.counters[L1_HIT_RATIO].is_multiplexed is expected
