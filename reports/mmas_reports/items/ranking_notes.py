"""The sentences on a ranking, which stand beneath its tables."""

import pandas as pd

from mmas_reports.conditions import (
    clock_sentence,
    early_gaps_sentence,
    reference_sentences,
    settings_of_named_kernels,
    shared_settings,
    short_commit,
    tour_budget,
)
from mmas_reports.items.caveats import unverified_sentence
from mmas_reports.names import counted, few_or_count, listed, marked, paragraph, span
from mmas_reports.sets import sets_sentence
from mmas_reports.tables.captions import INTERVALS, unverified_captions
from mmas_reports.tables.table import Caption, CaptionKind
from mmas_results.labels import algorithm_name, settings_label, with_settings
from mmas_results.series import Ranking, Series
from mmas_results.terms import TOO_FEW, WORSE

FAILED_RUNS_IN_RANKS = Caption(
    "In ranks and tests, a failed run counts as worse than every tour. That need not put its "
    "contender last: on that instance, the contender is ranked by the median of all its runs, or "
    "by the mean of its finished runs if that is longer."
)


def instance_count(ranking: Ranking) -> str:
    """Return how many instances the ranking is over, as in "6 instances"."""
    return counted(ranking.instance_count, "instance")


def overall_verdict(ranking: Ranking) -> str:
    """Return a sentence on who would win on other such instances, or nothing without a ranking."""
    if ranking.ranks.empty:
        return ""
    count = ranking.instance_count
    if count < ranking.instances_needed:
        return (
            f"It takes at least {ranking.instances_needed} instances to show that one contender is "
            f"significantly ahead of another. This ranking has {count}."
        )

    opening = f"Over {instance_count(ranking)}"
    mean_ranks = ranking.ranks["mean_rank"]
    leaders = ranking.ranks["label"][mean_ranks == mean_ranks.iloc[0]]
    if len(leaders) > 1:
        return f"{opening}, {few_or_count(leaders, 'contenders')} tie for first."

    leader = ranking.ranks["label"].iloc[0]
    against_leader = ranking.pairs[ranking.pairs["first"] == leader]
    rivals = against_leader["second"][against_leader["verdict"] != WORSE]
    if rivals.empty:
        verdict = "ranks first, and is significantly ahead of every other contender"
    else:
        verdict = f"ranks first, but is not significantly ahead of {few_or_count(rivals, 'others')}"

    ranked = ranking.quality[ranking.quality["instance"].isin(ranking.instances)]
    with_failures = ranked["label"][ranked["failed_runs"] > 0]
    if not with_failures.empty:
        names = few_or_count(with_failures, "contenders")
        verdict += f", with the failed runs of {names} ranked below every tour"
    return f"{opening}, {leader} {verdict}."


def fairness_sentences(series: Series) -> str:
    """Return what equal time does and does not make equal: the clock, and the threads."""
    quality = series.ranking.quality
    clock = clock_sentence(series.clocks)
    if quality["threads"].nunique() == 1:
        return f"{clock} Each contender ran on {counted(quality['threads'].iloc[0], 'thread')}."
    names_by_threads = quality["algorithm"].map(algorithm_name).groupby(quality["threads"])
    phrases = [f"{threads} for {listed(names)}" for threads, names in names_by_threads]
    return f"{clock} Threads: {'; '.join(phrases)}."


def quality_captions(series: Series, shows_gaps: bool = True) -> list[Caption]:
    """Return the captions that any table of the entrants' tour quality needs to stand alone."""
    quality = series.ranking.quality
    captions = []
    if shows_gaps:
        captions.append(
            Caption(paragraph(reference_sentences(quality), INTERVALS.text, sets_sentence(quality)))
        )
    captions += budget_and_conditions(series)
    if shows_gaps:
        captions += unverified_captions(quality)
    elif unverified_captions(quality):
        captions.append(Caption(unverified_sentence(quality), kind=CaptionKind.CAUTION))
    if quality["failed_runs"].any():
        captions.append(FAILED_RUNS_IN_RANKS)
    return captions


