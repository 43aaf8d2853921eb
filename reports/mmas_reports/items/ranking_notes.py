"""The sentences on a ranking, which its tables and the report's answer share."""

import pandas as pd

from mmas_reports.conditions import clock_sentence, reference_sentences, short_commit
from mmas_reports.names import counted, few_or_count, listed, paragraph
from mmas_reports.tables.captions import INTERVALS, unverified_captions
from mmas_reports.tables.cells import Reason
from mmas_reports.tables.table import Caption
from mmas_results.labels import algorithm_name, settings_label, with_settings
from mmas_results.series import Ranking, Series
from mmas_results.terms import TOO_FEW, WORSE

FAILED_RUNS = Caption(
    "A failed run is left out of the means, and ranks below every tour. A contender with failed "
    "runs is placed by its median run, or by its mean if that is longer.",
    explains=Reason.FAILED_RUNS,
)

_STATED_SETTINGS = ("ants", "neighbors", "alpha", "beta", "rho", "local_search", "deposit", "order")


def instance_count(ranking: Ranking) -> str:
    """Return how many instances the ranking is over, as in "6 instances"."""
    return counted(len(ranking.instances), "instance")


def overall_verdict(ranking: Ranking) -> str:
    """Return a sentence on who would win on other such instances, or nothing without a ranking."""
    if ranking.ranks.empty:
        return ""
    count = len(ranking.instances)
    if count < ranking.instances_needed:
        return (
            f"Who wins on other such instances takes at least {ranking.instances_needed} to tell, "
            f"and {count} {'is' if count == 1 else 'are'} too few."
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
        verdict = "ranks first, and significantly ahead of every other"
    else:
        verdict = f"ranks first, but is not shown to be ahead of {few_or_count(rivals, 'others')}"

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
        return f"{clock} Each has {settings_label({'threads': quality['threads'].iloc[0]})}."
    names_by_threads = quality["algorithm"].map(algorithm_name).groupby(quality["threads"])
    phrases = [f"{threads} for {listed(names)}" for threads, names in names_by_threads]
    return f"{clock} Threads: {'; '.join(phrases)}."


def quality_captions(series: Series) -> list[Caption]:
    """Return the captions that any table of the entrants' tour quality needs to stand alone."""
    quality = series.ranking.quality
    captions = [Caption(paragraph(INTERVALS.text, reference_sentences(quality)))]
    if series.seconds:
        captions.append(Caption(fairness_sentences(series)))
    else:
        captions.append(Caption("Equal iterations need not take equal time."))
    captions.append(_conditions_caption(series))
    captions += unverified_captions(quality)
    if quality["failed_runs"].any():
        captions.append(FAILED_RUNS)
    return captions


def too_few_runs_captions(quality: pd.DataFrame) -> list[Caption]:
    """Return a caption with the runs that the rank-sum test needs, if it had too few anywhere."""
    needed = quality["runs_needed"][quality["verdict"] == TOO_FEW].max()
    if pd.isna(needed):
        return []
    return [Caption(f"The runs are too few for that test to tell: it takes at least {needed:.0f}.")]


def _conditions_caption(series: Series) -> Caption:
    """Return the shared settings, those of each kernel that the study named, and the CPU."""
    quality = series.ranking.quality
    is_named_kernel = quality["kernel"].notna() & (quality["kernel"] != quality["algorithm"])
    sentences = []

    shared = _constant_settings(quality[~is_named_kernel])
    if shared:
        sentences.append(f"For those that take them: {settings_label(shared)}.")
    for name, group in quality[is_named_kernel].groupby("algorithm", sort=False):
        settings = _constant_settings(group)
        differing = {key: value for key, value in settings.items() if shared.get(key) != value}
        kernel = algorithm_name(group["kernel"].iloc[0])
        sentences.append(f"{name} is {with_settings(kernel, settings_label(differing))}.")

    sentences.append(f"On {series.provenance.cpu}, at commit {short_commit(series.provenance)}.")
    return Caption(paragraph(*sentences))


def _constant_settings(frame: pd.DataFrame) -> dict[str, object]:
    """Return the settings that have one value in all of the rows that take them."""
    return {
        setting: frame[setting].dropna().iloc[0]
        for setting in _STATED_SETTINGS
        if frame[setting].nunique() == 1
    }
