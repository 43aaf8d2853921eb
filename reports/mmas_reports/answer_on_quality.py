"""The answer under a time budget: who finds the shortest tours."""

from collections import defaultdict
from typing import NamedTuple

import pandas as pd

from mmas_reports.digits import percent_range
from mmas_reports.names import few_or_count, listed, on_instances
from mmas_reports.standings import fairness, overall_verdict
from mmas_results.series import Series
from mmas_results.terms import BEST, BETTER, TOO_FEW, WORSE

_MOST_LEADERS = 4


class _Finding(NamedTuple):
    """The words of a sentence that stand before the instances' names, and after them."""

    feat: str
    caveat: str = ""


def answer_on_quality(series: Series) -> list[str]:
    """Return a paragraph for each contender that leads somewhere, and one on the whole ranking."""
    quality = series.ranking.quality
    # By the leader, or the leaders that tie: the instances with each finding.
    leads: dict[tuple[str, ...], dict[_Finding, list[str]]] = defaultdict(lambda: defaultdict(list))
    for instance, rows in quality.groupby("instance", sort=False):
        leaders = tuple(rows["label"][rows["verdict"] == BEST])
        if leaders:
            leads[leaders][_finding(rows)].append(str(instance))
    if not leads:
        return []

    by_wins = sorted(leads, key=lambda leaders: -sum(map(len, leads[leaders].values())))
    paragraphs = [_paragraph(quality, each, leads[each]) for each in by_wins[:_MOST_LEADERS]]
    paragraphs[0] = f"In {series.seconds:g} s, {paragraphs[0]}"
    if len(by_wins) > _MOST_LEADERS:
        paragraphs.append("The table of tour quality has the remaining instances.")
    return [*paragraphs, " ".join([*overall_verdict(series.ranking), fairness(series)])]


def _finding(rows: pd.DataFrame) -> _Finding:
    """What can be said of the leader on one instance, whose rows these are."""
    leaders = rows[rows["verdict"] == BEST]
    others = rows[rows["verdict"] != BEST]
    if len(leaders) > 1:
        return _Finding("tie for first on")
    if others.empty:
        return _Finding("is the only contender measured on")
    if others["mean_length"].isna().all():
        return _Finding("is the only contender that finished a run on")

    # Only failed runs put a contender behind one whose mean is no shorter.
    as_short = others["label"][others["mean_length"] <= leaders["mean_length"].iloc[0]]
    if len(as_short):
        names = few_or_count(as_short, "others")
        return _Finding("ranks first on", f", but only because runs of {names} failed")
    if (others["verdict"] == WORSE).all():
        return _Finding("finds shorter tours than every other on")

    mostly_shorter = others["label"][others["verdict"] == BETTER]
    if len(mostly_shorter):
        names = few_or_count(mostly_shorter, "others")
        caveat = f", but the rank-sum test puts {names} significantly ahead of it"
    elif (others["verdict"] == TOO_FEW).any():
        caveat = ", but the runs are too few to tell"
    else:
        caveat = ", but its lead is within the noise"
    return _Finding("has the shortest tours on average on", caveat)


def _paragraph(
    quality: pd.DataFrame, leaders: tuple[str, ...], findings: dict[_Finding, list[str]]
) -> str:
    subject = few_or_count(leaders, "contenders")
    pronoun = "Its" if len(leaders) == 1 else "Their"
    of_leaders = quality[quality["label"].isin(leaders)]
    instance_count = quality["instance"].nunique()

    sentences = []
    for finding, instances in findings.items():
        rows = of_leaders[of_leaders["instance"].isin(instances)]
        sentence = f"{subject} {finding.feat} {on_instances(instances, instance_count)}"
        if failed := rows["failed_runs"].sum():
            sentence += f" (where {failed} of {pronoun.lower()} {rows['runs'].sum()} runs failed)"
        sentences.append(f"{sentence}{finding.caveat}.")

    won = [instance for instances in findings.values() for instance in instances]
    rows = of_leaders[of_leaders["instance"].isin(won)]
    gaps = percent_range(100 * (rows["quality"] - 1))
    reference = listed(rows["quality_relative_to"], "or")
    sentences.append(f"{pronoun} tours average {gaps} above the {reference}.")
    unchecked = rows["label"][~rows["length_checked"]]
    if len(unchecked):
        names = few_or_count(unchecked, "contenders")
        sentences.append(f"The lengths of {names} are not verified, for want of a tour to score.")
    return " ".join(sentences)
