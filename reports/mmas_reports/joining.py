"""The sentences on which of a report's series are ranked together, and why any are not."""

from mmas_reports.conditions import counted_span, host_names, short_commit, tour_budget
from mmas_reports.names import few_or_count, listed, quoted, span
from mmas_results.series import Condition, JointRanking, Series

_MOST_SERIES_EXPLAINED = 4


def joint_heading(joint: JointRanking) -> str:
    """Return the heading of the joint ranking."""
    return f"Series {listed(joint.numbers)}, ranked together"


def why_not_joined(joint: JointRanking, all_series: list[Series]) -> list[str]:
    """Return a sentence for each series that cannot be ranked with the others."""
    number_in_group = joint.numbers[0]
    in_group = all_series[number_in_group - 1]
    sentences = []
    for number, conditions in list(joint.differences.items())[:_MOST_SERIES_EXPLAINED]:
        phrases = [
            _difference(condition, all_series[number - 1], in_group) for condition in conditions
        ]
        sentences.append(
            f"Series {number} is not ranked together with series {number_in_group}, because they "
            f"differ in {listed(phrases)}."
        )
    if len(joint.differences) > len(sentences):
        others = list(joint.differences)[len(sentences) :]
        sentences.append(f"Nor are series {listed(others)}.")
    return sentences


def _difference(condition: Condition, series: Series, other: Series) -> str:
    """Return the condition's name, with both values if those show the difference."""
    names = {
        Condition.HOST: "the host",
        Condition.BUILD: "the build of mmas-bench",
        Condition.INSTANCES: "the instances",
        Condition.BUDGET: "the budget",
        Condition.SEEDS: "the seeds",
    }
    hidden_causes = {
        Condition.HOST: "its CPU, cores, system or version of Python",
        Condition.BUILD: "its compiler, flags or uncommitted changes",
        Condition.INSTANCES: "their content, scale or reference lengths",
        Condition.BUDGET: "on some instance",
        Condition.SEEDS: "on some instance",
    }
    first, second = _value(condition, series), _value(condition, other)
    detail = hidden_causes[condition] if first == second else f"{first}, against {second}"
    return f"{names[condition]} ({detail})"


def _value(condition: Condition, series: Series) -> str:
    provenance = series.provenance
    if condition is Condition.HOST:
        return quoted(host_names(provenance))
    if condition is Condition.BUILD:
        return f"commit {short_commit(provenance)}"
    if condition is Condition.INSTANCES:
        return few_or_count(sorted(provenance.instance_hashes), "instances")
    if condition is Condition.SEEDS:
        return span(provenance.seeds)
    if series.seconds:
        return f"{series.seconds:g} s"
    return tour_budget(series) or counted_span(series.estimates["iterations"].dropna(), "iteration")
