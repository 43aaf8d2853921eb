"""A series' result in a few sentences."""

from mmas_reports.answer_on_quality import answer_on_quality
from mmas_reports.answer_on_speed import answer_on_speed
from mmas_reports.conditions import host_names
from mmas_reports.names import listed
from mmas_results.labels import algorithm_name
from mmas_results.series import Series

_MOST_NAMED = 6


def answer(series: Series) -> list[str]:
    """Return the paragraphs that open the report."""
    paragraphs = answer_on_quality(series) if series.seconds else answer_on_speed(series)
    host = f"Host: {host_names(series.provenance)}, {series.provenance.cpu}."
    return [*(paragraphs or ["No contender finished a run."]), *_failures(series), host]


def _failures(series: Series) -> list[str]:
    failing = series.failures[series.failures["failed_runs"] > 0].to_dict("records")
    if not failing:
        return []
    counts = [
        f"{algorithm_name(row['algorithm'])} failed {row['failed_runs']} of {row['runs']} runs"
        for row in failing[:_MOST_NAMED]
    ]
    if len(failing) > _MOST_NAMED:
        counts.append(f"{len(failing) - _MOST_NAMED} more had failed runs")
    return [f"{listed(counts)}. The averages leave out failed runs."]
