"""The answer: a series' result in a few sentences, with which the report opens."""

from mmas_reports.answer.introductions import Introduction, introductions
from mmas_reports.answer.on_quality import answer_on_quality
from mmas_reports.answer.on_speed import answer_on_speed
from mmas_reports.answer.trust import trust_line
from mmas_reports.conditions import has_speedups
from mmas_reports.frames import rows_of
from mmas_reports.names import listed, marked
from mmas_results.labels import algorithm_name
from mmas_results.series import Series

__all__ = ["Introduction", "answer", "introductions", "trust_line"]

_MOST_NAMED_FOR_FAILURES = 6


def answer(series: Series) -> list[str]:
    """Return a few sentences on the main result, followed by one on failed runs if there are any.

    The result is the speed-ups and the tours if the series has speed-ups, and otherwise the tours.
    """
    sentences = answer_on_speed(series) if has_speedups(series) else answer_on_quality(series)
    if series.failures["failed_runs"].any():
        sentences.append(_on_failures(series))
    return [sentence for sentence in sentences if sentence]


def _on_failures(series: Series) -> str:
    """Return how many runs of each contender failed."""
    failing = rows_of(series.failures[series.failures["failed_runs"] > 0])
    phrases = [
        f"{marked(algorithm_name(row['algorithm']))} failed "
        f"{row['failed_runs']} of {row['runs']} runs"
        for row in failing[:_MOST_NAMED_FOR_FAILURES]
    ]
    if len(failing) > len(phrases):
        phrases.append(f"{len(failing) - len(phrases)} more had failed runs")
    return f"{listed(phrases)}; the means leave out failed runs."
