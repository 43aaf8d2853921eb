"""This module makes the notes on this host's counter sources, for `run` and for `profile`."""

from mmas_profiling.interface import ABBREVIATIONS, CounterSource, Reading
from mmas_profiling.profiler import distrusted_sources
from mmas_results import notes
from mmas_results.notes import PlanNote


def notes_on_distrusted_sources(
    counter_sources: dict[str, CounterSource | Reading],
) -> list[PlanNote]:
    """Return a note for each metric whose preferred source was passed over because it miscounts."""
    return [
        notes.CounterSourceDistrusted(
            ABBREVIATIONS[passed_over.metric],
            passed_over.source,
            passed_over.reason,
            passed_over.used,
        )
        for passed_over in distrusted_sources(counter_sources)
    ]


def notes_on_unavailable_counters(
    counter_sources: dict[str, CounterSource | Reading],
) -> list[PlanNote]:
    """Return a note for each metric that no source can measure."""
    return [
        notes.CounterUnavailable(ABBREVIATIONS[metric], str(source.reason))
        for metric, source in counter_sources.items()
        if isinstance(source, Reading)
    ]
