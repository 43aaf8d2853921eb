"""The sentence that gives each contender's mean gap, which both kinds of answer have."""

import pandas as pd

from mmas_reports.conditions import counted_span
from mmas_reports.names import counted, few_marked, few_or_count, from_to, listed, marked, paragraph
from mmas_reports.sets import has_sets, instance_total, lacks_instances, rows_noun

MOST_NAMED = 6


def gap_sentence(frame: pd.DataFrame, opening: str, *, with_threads: bool = False) -> str:
    """Return a sentence on the mean gap of each entrant, from the smallest to the largest.

    `frame` has a row for each `label` and instance with a finished run. The means are over the
    instances that all labels have, so that they can be compared. `opening` names the budget. An
    entrant that finished only some instances of a set has no such mean, as a second sentence says.
    """
    lacking = frame[lacks_instances(frame)]
    comparable = frame[~frame["label"].isin(lacking["label"])]
    if comparable.empty:
        return _on_lacking_instances(frame, lacking)
    gaps = _on_comparable_gaps(comparable, opening, with_threads)
    return paragraph(gaps, _on_lacking_instances(frame, lacking))


def _on_lacking_instances(frame: pd.DataFrame, lacking: pd.DataFrame) -> str:
    """Return who finished only some instances of a set, or nothing if nobody did."""
    if lacking.empty:
        return ""
    if len(lacking) == 1:
        row = lacking.iloc[0]
        total = instance_total(frame[frame["instance"] == row["instance"]])
        return (
            f"{marked(row['label'])} finished only {row['set_finished']:.0f} of the {total} "
            f"instances of {row['instance']}, so its mean gap cannot be compared."
        )
    names = few_marked(lacking["label"], "contenders")
    sets = few_or_count(lacking["instance"], "sets")
    gaps = "its mean gap" if lacking["label"].nunique() == 1 else "their mean gaps"
    return f"{names} finished only some instances of {sets}, so {gaps} cannot be compared."


def _on_comparable_gaps(frame: pd.DataFrame, opening: str, with_threads: bool) -> str:
    labels_by_instance = frame.groupby("instance")["label"].transform("nunique")
    shared = frame[labels_by_instance == frame["label"].nunique()]
    if shared.empty:
        return "No instance was finished by every contender, so their mean gaps cannot be compared."

    mean_qualities = shared.groupby("label", sort=False)["quality"].mean()
    gaps = 100 * (mean_qualities.sort_values(kind="stable") - 1)
    decimals = 2 if 0 < gaps[gaps > 0].min() < 1 else 1
    texts = gaps.map(lambda gap: f"{gap:.{decimals}f}%")
    named = _labels_to_name(shared, list(gaps.index))
    phrases = [
        f"{texts[label]} for {marked(label)}{_aside(shared, label, with_threads)}"
        for label in named
    ]
    others = texts.drop(named)
    if not others.empty:
        noun = "combination" if len(gaps) > shared["algorithm"].nunique() else "contender"
        subject = counted(len(others), f"other {noun}")
        phrases.append(f"{from_to(others.iloc[0], others.iloc[-1])} for {subject}")

    reference = listed(shared["quality_relative_to"], "or")
    scope = _scope(frame, shared)
    return f"{opening}, the mean gap to the {reference} {scope} is {listed(phrases)}."


def _labels_to_name(frame: pd.DataFrame, best_first: list[str]) -> list[str]:
    """Return all of a few labels, or else the best label of each of the best few contenders."""
    if len(best_first) <= MOST_NAMED:
        return best_first
    algorithms = dict(zip(frame["label"], frame["algorithm"], strict=True))
    best_labels: dict[str, str] = {}
    for label in best_first:
        best_labels.setdefault(algorithms[label], label)
    return list(best_labels.values())[:MOST_NAMED]


def _aside(frame: pd.DataFrame, label: str, with_threads: bool) -> str:
    """Return what follows one entrant's label: its threads, and whether its tours are verified."""
    rows = frame[frame["label"] == label]
    of_contender = frame[frame["algorithm"] == rows["algorithm"].iloc[0]]
    threads_are_in_label = of_contender["threads"].nunique() > rows["threads"].nunique()
    aside = ""
    if with_threads and not threads_are_in_label:
        aside = f" on {counted_span(rows['threads'], 'thread')}"
    if not rows["length_checked"].all():
        aside += " (not verified)"
    return aside


def _scope(frame: pd.DataFrame, shared: pd.DataFrame) -> str:
    """Return which instances the means are over."""
    count = shared["instance"].nunique()
    is_all = count == frame["instance"].nunique()
    if count == 1:
        name = shared["instance"].iloc[0]
        scope = f"on {name}"
        if has_sets(shared):
            scope = f"over the {counted(instance_total(shared), 'instance')} of {name}"
        only = "set" if has_sets(shared) else "instance"
        return scope if is_all else f"{scope}, the only {only} that they all finished,"
    noun = rows_noun(shared)
    return f"over {count} {noun}" if is_all else f"over the {count} {noun} that they all finished"
