"""The sentence on who ranks first by tour length over all instances."""

import pandas as pd

from mmas_reports.names import counted, few_marked, marked
from mmas_reports.sets import instance_total
from mmas_results.series import Ranking
from mmas_results.terms import WORSE


def overall_sentence(ranking: Ranking, *, counts_combinations: bool = False) -> str:
    """Return who has the best mean rank, and whether that is significant.

    Return nothing if there is no ranking, or if it would only repeat the result on one instance.
    With `counts_combinations`, the sentence says that it covers all of a sweep's combinations.
    """
    count = ranking.instance_count
    if ranking.ranks.empty or (instance_total(ranking.quality) == 1 and not counts_combinations):
        return ""
    opening = f"Over {counted(count, 'instance')}"
    if counts_combinations:
        opening += f" and all {len(ranking.ranks)} combinations of contender and settings"

    mean_ranks = ranking.ranks["mean_rank"]
    leaders = ranking.ranks["label"][mean_ranks == mean_ranks.iloc[0]]
    if len(leaders) > 1:
        result = f"{few_marked(leaders, 'contenders')} tie for first by tour length"
    else:
        leader = leaders.iloc[0]
        result = f"{marked(leader)} ranks first by tour length, {_significance(ranking, leader)}"

    ranked = ranking.quality[ranking.quality["instance"].isin(ranking.instances)]
    if ranked["failed_runs"].any():
        result += " (failed runs rank last)"
    return f"{opening}, {result}."


def has_overall_winner(ranking: Ranking) -> bool:
    """Return whether one entrant is significantly ahead of all the others over the instances."""
    if ranking.ranks.empty or ranking.instance_count < ranking.instances_needed:
        return False
    first, second = ranking.ranks["mean_rank"].iloc[:2]
    return bool(first < second) and _rivals(ranking, ranking.ranks["label"].iloc[0]).empty


def _rivals(ranking: Ranking, leader: str) -> pd.Series:
    """Return the entrants that are not significantly behind the leader."""
    against_leader = ranking.pairs[ranking.pairs["first"] == leader]
    return against_leader["second"][against_leader["verdict"] != WORSE]


def _significance(ranking: Ranking, leader: str) -> str:
    """Return a clause on what the tests across instances show of the leader."""
    if ranking.instance_count < ranking.instances_needed:
        return f"but a lead needs at least {ranking.instances_needed} instances to be significant"
    rivals = _rivals(ranking, leader)
    if rivals.empty:
        return "significantly ahead of all the others"
    return f"but is not significantly ahead of {few_marked(rivals, 'others')}"
