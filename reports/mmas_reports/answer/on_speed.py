"""The answer under an iteration budget: who is the fastest, and what its tours are like."""

import pandas as pd

from mmas_reports.answer.verdict import LeaderVerdict
from mmas_reports.conditions import held_settings
from mmas_reports.digits import percent_range
from mmas_reports.frames import Row, rows_of
from mmas_reports.names import listed, on_instances, paragraph, span
from mmas_reports.tables.columns import estimate_cell
from mmas_reports.tables.text import cell_text
from mmas_results.labels import ISA_NAMES, algorithm_name
from mmas_results.series import Series


def answer_on_speed(series: Series) -> list[str]:
    """Return a paragraph for each contender that is the fastest on some instance."""
    main = series.main
    if main.empty:
        return []
    paragraphs = []
    wins_by_contender = [wins for _, wins in main[main["is_best"]].groupby("algorithm", sort=False)]
    for wins in sorted(wins_by_contender, key=len, reverse=True):
        baseline = main[(main["role"] == "baseline") & main["instance"].isin(wins["instance"])]
        sentences = _on_wins(series, wins) + _on_speedups(wins, baseline)
        paragraphs.append(paragraph(*sentences, _on_tours(wins, baseline)))

    with_partial_tours = main[(main["role"] == "contender") & main["is_partial"]]
    for algorithm, frame in with_partial_tours.groupby("algorithm", sort=False):
        paragraphs.append(
            f"{algorithm_name(str(algorithm))} is not ranked by speed, because its ants change "
            f"only part of a tour in an iteration. {_on_tours(frame)}"
        )
    held = held_settings(series, main, "neighbors")
    if paragraphs and held:
        paragraphs.append(f"That is at {held}. The other combinations are below.")
    return paragraphs


def _on_wins(series: Series, wins: pd.DataFrame) -> list[str]:
    """Return sentences on where one contender is the fastest. `wins` has its rows there."""
    instances_by_verdict: dict[LeaderVerdict, list[str]] = {}
    for win in rows_of(wins):
        instances_by_verdict.setdefault(_verdict(series, win), []).append(win["instance"])
    name = algorithm_name(wins["algorithm"].iloc[0])
    instance_count = series.table1["instance"].nunique()
    return [
        f"{name} {verdict.predicate} {on_instances(instances, instance_count)}{verdict.caveat}."
        for verdict, instances in instances_by_verdict.items()
    ]


def _verdict(series: Series, win: Row) -> LeaderVerdict:
    """Return what can be said of the contender with the lowest time on one instance."""
    main = series.main
    timed = main[(main["instance"] == win["instance"]) & (main["role"] == "contender")]
    compared = timed[~timed["is_partial"]]
    rivals = compared[compared["algorithm"] != win["algorithm"]]
    entered = series.table1["algorithm"][series.table1["instance"] == win["instance"]]
    left_out = entered[~entered.isin(compared["algorithm"])]

    if rivals.empty and left_out.empty:
        return LeaderVerdict("is the only contender measured on")
    if rivals.empty:
        return LeaderVerdict("is the only contender whose speed can be ranked on")

    caveat = "" if left_out.empty else f", leaving aside {listed(map(algorithm_name, left_out))}"
    as_fast = rivals["algorithm"][rivals["seconds_per_iteration"] == win["seconds_per_iteration"]]
    if not as_fast.empty:
        names = listed(map(algorithm_name, as_fast))
        return LeaderVerdict(f"ties with {names} for the lowest time on", caveat)
    if win["lead_low"] > 1:
        return LeaderVerdict("is the fastest contender on", caveat)
    if pd.isna(win["lead_low"]):
        caveat += ", but the runs are too few to tell"
    else:
        caveat += ", but its lead is within the noise"
    return LeaderVerdict("has the lowest mean time on", caveat)


def _on_speedups(wins: pd.DataFrame, baseline: pd.DataFrame) -> list[str]:
    """Return sentences on one contender's speed-ups over the baseline, where it is the fastest."""
    rows = rows_of(wins.dropna(subset="speedup").sort_values("speedup"))
    if not rows:
        return ["It has no speed-up, because no run of a baseline can be set against it."]
    lowest, highest = rows[0], rows[-1]
    speedups = _speedup_on_instance(lowest)
    if len(rows) > 1:
        speedups = f"from {speedups} to {_speedup_on_instance(highest)}"

    noun = "threads" if wins["threads"].max() > 1 else "thread"
    resources = f"{span(wins['threads'])} {noun}"
    if pd.notna(lowest["isa"]):
        resources += f" and {ISA_NAMES[lowest['isa']]} code"
    baseline_name = algorithm_name(lowest["baseline"])
    thread_counts = [row["baseline_threads"] for row in rows]
    baseline_threads = "one thread" if max(thread_counts) == 1 else f"{span(thread_counts)} threads"
    sentences = [
        f"With {resources}, its speed-up per iteration over {baseline_name} on {baseline_threads} "
        f"is {speedups}."
    ]

    slower = [row["instance"] for row in rows if row["speedup_high"] < 1]
    faster = [row["instance"] for row in rows if row["speedup_low"] > 1]
    undecided = [row["instance"] for row in rows if row["instance"] not in slower + faster]
    if slower:
        sentences.append(f"So the baseline itself is faster on {listed(slower)}.")
    if undecided:
        sentences.append(f"These runs do not tell which is faster on {listed(undecided)}.")
    statistics_percents = baseline["statistics_percent"].dropna()
    if not statistics_percents.empty:
        share = percent_range(statistics_percents)
        sentences.append(f"{baseline_name} spends about {share} of its time on statistics.")
    return sentences


def _speedup_on_instance(row: Row) -> str:
    return f"{cell_text(estimate_cell(row, 'speedup'))} on {row['instance']}"


def _on_tours(frame: pd.DataFrame, baseline: pd.DataFrame | None = None) -> str:
    """Return a sentence on one contender's tours, and on the baseline's on the same instances."""
    iterations = frame["iterations"].dropna()
    opening = "Its" if iterations.empty else f"After {span(iterations)} iterations its"
    reference = listed(frame["quality_relative_to"], "or")
    sentence = f"{opening} tours average {_excess_range(frame)} above the {reference}"
    if baseline is not None and not baseline.empty:
        name = algorithm_name(baseline["algorithm"].iloc[0])
        sentence += f", and {name}'s {_excess_range(baseline)}"
        if len(baseline) < len(frame):
            sentence += f" on {listed(baseline['instance'])}"
    return f"{sentence}."


def _excess_range(frame: pd.DataFrame) -> str:
    return percent_range(100 * (frame["quality"] - 1))
