"""A series' result in a few sentences."""

import math

import pandas as pd

from mmas_reports.data import BEST, TOO_FEW, WORSE, Series
from mmas_reports.exhibit import estimate
from mmas_reports.names import ISAS, algorithm_name, listed, span
from mmas_reports.standings import fairness, overall_verdict

_MOST_WINNERS = 4


def answer(series: Series) -> list[str]:
    where = f"Host: {series.facts['Host']}, {series.facts['CPU']}."
    sentences = _at_equal_time(series) if series.seconds else _on_speed(series)
    return [*(sentences or ["No contender finished a run."]), where]


def _at_equal_time(series: Series) -> list[str]:
    quality = series.ranking.quality
    if (leaders := quality[quality["verdict"] == BEST]).empty:
        return []
    others = quality[quality["verdict"] != BEST].groupby("instance")["verdict"].agg(set)
    winners = [rows for _, rows in leaders.groupby("label", sort=False)]
    count, sentences = quality["instance"].nunique(), []
    for wins in sorted(winners, key=len, reverse=True)[:_MOST_WINNERS]:
        verdicts = wins["instance"].map(others)
        is_sure, is_alone = verdicts.map(lambda found: found == {WORSE}), verdicts.isna()
        is_untold = verdicts.map(lambda found: isinstance(found, set) and TOO_FEW in found)
        mean = "has the shortest tours on average on"
        parts = [
            ("finds shorter tours than every other on", is_sure, ""),
            ("is the only contender measured on", is_alone, ""),
            (mean, is_untold, ", but the runs are too few to tell"),
            (mean, ~(is_sure | is_alone | is_untold), ", but its lead is within the noise"),
        ]
        name = wins["label"].iloc[0]
        said = [
            f"{name} {feat} {_where(wins[i], count)}{end}." for feat, i, end in parts if i.any()
        ]
        trust = " That is its own word: it hands over no tour." * (not wins["length_checked"].all())
        reference = listed(wins["quality_relative_to"], "or")
        above = f"Its tours average {_percents(100 * (wins['quality'] - 1))} above the {reference}."
        sentences.append(f"{' '.join(said)} {above}{trust}")
    sentences[0] = f"In {series.seconds:g} s, {sentences[0]}"
    if len(winners) > _MOST_WINNERS:
        sentences.append("Others lead on the remaining instances.")
    return [*sentences, " ".join([*overall_verdict(series.ranking), fairness(series)])]


def _on_speed(series: Series) -> list[str]:
    main = series.main
    if main.empty or not main["is_best"].any():
        return []
    baseline = main[main["role"] == "baseline"]
    sentences = []
    winners = [rows for _, rows in main[main["is_best"]].groupby("algorithm", sort=False)]
    for wins in sorted(winners, key=len, reverse=True):
        beside = baseline[baseline["instance"].isin(wins["instance"])]
        parts = _verdict(wins, main), _speed(wins, beside), _quality(wins, beside)
        sentences.append(" ".join(filter(None, parts)))
    if held := series.held(main, "neighbors"):
        sentences.append(f"That is at {held}. The other combinations are below.")
    return sentences


def _where(rows: pd.DataFrame, count: int) -> str:
    return f"all {count} instances" if len(rows) == count > 2 else listed(rows["instance"])


def _verdict(wins: pd.DataFrame, main: pd.DataFrame) -> str:
    first, count = wins.iloc[0], main["instance"].nunique()
    name = algorithm_name(first["algorithm"])

    is_alone, is_sure = wins["lead"] == math.inf, wins["lead_low"] > 1
    parts = [
        ("is the fastest contender on", wins[is_sure & ~is_alone], ""),
        ("is the only contender measured on", wins[is_alone], ""),
        ("has the lowest mean time on", wins[~is_sure], ", but its lead is within the noise"),
    ]
    said = (f"{name} {what} {_where(rows, count)}{end}." for what, rows, end in parts if len(rows))
    return " ".join(said)


def _speed(wins: pd.DataFrame, baseline: pd.DataFrame) -> str:
    paired = wins.dropna(subset="speedup").sort_values("speedup").to_dict("records")
    if not paired:
        return "It has no baseline run to be set against."
    ends = dict.fromkeys(
        f"{estimate('speedup')(row)} on {row['instance']}" for row in (paired[0], paired[-1])
    )
    isa = f" and {ISAS[paired[0]['isa']]} code" if pd.notna(paired[0]["isa"]) else ""
    threads = f"{span(wins['threads'])} thread{'s' * (paired[0]['threads'] > 1)}"
    name, counts = algorithm_name(paired[0]["baseline"]), [r["baseline_threads"] for r in paired]
    theirs = "one thread" if max(counts) == 1 else f"{span(counts)} threads"
    slower = [row["instance"] for row in paired if row["speedup_high"] < 1]
    shares = baseline["statistics_percent"].dropna()
    unsure = [r["instance"] for r in paired if not (r["speedup_low"] > 1 or r["speedup_high"] < 1)]
    return (
        f"With {threads}{isa}, its speed-up per iteration over {name} on {theirs} is "
        f"{'from ' * (len(ends) > 1)}{' to '.join(ends)}."
        + (f" So the baseline itself is faster on {listed(slower)}." if slower else "")
        + (f" These runs do not tell which is faster on {listed(unsure)}." if unsure else "")
        + (
            f" {name} spends about {_percents(shares)} of its time on statistics."
            if len(shares)
            else ""
        )
    )


def _percents(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{end:.1f}%" for end in (values.min(), values.max())))


def _quality(wins: pd.DataFrame, baseline: pd.DataFrame) -> str:
    def percents(rows: pd.DataFrame) -> str:
        return _percents(100 * (rows["quality"] - 1))

    counts = wins["iterations"].dropna()
    opening = f"After {span(counts)} iterations its" if len(counts) else "Its"
    reference = listed(wins["quality_relative_to"], "or")
    sentence = f"{opening} tours average {percents(wins)} above the {reference}"
    if baseline.empty:
        return f"{sentence}."
    name = algorithm_name(baseline["algorithm"].iloc[0])
    return f"{sentence}, and {name}'s {percents(baseline)}."
