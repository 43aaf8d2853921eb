"""The answer: a series' result in a few paragraphs, with which the report opens."""

from typing import NamedTuple

from mmas_reports.answer.on_quality import answer_on_quality
from mmas_reports.answer.on_speed import answer_on_speed
from mmas_reports.conditions import host_names
from mmas_reports.frames import rows_of
from mmas_reports.names import listed
from mmas_results.labels import algorithm_name
from mmas_results.series import Series

_MOST_NAMED_FOR_FAILURES = 6


def answer(series: Series) -> list[str]:
    """Return the paragraphs on who won, whose runs failed, and on which host."""
    paragraphs = answer_on_quality(series) if series.seconds else answer_on_speed(series)
    if not paragraphs:
        paragraphs.append("No contender finished a run.")
    if series.failures["failed_runs"].any():
        paragraphs.append(_on_failures(series))
    paragraphs.append(f"Host: {host_names(series.provenance)}, {series.provenance.cpu}.")
    return paragraphs


def _on_failures(series: Series) -> str:
    """Return how many runs of each contender failed."""
    failing = rows_of(series.failures[series.failures["failed_runs"] > 0])
    phrases = [
        f"{algorithm_name(row['algorithm'])} failed {row['failed_runs']} of {row['runs']} runs"
        for row in failing[:_MOST_NAMED_FOR_FAILURES]
    ]
    if len(failing) > len(phrases):
        phrases.append(f"{len(failing) - len(phrases)} more had failed runs")
    return f"{listed(phrases)}. The averages leave out failed runs."


class Introduction(NamedTuple):
    """A contender's name, and what it is in a few words."""

    name: str
    description: str


def introductions(series: Series) -> list[Introduction]:
    """Return what each contender is."""
    return [Introduction(algorithm_name(name), "A solver.") for name in series.failures["algorithm"]]


def trust_line(series: Series) -> str:
    """Return a sentence on how far to trust the answer."""
    return f"The results rest on {series.provenance.runs} runs."
