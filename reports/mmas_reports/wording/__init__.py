"""The words of every note. No other package turns a note into a sentence, and none reads one."""

from collections.abc import Iterable
from dataclasses import dataclass

from mmas_reports.wording.single import sentence, sentences
from mmas_results.notes import Note, Severity

__all__ = ["MergedNote", "merged", "sentence", "sentences"]


@dataclass(frozen=True)
class MergedNote:
    """All the notes of one kind, in words."""

    kind: type[Note]
    id: str
    severity: Severity
    title: str
    text: str
    remedy: str


def merged(all_notes: Iterable[Note]) -> list[MergedNote]:
    """Return one text for each kind of note, with the warnings first."""
    by_kind: dict[type[Note], list[Note]] = {}
    for note in all_notes:
        by_kind.setdefault(type(note), []).append(note)
    found = [
        MergedNote(kind, kind.__name__.lower(), kind.severity, kind.__name__, sentence(of[0]), "")
        for kind, of in by_kind.items()
    ]
    return sorted(found, key=lambda note: note.severity is not Severity.WARNING)
