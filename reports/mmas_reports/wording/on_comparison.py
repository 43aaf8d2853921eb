"""The words of the notes on a comparison. Each function takes all the notes of one kind."""

import math
from collections.abc import Sequence
from typing import assert_never

from mmas_reports.names import counted, few_or_count, listed, paragraph
from mmas_reports.wording.words import Words, by_number, contenders, instances, reasons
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
    where = ""
    if all(note.are_one_thread_rows_decided for note in found):
        text = "Every row on one thread is decided, but some rows on several threads are not."
        where = " in those rows"
    unseen = [note.unseen_percent for note in found if note.unseen_percent is not None]
    if unseen:
        size = "any size" if math.isinf(max(unseen)) else f"{max(unseen):.0f}%"
        text += f" A slowdown of {size} could have passed unseen{where}."

    runs = f"`runs = {max(note.runs for note in found)}`"
    if found[0].is_host_busy:
        remedy = "compare again when the host is idle"
    elif found[0].is_interleaved:
        remedy = f"compare on a quieter host, or give `--study` a copy of the study with {runs}"
    else:
        remedy = f"compare the two revisions, or run both studies on one host with {runs}"
    return Words("More runs are needed", text, f"To decide, {remedy}.")


def stopped_early(found: Sequence[notes.StoppedEarly]) -> Words:
    """Say that the time limit left some rows undecided."""
    note = found[0]
    return Words(
        "The timing stopped early",
        f"The timing stopped at its time limit, after {note.seconds} s, before it had finished "
        f"with {counted(note.rows, 'row')}.",
        "To go on for longer, give a higher `--time-limit`.",
    )


def compared_on_busy_host(found: Sequence[notes.ComparedOnBusyHost]) -> Words:
    """Say that other work took the cores, and which rows that spoils."""
    note = found[0]
    rows = note.rows_on_one_thread + note.rows_on_several_threads
    text = f"The host was busy: threads had to wait for a core in {counted(rows, 'row')}."
    if note.rows_on_one_thread:
        text += " On one thread the waiting is subtracted, so those times still hold."
    if note.rows_on_several_threads:
        text += " On several threads it cannot be subtracted, so those times are noisy."
    remedy = "Instruction counts, from `--instructions`, are the same at any load."
    return Words("The host was busy", text, remedy)


def changed_code_not_run(found: Sequence[notes.ChangedCodeNotRun]) -> Words:
    """Say which changed files the verdict does not cover."""
    files = [file for note in found for file in note.files]
    return Words(
        "Some changed code was not run",
        f"{listed(files)} changed, but no row ran "
        f"{by_number(files, 'its instruction set', 'their instruction sets')}. The verdict says "
        f"nothing about {by_number(files, 'that change', 'those changes')}.",
        'Compare on a host that has the instruction set, with a study that has `isas = "all"`.',
    )


def isas_not_run(found: Sequence[notes.IsasNotRun]) -> Words:
    """Say which instruction sets the host lacks."""
    isas = listed((isa for note in found for isa in note.isas), "or")
    return Words(
        "Some instruction sets were not run",
        f"No code for {isas} was run, because the host's CPU cannot run it.",
    )


def compilers_differ(found: Sequence[notes.CompilersDiffer]) -> Words:
    """Say that a difference may be the compiler's."""
    note = found[0]
    return Words(
        "The compilers differ",
        f"The compilers differ: {note.base} built the base, and {note.new} built the new version. "
        "The ratios include the effect of the compiler.",
    )


def flags_differ(found: Sequence[notes.FlagsDiffer]) -> Words:
    """Say that a difference may be that of the compiler's flags."""
    note = found[0]
    details = []
    if note.only_base:
        details.append(f"only the base has `{' '.join(note.only_base)}`")
    if note.only_new:
        details.append(f"only the new version has `{' '.join(note.only_new)}`")
    which = f": {listed(details)}" if details else ""
    return Words(
        "The compiler's flags differ",
        f"The compiler's flags differ{which}. The ratios include the effect of the flags.",
    )


def variables_changed_nothing(_: Sequence[notes.VariablesChangedNothing]) -> Words:
    """Say that `--base-env` and `--new-env` may have been mistyped."""
    return Words(
        "The variables changed neither the compiler nor its flags",
        "The variables that you gave changed neither the compiler nor the flags that it compiles "
        "with.",
        "If they were meant to, check their names: the build reads `CC` and `CFLAGS`.",
    )


def counted_tours_differ(found: Sequence[notes.CountedToursDiffer]) -> Words:
    """Say that the counts of two different searches cannot be judged."""
    names = contenders(note.contender for note in found)
    return Words(
        "The tours changed",
        f"The tours of {names} changed, so the two sides did different work. A changed instruction "
        "count may come from that alone, and is therefore inconclusive in those rows.",
        "Judge those rows by their times and tour lengths.",
    )


def functions_not_sampled(found: Sequence[notes.FunctionsNotSampled]) -> Words:
    """Say why a slower row names no function."""
    return Words(
        "Some slower rows name no function",
        "Some slower rows name no function, because their runs could not be sampled: "
        f"{reasons(note.reason for note in found)}.",
        "`--instructions` names functions without sampling.",
    )
