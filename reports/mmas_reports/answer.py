"""A series' result in a few sentences."""

import math

import pandas as pd

from mmas_reports.data import Series
from mmas_reports.exhibit import estimate
from mmas_reports.names import ISAS, algorithm_name, listed, span


def answer(series: Series) -> list[str]:
    main = series.main
    where = f"Host: {series.facts['Host']}, {series.facts['CPU']}."
    if main.empty or not main["is_best"].any():
        return ["No contender finished a run.", where]
    baseline = main[main["role"] == "baseline"]
    sentences = []
    winners = [rows for _, rows in main[main["is_best"]].groupby("algorithm", sort=False)]
    for wins in sorted(winners, key=len, reverse=True):
        beside = baseline[baseline["instance"].isin(wins["instance"])]
        parts = _verdict(wins, main), _speed(wins, beside), _quality(wins, beside)
        sentences.append(" ".join(filter(None, parts)))
    return [*sentences, where]


def _verdict(wins: pd.DataFrame, main: pd.DataFrame) -> str:
    first, count = wins.iloc[0], main["instance"].nunique()
    name = algorithm_name(first["algorithm"])

    def where(rows: pd.DataFrame) -> str:
        return f"all {count} instances" if len(rows) == count > 2 else listed(rows["instance"])

    feat, mean = "is the fastest contender", "the lowest mean time"
    if pd.notna(first["seconds"]):
        tours = f"tours after {first['seconds']:g} s"
        feat, mean = f"is the contender with the shortest {tours}", f"the shortest mean of {tours}"
    is_alone, is_sure = wins["lead"] == math.inf, wins["lead_low"] > 1
    parts = [
        (f"{feat} on", wins[is_sure & ~is_alone], ""),
        ("is the only contender measured on", wins[is_alone], ""),
        (f"has {mean} on", wins[~is_sure], ", but its lead is within the noise"),
    ]
    return " ".join(f"{name} {what} {where(rows)}{end}." for what, rows, end in parts if len(rows))


def _speed(wins: pd.DataFrame, baseline: pd.DataFrame) -> str:
    paired = wins.dropna(subset="speedup").sort_values("speedup").to_dict("records")
    if not paired:
        return "" if wins["seconds"].notna().any() else "It has no baseline run to be set against."
    ends = dict.fromkeys(
        f"{estimate('speedup')(row)} on {row['instance']}" for row in (paired[0], paired[-1])
    )
    isa = f" and {ISAS[paired[0]['isa']]} code" if pd.notna(paired[0]["isa"]) else ""
    threads = f"{span(wins['threads'])} thread{'s' * (paired[0]['threads'] > 1)}"
    name = algorithm_name(baseline["algorithm"].iloc[0])
    slower = [row["instance"] for row in paired if row["speedup_high"] < 1]
    shares = baseline["statistics_percent"].dropna()
    unsure = [r["instance"] for r in paired if not (r["speedup_low"] > 1 or r["speedup_high"] < 1)]
    return (
        f"With {threads}{isa}, its speed-up per iteration over {name} on one thread is "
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
