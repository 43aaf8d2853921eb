"""The words of the notes on a comparison. Each function takes all the notes of one kind."""

import math
from collections.abc import Sequence
from typing import assert_never

from mmas_reports.names import counted, few_or_count, listed, paragraph
from mmas_reports.wording.words import Words, instances, reasons
from mmas_results import notes
from mmas_results.labels import algorithm_name
from mmas_results.notes import TimeBasis


def not_interleaved(_: Sequence[notes.NotInterleaved]) -> Words:
    """Say that the two sides were measured at different times."""
    return Words(
        "The two sides ran at different times",
        "The two sides were measured at different times, so a change in the host's speed can "
        "hide a slowdown or look like one.",
        "For a more sensitive test, compare two revisions, whose runs are interleaved.",
    )


def times_compared_as(found: Sequence[notes.TimesComparedAs]) -> Words:
    """Say what the time ratios are made from."""
    return Words("The method depends on the rows", paragraph(*map(_time_basis, found)))


def _time_basis(note: notes.TimesComparedAs) -> str:
    baseline = algorithm_name(str(note.baseline))
    match note.basis:
        case TimeBasis.NOT_COMPARED:
            return "Under a time budget, only tour length is compared."
        case TimeBasis.PLAIN:
            return (
                "Rows without a common baseline compare the measured times directly, so a change "
                "in the host's speed affects them."
            )
        case TimeBasis.PLAIN_ACROSS_HOSTS:
            return "Times from two hosts get no verdict, because they have no baseline in common."
        case TimeBasis.RELATIVE:
            return (
                f"Each time is divided by the time of {baseline} in the same round, which cancels "
                "changes in the host's speed."
            )
        case TimeBasis.RELATIVE_ACROSS_HOSTS:
            return (
                "Each time is divided by the baseline's time. The two sides ran on different "
                "hosts, so a difference may come from the hosts and not from the code."
            )
        case TimeBasis.PLAIN_AND_RELATIVE:
            return (
                f"The baseline, {baseline}, is part of the code that may have changed. Each "
                "confidence interval therefore covers both the ratio of the measured times and "
                "the ratio of the times relative to the baseline."
            )
    assert_never(note.basis)


def unmatched_settings(found: Sequence[notes.UnmatchedSettings]) -> Words:
    """Say how many settings only one side has."""
    count = sum(note.count for note in found)
    return Words(
        "Some settings were not compared",
        f"The comparison leaves out {counted(count, 'setting')} measured on one side only.",
    )


def revision_failed(found: Sequence[notes.RevisionFailed]) -> Words:
    """Say which rows have no result, because a run failed."""
    kernels = few_or_count((f"{note.kernel} ({note.isa})" for note in found), "kernels")
    return Words(
        "Some runs failed",
        f"{kernels} on {instances(note.instance for note in found)} failed in "
        f"{listed(note.revision for note in found)}: {reasons(note.reason for note in found)}.",
    )


def more_runs_needed(found: Sequence[notes.MoreRunsNeeded]) -> Words:
    """Say what an inconclusive comparison could have missed, and what would decide it."""
    text = "The runs are too few or too noisy to decide some rows."
    unseen = [note.unseen_percent for note in found if note.unseen_percent is not None]
    if unseen:
        size = "any size" if math.isinf(max(unseen)) else f"{max(unseen):.0f}%"
        text += f" A slowdown of {size} could have passed unseen."

    if found[0].is_interleaved:
        remedy = "compare on a quieter host, or give `--study` a copy of the study"
    else:
        remedy = "compare the two revisions, or run both studies on one host"
    runs = max(note.runs for note in found)
    return Words("More runs are needed", text, f"To decide, {remedy} with `runs = {runs}`.")