def budget_and_conditions(series: Series) -> list[Caption]:
    """Return a caption on what the budget makes equal, and one on the settings and the CPU."""
    if series.seconds:
        budget = Caption(fairness_sentences(series), kind=CaptionKind.CONDITIONS)
    else:
        unit = "tours" if series.tour_budgets else "iterations"
        text = f"The budget is a number of {unit}, so the contenders did not have equal time."
        if series.tour_budgets and _has_users_solver(series.ranking.quality):
            text += " A user's solver is told that number, but its tours are not counted."
        budget = Caption(paragraph(text, early_gaps_sentence(series)), kind=CaptionKind.CAUTION)
    return [budget, _conditions_caption(series)]


def _has_users_solver(quality: pd.DataFrame) -> bool:
    """Return whether any row is a user's solver, which alone keeps the name that it was given."""
    others = quality["algorithm"][quality["kernel"].isna() & quality["program"].isna()]
    return any(algorithm_name(name) == name for name in others)


def after_the_budget(series: Series) -> str:
    """Return the end of a title, such as "after 10 s" or "after 512 iterations"."""
    if series.seconds:
        return f"after {series.seconds:g} s"
    if series.tour_budgets:
        return f"after {tour_budget(series)}"
    return f"after {span(series.estimates['iterations'].dropna())} iterations"


def too_few_runs_captions(quality: pd.DataFrame) -> list[Caption]:
    """Return a caption with the runs that the rank-sum test needs, if it had too few anywhere."""
    needed = quality["runs_needed"][quality["verdict"] == TOO_FEW].max()
    if pd.isna(needed):
        return []
    runs = quality["runs"][quality["set_size"].isna()]
    text = (
        f"To find a significant difference on a single instance, the rank-sum test needs at least "
        f"{needed:.0f} runs of each contender. This study has {span(runs)}."
    )
    return [Caption(text, kind=CaptionKind.CAUTION)]


def _conditions_caption(series: Series) -> Caption:
    """Return the shared settings, those of each kernel that the study named, and the CPU."""
    quality = series.ranking.quality
    sentences = _shared_settings_sentences(quality)
    if quality["order"].notna().any():
        ranked = set(quality["algorithm"])
        sentences += [
            f"{algorithm_name(algorithm)}'s pheromone update is always {order}."
            for algorithm, order in series.fixed_orders.items()
            if algorithm in ranked
        ]
    behind_names = quality["kernel"].where(quality["kernel"].notna(), quality["program"])
    kernels = dict(zip(quality["algorithm"], behind_names, strict=True))
    for name, settings in settings_of_named_kernels(quality).items():
        kernel = algorithm_name(kernels[name])
        sentences.append(
            f"{name} is a name for {with_settings(marked(kernel), settings_label(settings))}."
        )

    provenance = series.provenance
    commit = f"commit {short_commit(provenance)}" if provenance.commit else "an unknown commit"
    sentences.append(f"Measured on {provenance.cpu or 'an unknown CPU'}, at {commit}.")
    return Caption(paragraph(*sentences), kind=CaptionKind.CONDITIONS)


def _shared_settings_sentences(quality: pd.DataFrame) -> list[str]:
    """Return the shared settings, grouped by who has them, and who takes none of them."""
    shared = shared_settings(quality)
    if not shared:
        return []
    names = quality["algorithm"].map(algorithm_name)
    settings_by_holders: dict[tuple[str, ...], dict[str, object]] = {}
    for setting, value in shared.items():
        # Only some variants have a setting such as `q0`, so a contender may lack it in some rows.
        has_value = (quality[setting] == value).groupby(names, sort=False).any()
        holders = tuple(has_value.index[has_value])
        settings_by_holders.setdefault(holders, {})[setting] = value

    sentences = []
    for holders, settings in settings_by_holders.items():
        whose = "all contenders" if len(holders) == names.nunique() else listed(holders)
        sentences.append(f"Settings of {whose}: {settings_label(settings)}.")
    without_any = names[quality[list(shared)].isna().all(axis="columns")]
    if not without_any.empty:
        sentences.append(f"These settings do not apply to {listed(without_any, 'or')}.")
    return sentences
