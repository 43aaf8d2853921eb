"""The words of every note. No other package turns a note into a sentence, and none reads one.

A note says what happened, what that means for the result, and what to do. Commands and a study's
keys stand between backticks. One function words any number of notes of the same kind, so a single
note and a merged one never disagree.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from mmas_reports.names import paragraph
from mmas_reports.wording.kinds import WORDS_BY_KIND
from mmas_results.notes import Note, Severity

_START_OF_A_LATER_WORD = re.compile(r"(?<!^)(?=[A-Z])")
_MOST_SINGLE_NOTES = 10


@dataclass(frozen=True)
class MergedNote:
    """All the notes of one kind, in words."""

    kind: type[Note]
    id: str  # for an anchor, such as "busy-host"
    severity: Severity
    title: str  # a short clause without a full stop
    text: str  # what happened, how much of the study it touches, and what that means
    remedy: str  # empty if there is nothing to do


def merged(all_notes: Iterable[Note]) -> list[MergedNote]:
    """Return one text for each kind of note, with the warnings first and the gravest first."""
    notes_by_kind = _by_kind(all_notes)
    merged_notes = []
    for kind, words_for in WORDS_BY_KIND.items():
        if kind not in notes_by_kind:
            continue
        words = words_for(notes_by_kind[kind])
        anchor = _START_OF_A_LATER_WORD.sub("-", kind.__name__).lower()
        merged_notes.append(
            MergedNote(kind, anchor, kind.severity, words.title, words.text, words.remedy)
        )
    return sorted(merged_notes, key=lambda note: note.severity is not Severity.WARNING)


def sentence(note: Note) -> str:
    """Return one note in full, with its remedy."""
    return _in_full([note])


def _in_full(of_one_kind: list[Note]) -> str:
    words = WORDS_BY_KIND[type(of_one_kind[0])](of_one_kind)
    return paragraph(words.text, words.listing, words.remedy)


def sentences(all_notes: Iterable[Note]) -> list[str]:
    """Return the notes in words, in order. Notes that read alike are merged into one.

    So are many notes of one kind, since a set can give a note for each of its instances.
    """
    distinct = list(dict.fromkeys(all_notes))
    notes_by_kind = _by_kind(distinct)
    texts = []
    for note in distinct:
        of_its_kind = notes_by_kind[type(note)]
        if len(of_its_kind) <= _MOST_SINGLE_NOTES:
            texts.append(sentence(note))
        elif note is of_its_kind[0]:
            texts.append(_in_full(of_its_kind))
    return list(dict.fromkeys(texts))


def _by_kind(all_notes: Iterable[Note]) -> dict[type[Note], list[Note]]:
    notes_by_kind: dict[type[Note], list[Note]] = {}
    for note in dict.fromkeys(all_notes):
        notes_by_kind.setdefault(type(note), []).append(note)
    return notes_by_kind
