"""Tour quality on each instance, and the ranking over all of them."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from mmas_reports.conditions import (
    clock_sentence,
    short_commit,
)
from mmas_reports.digits import fixed, significant
from mmas_reports.exhibit import (
    Exhibit,
    Row,
    excess,
    marked,
    reference_note,
    table_of,
    text,
    unchecked_notes,
)
from mmas_reports.formats import Table
from mmas_reports.names import few_or_count, listed, span
from mmas_reports.rank_diagram import MOST_DRAWN, rank_diagram
from mmas_results.labels import algorithm_name, settings_label, with_settings
from mmas_results.series import Ranking, Series
from mmas_results.terms import BEST, BETTER, TOO_FEW, WORSE

_MOST_INSTANCE_COLUMNS = 6
_CONDITIONS = ("ants", "neighbors", "alpha", "beta", "rho", "local_search", "deposit", "order")
_EFFECT = "Effect: the rank-biserial correlation, 1 if the first always wins and 0 if it is even."
_RUNS_EFFECT = (
    "Effect: the rank-biserial correlation. It is 1 if every run of the first beats every run of "
    "the other, 0 if they are even, and -1 for the reverse."
)
_FAILURES = (
    "A failed run is left out of the means, and ranks below every tour. A contender with failed "
    "runs is placed by its median run, or by its mean if that is longer."
)
_TEST: dict[str, Callable[[Row], str]] = {
    "p (Holm)": lambda row: _p(row["p_holm"]),
    "Effect": lambda row: "" if pd.isna(row["effect"]) else fixed(row["effect"], 2),
}


def quality_exhibit(series: Series) -> Exhibit:
    return Exhibit(name="quality", tables=[quality_table(series)], data=series.ranking.quality)


def quality_table(series: Series) -> Table:
    rows = series.ranking.quality
    numbers = {
        "Runs": lambda row: f"{row['runs']}{_failed(row)}",
        "Excess (%)": marked(excess),
        "Best length": marked(lambda row: fixed(row["best_length"], 0)),
    }
    if series.seconds:
        numbers["Took (s)"] = lambda row: significant(row["seconds_taken"])
    notes = _shared_notes(series)
    if rows["p"].notna().any():
        numbers |= {"Verdict": text("verdict"), **_TEST}
        notes.append(
            "Each contender's runs are set against those of the first on its instance by the "
            f"rank-sum (Mann-Whitney) test, with Holm's correction for all pairs. {_RUNS_EFFECT}"
        )
        notes += _runs_needed(rows)
    labels = {"Instance": text("instance"), "Contender": text("label")}
    return table_of(f"Tour quality {_budget(series)}", rows, labels, numbers, notes)


def ranking_exhibits(series: Series, is_drawn: bool) -> list[Exhibit]:
    ranking = series.ranking
    if ranking.ranks.empty:
        return []
    cut = f" The best {MOST_DRAWN} are drawn." * (len(ranking.ranks) > MOST_DRAWN)
    tests = {f"friedman_{key}": value for key, value in ranking.friedman.items()}
    tests |= {"critical_difference": ranking.critical_difference}
    return [
        Exhibit(
            name="ranking",
            draw=partial(rank_diagram, ranking) if is_drawn else None,
            caption=f"Mean ranks by tour length over {_count(ranking)}; 1 is best. Two that no bar "
            "joins differ by Wilcoxon's signed-rank test with Holm's correction, at 5%. CD is "
            f"Nemenyi's critical difference, for scale.{cut}",
            tables=ranking_tables(series),
            data=ranking.ranks.assign(instances=len(ranking.instances), **tests),
        ),
        Exhibit(name="pairs", tables=[_pairs(ranking)], data=ranking.pairs),
    ]


def ranking_tables(series: Series) -> list[Table]:
    ranking, quality = series.ranking, series.ranking.quality
    if ranking.ranks.empty:
        return []
    is_best = quality["verdict"] == BEST
    unbeaten = (quality["verdict"] != WORSE).groupby(quality["instance"]).transform("sum")
    is_clear = is_best & (unbeaten == 1)
    cells = {
        (row["label"], row["instance"]): marked(excess)(row) + "*" * clear + _failed(row)
        for row, clear in zip(quality.to_dict("records"), is_clear, strict=True)
    }
    shown = ranking.instances * (len(ranking.instances) <= _MOST_INSTANCE_COLUMNS)
    wins = quality["label"][is_clear & quality["instance"].isin(ranking.instances)].value_counts()
    rows = [
        [label, fixed(rank, 2), str(wins.get(label, 0)), *(cells[label, name] for name in shown)]
        for label, rank in zip(ranking.ranks["label"], ranking.ranks["mean_rank"], strict=True)
    ]
    notes = [
        "Wins: instances on which it beats every other"
        + ", marked *" * bool(shown)
        + ", by the rank-sum (Mann-Whitney) test on the runs with Holm's correction, at 5%.",
        *_runs_needed(quality),
        " ".join([*_friedman(ranking), *overall_verdict(ranking)]),
        f"Runs: {span(quality['runs'])} on each instance.",
        *_shared_notes(series),
    ]
    if left_out := [name for name in quality["instance"].unique() if name not in ranking.instances]:
        notes.append(f"Left out, as not all ran there: {listed(left_out)}.")
    title = f"Ranking by tour length {_budget(series)}" + ", with the mean excess in %" * bool(
        shown
    )
    return [Table(title, ["Contender", "Mean rank", "Wins", *shown], rows, 1, notes)]


def overall_verdict(ranking: Ranking) -> list[str]:
    """What carries over to other instances like these."""
    if ranking.ranks.empty:
        return []
    first, count = ranking.ranks["label"].iloc[0], len(ranking.instances)
    if count < ranking.instances_needed:
        return [
            f"Who wins on other such instances takes at least {ranking.instances_needed} to tell, "
            f"and {count} {'is' if count == 1 else 'are'} too few."
        ]
    mean_ranks = ranking.ranks["mean_rank"]
    leaders = ranking.ranks["label"][mean_ranks == mean_ranks.iloc[0]]
    if len(leaders) > 1:
        return [f"Over {_count(ranking)}, {few_or_count(leaders, 'contenders')} tie for first."]

    against_first = ranking.pairs[ranking.pairs["first"] == first]
    rivals = against_first["second"][against_first["verdict"] != WORSE]
    if rivals.empty:
        verdict = "ranks first, and significantly ahead of every other"
    else:
        verdict = f"ranks first, but is not shown to be ahead of {few_or_count(rivals, 'others')}"
    quality = ranking.quality
    ranked = quality[quality["instance"].isin(ranking.instances)]
    return [f"Over {_count(ranking)}, {first} {verdict}{_with_failures(ranked)}."]


def _with_failures(ranked: pd.DataFrame) -> str:
    """The end of the overall verdict's sentence: who failed runs, if anybody did."""
    with_failures = ranked["label"][ranked["failed_runs"] > 0].unique()
    if len(with_failures) == 0:
        return ""
    names = few_or_count(with_failures, "contenders")
    return f", with the failed runs of {names} ranked below every tour"


