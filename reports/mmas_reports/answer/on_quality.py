"""The answer under a time budget: who finds the shortest tours."""

import pandas as pd

from mmas_reports.answer.verdict import LeaderVerdict
from mmas_reports.digits import percent_range
from mmas_reports.items.ranking_notes import fairness_sentences, overall_verdict
from mmas_reports.names import few_or_count, listed, on_instances, paragraph
from mmas_results.series import Series
from mmas_results.terms import BEST, BETTER, TOO_FEW, WORSE

_MOST_PARAGRAPHS_ON_LEADERS = 4

# The instances on which an entrant leads, or several tie for the lead, by the verdict there.
_Wins = dict[LeaderVerdict, list[str]]


def answer_on_quality(series: Series) -> list[str]:
    """Return a paragraph for each contender that leads somewhere, and one on the whole ranking."""
    quality = series.ranking.quality
    wins_by_leaders: dict[tuple[str, ...], _Wins] = {}
    for instance, on_instance in quality.groupby("instance", sort=False):
        leaders = tuple(on_instance["label"][on_instance["verdict"] == BEST])
        if leaders:
            wins = wins_by_leaders.setdefault(leaders, {})
            wins.setdefault(_verdict(on_instance), []).append(str(instance))
    if not wins_by_leaders:
        return []

    win_counts = {leaders: len(_instances_in(wins)) for leaders, wins in wins_by_leaders.items()}
    most_wins_first = sorted(win_counts, key=lambda leaders: win_counts[leaders], reverse=True)
    paragraphs = [
        _on_leaders(quality, leaders, wins_by_leaders[leaders])
        for leaders in most_wins_first[:_MOST_PARAGRAPHS_ON_LEADERS]
    ]
    paragraphs[0] = f"In {series.seconds:g} s, {paragraphs[0]}"
    if len(most_wins_first) > _MOST_PARAGRAPHS_ON_LEADERS:
        paragraphs.append("The table of tour quality has the remaining instances.")
    paragraphs.append(paragraph(overall_verdict(series.ranking), fairness_sentences(series)))
    return paragraphs


def _instances_in(wins: _Wins) -> list[str]:
    all_instances = []
    for instances in wins.values():
        all_instances += instances
    return all_instances


def _verdict(on_instance: pd.DataFrame) -> LeaderVerdict:
    """Return what can be said of the leader, from the rows of all entrants on one instance."""
    leaders = on_instance[on_instance["verdict"] == BEST]
    others = on_instance[on_instance["verdict"] != BEST]
    if len(leaders) > 1:
        return LeaderVerdict("tie for first on")
    if others.empty:
        return LeaderVerdict("is the only contender measured on")
    if others["mean_length"].isna().all():
        return LeaderVerdict("is the only contender that finished a run on")

    # Only failed runs put a contender behind one whose mean is no shorter.
    as_short = others["label"][others["mean_length"] <= leaders["mean_length"].iloc[0]]
    if not as_short.empty:
        names = few_or_count(as_short, "others")
        return LeaderVerdict("ranks first on", f", but only because runs of {names} failed")
    if (others["verdict"] == WORSE).all():
        return LeaderVerdict("finds shorter tours than every other on")

    mostly_shorter = others["label"][others["verdict"] == BETTER]
    if not mostly_shorter.empty:
        names = few_or_count(mostly_shorter, "others")
        caveat = f", but the rank-sum test puts {names} significantly ahead of it"
    elif (others["verdict"] == TOO_FEW).any():
        caveat = ", but the runs are too few to tell"
    else:
        caveat = ", but its lead is within the noise"
    return LeaderVerdict("has the shortest tours on average on", caveat)


def _on_leaders(quality: pd.DataFrame, leaders: tuple[str, ...], wins: _Wins) -> str:
    """Return where an entrant leads, or several tie for the lead, and how good the tours are."""
    subject = few_or_count(leaders, "contenders")
    pronoun = "Its" if len(leaders) == 1 else "Their"
    won = quality[quality["label"].isin(leaders) & quality["instance"].isin(_instances_in(wins))]
    instance_count = quality["instance"].nunique()

    sentences = []
    for verdict, instances in wins.items():
        sentence = f"{subject} {verdict.predicate} {on_instances(instances, instance_count)}"
        there = won[won["instance"].isin(instances)]
        failed = there["failed_runs"].sum()
        if failed:
            sentence += f" (where {failed} of {pronoun.lower()} {there['runs'].sum()} runs failed)"
        sentences.append(f"{sentence}{verdict.caveat}.")

    excesses = percent_range(100 * (won["quality"] - 1))
    reference = listed(won["quality_relative_to"], "or")
    sentences.append(f"{pronoun} tours average {excesses} above the {reference}.")
    unverified = won["label"][~won["length_checked"]]
    if not unverified.empty:
        names = few_or_count(unverified, "contenders")
        sentences.append(f"The lengths of {names} are not verified, for want of a tour to score.")
    return paragraph(*sentences)
