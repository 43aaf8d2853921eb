"""The answer under an iteration budget: who is the fastest, and what its tours are like."""

from collections import defaultdict

import pandas as pd

from mmas_reports.conditions import (
    held_settings,
)
from mmas_reports.digits import percent_range
from mmas_reports.exhibit import Row, estimate
from mmas_reports.names import listed, on_instances, span
from mmas_results.labels import ISA_NAMES, algorithm_name
from mmas_results.series import Series


def answer_on_speed(series: Series) -> list[str]:
    """Return a paragraph for each contender that is the fastest on some instance."""
    main = series.main
    if main.empty:
        return []
    baseline = main[main["role"] == "baseline"]
    winners = [rows for _, rows in main[main["is_best"]].groupby("algorithm", sort=False)]
    paragraphs = []
    for wins in sorted(winners, key=len, reverse=True):
        beside = baseline[baseline["instance"].isin(wins["instance"])]
        sentences = [*_verdicts(series, wins), *_speed(wins, beside), _quality(wins, beside)]
        paragraphs.append(" ".join(sentences))

    partial = main[(main["role"] == "contender") & main["is_partial"]]
    for algorithm, rows in partial.groupby("algorithm", sort=False):
        paragraphs.append(
            f"{algorithm_name(str(algorithm))} is not ranked by speed, because its ants change "
            f"only part of a tour in an iteration. {_quality(rows, baseline.iloc[:0])}"
        )
    held = held_settings(series, main, "neighbors")
    if paragraphs and held:
        paragraphs.append(f"That is at {held}. The other combinations are below.")
    return paragraphs


def _verdicts(series: Series, wins: pd.DataFrame) -> list[str]:
    instances: dict[tuple[str, str], list[str]] = defaultdict(list)
    for win in wins.to_dict("records"):
        instances[_finding(series, win)].append(win["instance"])
    name = algorithm_name(wins["algorithm"].iloc[0])
    count = series.table1["instance"].nunique()
    return [
        f"{name} {feat} {on_instances(where, count)}{caveat}."
        for (feat, caveat), where in instances.items()
    ]


def _finding(series: Series, win: Row) -> tuple[str, str]:
    """The words that stand before the instance's name, and after it."""
    main, table = series.main, series.table1
    timed = main[(main["instance"] == win["instance"]) & (main["role"] == "contender")]
    compared = timed[~timed["is_partial"]]
    rivals = compared[compared["algorithm"] != win["algorithm"]]
    everyone = table["algorithm"][table["instance"] == win["instance"]]
    left_out = [algorithm_name(name) for name in everyone if name not in {*compared["algorithm"]}]

    if rivals.empty and left_out:
        return "is the only contender whose speed can be ranked on", ""
    if rivals.empty:
        return "is the only contender measured on", ""
    scope = f", leaving aside {listed(left_out)}" if left_out else ""
    as_fast = rivals["algorithm"][rivals["seconds_per_iteration"] == win["seconds_per_iteration"]]
    if len(as_fast):
        return f"ties with {listed(map(algorithm_name, as_fast))} for the lowest time on", scope
    if win["lead_low"] > 1:
        return "is the fastest contender on", scope
    if pd.isna(win["lead_low"]):
        return "has the lowest mean time on", f"{scope}, but the runs are too few to tell"
    return "has the lowest mean time on", f"{scope}, but its lead is within the noise"


def _speed(wins: pd.DataFrame, baseline: pd.DataFrame) -> list[str]:
    paired = wins.dropna(subset="speedup").sort_values("speedup").to_dict("records")
    if not paired:
        return ["It has no speed-up, because no run of a baseline can be set against it."]
    lowest, highest = (
        f"{estimate('speedup')(row)} on {row['instance']}" for row in (paired[0], paired[-1])
    )
    speedups = lowest if len(paired) == 1 else f"from {lowest} to {highest}"
    code = f"{span(wins['threads'])} {'threads' if wins['threads'].max() > 1 else 'thread'}"
    if pd.notna(paired[0]["isa"]):
        code += f" and {ISA_NAMES[paired[0]['isa']]} code"
    name = algorithm_name(paired[0]["baseline"])
    counts = [row["baseline_threads"] for row in paired]
    threads = "one thread" if max(counts) == 1 else f"{span(counts)} threads"
    sentences = [f"With {code}, its speed-up per iteration over {name} on {threads} is {speedups}."]

    slower = [row["instance"] for row in paired if row["speedup_high"] < 1]
    faster = [row["instance"] for row in paired if row["speedup_low"] > 1]
    unsure = [row["instance"] for row in paired if row["instance"] not in slower + faster]
    shares = baseline["statistics_percent"].dropna()
    if slower:
        sentences.append(f"So the baseline itself is faster on {listed(slower)}.")
    if unsure:
        sentences.append(f"These runs do not tell which is faster on {listed(unsure)}.")
    if len(shares):
        sentences.append(f"{name} spends about {percent_range(shares)} of its time on statistics.")
    return sentences


def _quality(wins: pd.DataFrame, baseline: pd.DataFrame) -> str:
    counts = wins["iterations"].dropna()
    opening = f"After {span(counts)} iterations its" if len(counts) else "Its"
    reference = listed(wins["quality_relative_to"], "or")
    sentence = f"{opening} tours average {_gaps(wins)} above the {reference}"
    if len(baseline):
        sentence += f", and {algorithm_name(baseline['algorithm'].iloc[0])}'s {_gaps(baseline)}"
    if 0 < len(baseline) < len(wins):
        sentence += f" on {listed(baseline['instance'])}"
    return f"{sentence}."


def _gaps(rows: pd.DataFrame) -> str:
    return percent_range(100 * (rows["quality"] - 1))