def fairness(series: Series) -> str:
    """What equal time does and does not make equal."""
    rows = series.ranking.quality
    clock = clock_sentence(series.clocks)
    if rows["threads"].nunique() == 1:
        return f"{clock} Each has {settings_label({'threads': rows['threads'].iloc[0]})}."
    names = rows["algorithm"].map(algorithm_name).groupby(rows["threads"])
    return f"{clock} Threads: {'; '.join(f'{n} for {listed(own)}' for n, own in names)}."


def _friedman(ranking: Ranking) -> list[str]:
    statistic, p, concordance = ranking.friedman.values()
    if pd.isna(p) or len(ranking.instances) < 2:
        return []
    return [
        f"Friedman's test over the instances: χ² {statistic:.2f}, p {_p(p)}, "
        f"Kendall's W {concordance:.2f}."
    ]


def _pairs(ranking: Ranking) -> Table:
    def verdict(row: Row) -> str:
        winner = {WORSE: "first wins", BETTER: "second wins"}
        return winner.get(row["verdict"], str(row["verdict"]))

    numbers = {
        "Wins/ties/losses": lambda row: f"{row['wins']}/{row['ties']}/{row['losses']}",
        "Verdict": verdict,
        "p": lambda row: _p(row["p"]),
        **_TEST,
    }
    entrants = len(ranking.ranks)
    also = ", and from Friedman's test" * (entrants > 2)
    notes = [
        "Two-sided, on each instance's mean excess. Holm's correction is for all pairs. A verdict "
        f"needs 5% after it{also}. {_EFFECT}"
    ]
    if ranking.quality["failed_runs"].any():
        notes.append(_FAILURES)
    if 2 * len(ranking.pairs) < entrants * (entrants - 1):
        notes.append("Those further down the ranking are set against the first alone.")
    labels = {"First": text("first"), "Second": text("second")}
    title = f"Wilcoxon's signed-rank test over {_count(ranking)}"
    return table_of(title, ranking.pairs, labels, numbers, notes)


def _shared_notes(series: Series) -> list[str]:
    rows = series.ranking.quality
    return [
        f"Ranges are 95% intervals. {reference_note(rows)}",
        fairness(series) if series.seconds else "Equal iterations need not take equal time.",
        _conditions(series),
        *unchecked_notes(rows["length_checked"]),
        *[_FAILURES] * bool(rows["failed_runs"].any()),
    ]


def _conditions(series: Series) -> str:
    """So that a table can stand alone."""
    rows, facts = series.ranking.quality, series.provenance
    is_named = rows["kernel"].notna() & (rows["kernel"] != rows["algorithm"])

    def fixed_in(own: pd.DataFrame) -> dict[str, object]:
        return {k: own[k].dropna().iloc[0] for k in _CONDITIONS if own[k].nunique() == 1}

    shared = fixed_in(rows[~is_named])
    parts = [f"For those that take them: {settings_label(shared)}."] * bool(shared)
    for name, own in rows[is_named].groupby("algorithm", sort=False):
        differs = {key: value for key, value in fixed_in(own).items() if shared.get(key) != value}
        kernel = algorithm_name(own["kernel"].iloc[0])
        parts.append(f"{name} is {with_settings(kernel, settings_label(differs))}.")
    return " ".join([*parts, f"On {facts.cpu}, at commit {short_commit(facts)}."])


def _runs_needed(quality: pd.DataFrame) -> list[str]:
    if pd.isna(needed := quality["runs_needed"][quality["verdict"] == TOO_FEW].max()):
        return []
    return [f"The runs are too few for that test to tell: it takes at least {needed:.0f}."]


def _failed(row: Row) -> str:
    return f" ({row['failed_runs']} failed)" if row["failed_runs"] else ""


def _budget(series: Series) -> str:
    counts = series.estimates["iterations"].dropna()
    return f"after {series.seconds:g} s" if series.seconds else f"after {span(counts)} iterations"


def _count(ranking: Ranking) -> str:
    return f"{len(ranking.instances)} instance{'s' * (len(ranking.instances) > 1)}"


def _p(value: float) -> str:
    if pd.isna(value):
        return ""
    return "<0.001" if value < 0.001 else fixed(value, 3)
