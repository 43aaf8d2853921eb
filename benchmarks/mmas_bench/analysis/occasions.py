"""This module finds what a reader must know about a series whose runs were made at several times.

Such a series was changed and run again, or joins the results of several folders.
"""

from collections import Counter

from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.record import Record
from mmas_results import notes
from mmas_results.notes import Note


def notes_on_occasions(samples: list[Sample]) -> list[Note]:
    """Return a note if, on some instance, the contenders did not all run on the same occasions."""
    apart: list[Sample] = []
    for on_instance in grouped(samples, lambda sample: sample.key.instance):
        compared = [sample for sample in on_instance if not sample.first.extra]
        if len(set(map(_occasions, compared))) > 1:
            apart += compared
    if not apart:
        return []

    timed = [record for sample in apart for record in sample.records if record.kind == "timing"]
    occasions = []
    for records in grouped(timed, lambda record: record.measured_in):
        contenders = tuple(dict.fromkeys(record.settings.contender for record in records))
        started = min((record.started for record in records if record.started), default=None)
        occasions.append(notes.Occasion(contenders, started))
    in_order = tuple(sorted(occasions, key=lambda occasion: occasion.started or ""))
    if apart[0].first.settings.seconds:
        return [notes.EqualTimeOnSeveralOccasions(in_order)]
    return [notes.TimedOnSeveralOccasions(in_order)]


def notes_on_retired_runs(series: str, records: list[Record]) -> list[Note]:
    """Return a note for each contender that has runs in the series which no longer count."""
    retired = [record for record in records if record.is_retired and record.series == series]
    counts = Counter(record.settings.contender for record in retired)
    failures = Counter(record.settings.contender for record in retired if record.status != "ok")
    return [notes.RunsRetired(name, count, failures[name]) for name, count in counts.items()]


def _occasions(sample: Sample) -> frozenset[str]:
    return frozenset(record.measured_in for record in sample.records if record.kind == "timing")
