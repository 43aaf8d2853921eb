"""The answer of a study without speed-ups: who finds the shortest tours."""

import pandas as pd

from mmas_reports.answer.gaps import gap_sentence
from mmas_reports.answer.overall import has_overall_winner, overall_sentence
from mmas_reports.answer.phrases import after_iterations
from mmas_reports.answer.winners import NoWinner, winners_clauses
from mmas_reports.conditions import (
    clock_sentence,
    counted_span,
    early_gaps_sentence,
    runs_needed_for_a_winner,
)
from mmas_reports.names import few_or_count, marked, paragraph
from mmas_reports.sets import has_only_sets, has_sets, rows_noun
from mmas_results.series import Ranking, Series
from mmas_results.terms import BEST, TOO_FEW, WORSE

_PREDICATE = "finds significantly shorter tours than all the others"
_MOST_NAMED_AS_BEHIND = 3


def answer_on_quality(series: Series) -> list[str]:
    """Return sentences on the mean gaps, on each instance's winner, and on the overall ranking."""
    quality = series.ranking.quality
    finished = quality.dropna(subset="mean_length")
    if finished.empty:
        return ["No contender finished a run."]

    sentences = [paragraph(_on_gaps(series, finished), early_gaps_sentence(series))]
    if quality["label"].nunique() > 1:
        sentences = _with_winners(series.ranking, sentences[0])
        if series.tour_budgets:
            sentences.append("Equal numbers of tours need not take equal time.")
        elif not series.seconds:
            sentences.append("Equal iterations need not take equal time.")
    if series.clocks.with_set_up and series.clocks.without_set_up:
        sentences.append(clock_sentence(series.clocks))
    return sentences


def _with_winners(ranking: Ranking, gaps: str) -> list[str]:
    """Return the sentences on the gaps and the winners. The lack of any winner comes first."""
    overall = overall_sentence(ranking)
    if overall and ranking.quality["instance"].nunique() == 1:  # it is one set
        return [gaps, overall]
    outcomes = {
        str(instance): _outcome(on_instance)
        for instance, on_instance in ranking.quality.groupby("instance", sort=False)
    }
    winners = winners_clauses(outcomes, _PREDICATE, "best", rows_noun(ranking.quality))
    too_few_runs = _on_too_few_runs(ranking.quality)
    one_by_one = "Instance by instance"
    if has_sets(ranking.quality):
        one_by_one = "Set by set" if has_only_sets(ranking.quality) else "Taking each set as one"

    if has_overall_winner(ranking):
        if too_few_runs:
            return [gaps, f"{overall} That holds for the instances together; {too_few_runs}."]
        return [gaps, overall, f"{one_by_one}, {winners}."]
    if all(isinstance(outcome, NoWinner) for outcome in outcomes.values()):
        no_winner = f"The study finds no significant winner: {too_few_runs or winners}."
        return [paragraph(no_winner, _on_those_behind(ranking.quality)), gaps, overall]
    return [gaps, f"{one_by_one}, {winners}.", overall]


def _on_those_behind(quality: pd.DataFrame) -> str:
    """Return who is significantly behind the leader of an instance, or nothing if nobody is."""
    behind = quality[quality["verdict"] == WORSE]
    if behind.empty:
        return ""
    predicate = "significantly worse than the leader"
    count = behind["label"].nunique()
    if count > _MOST_NAMED_AS_BEHIND:
        total = quality["label"].nunique()
        return f"Of the {total} that are ranked, {count} are {predicate} on at least one instance."
    phrases = [
        f"{marked(str(label))} on {few_or_count(rows['instance'], 'instances')}"
        for label, rows in behind.groupby("label", sort=False)
    ]
    return f"{predicate.capitalize()}: {'; '.join(phrases)}."


def _on_too_few_runs(quality: pd.DataFrame) -> str:
    """Return a clause on why no instance can have a winner, or nothing if one can."""
    needed = runs_needed_for_a_winner(quality)
    if needed is None:
        return ""
    runs = quality["runs"][quality["set_size"].isna()]  # a set is tested over its instances
    verb = "is" if runs.max() == 1 else "are"
    return (
        f"{counted_span(runs, 'run')} {verb} too few to name the winner on a single "
        f"instance, which takes at least {needed} runs of each contender"
    )


def _on_gaps(series: Series, finished: pd.DataFrame) -> str:
    """Return the sentence on the mean gaps, with the budget and the threads."""
    opening = f"After {series.seconds:g} s" if series.seconds else after_iterations(series.measures)
    if finished["threads"].nunique() > 1:
        return gap_sentence(finished, opening, with_threads=True)
    return gap_sentence(finished, f"{opening} on {counted_span(finished['threads'], 'thread')}")


def _outcome(on_instance: pd.DataFrame) -> str | NoWinner:
    """Return the entrant whose tours are significantly the shortest, or why there is none."""
    if on_instance["mean_length"].count() < 2:
        return NoWinner.NO_RIVAL
    leaders = on_instance[on_instance["verdict"] == BEST]
    others = on_instance[on_instance["verdict"] != BEST]
    if len(leaders) != 1:
        return NoWinner.NOISE
    if (others["verdict"] == TOO_FEW).any():
        return NoWinner.TOO_FEW_RUNS
    # Failed runs can put an entrant behind the leader although its tours are no longer.
    has_rival_as_short = (others["quality"] <= leaders["quality"].iloc[0]).any()
    if has_rival_as_short or not (others["verdict"] == WORSE).all():
        return NoWinner.NOISE
    return str(leaders["label"].iloc[0])
