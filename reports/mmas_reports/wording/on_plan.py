"""The words of the notes on a study's plan. Each function takes all the notes of one kind."""

from collections.abc import Sequence

from mmas_reports.names import few_or_count, listed, paragraph, span
from mmas_reports.wording.words import (
    Words,
    by_number,
    contenders,
    instances,
    number_range,
    reasons,
)
from mmas_results import notes

_MOST_IGNORED_SETTINGS = 3


def serial_baseline(_: Sequence[notes.SerialBaseline]) -> Words:
    """Say that speed-ups over `serial` are not the paper's."""
    return Words(
        "The baseline is not ACOTSP",
        "The baseline is `serial`, this project's own scalar ant colony, and not ACOTSP, "
        "the reference implementation. In this project's own measurements, `serial` was the faster "
        "of the two, so speed-ups over ACOTSP would probably be higher.",
        "To compare with speed-ups over ACOTSP, such as those in Lloyd and Amos's paper, set the "
        "environment variable `ACOTSP` to your copy of ACOTSP.",
    )


def no_baseline(_: Sequence[notes.NoBaseline]) -> Words:
    """Say that the study chose to have no baseline."""
    return Words(
        "The study has no baseline",
        'The study compares its contenders without a baseline (`baseline = "none"`).',
    )


def time_budget(_: Sequence[notes.TimeBudget]) -> Words:
    """Say that the study chose a time budget."""
    return Words(
        "The budget is a time",
        "Every run has the same time budget, so the contenders are compared by tour length.",
    )


def own_local_search(found: Sequence[notes.OwnLocalSearch]) -> Words:
    """Say whose local search differs from the kernels'."""
    return Words(
        "The local searches differ",
        f"Local search is on, and the 3-opt of {contenders(note.contender for note in found)} is "
        "not the one that the kernels use. The results therefore compare the local searches as "
        "well as the colonies.",
    )


def counters_off(_: Sequence[notes.CountersOff]) -> Words:
    """Say that the study chose to measure no counters."""
    return Words(
        "The study uses no counters",
        'The study measures times and tour lengths only (`counters = "none"`).',
    )


def counter_unavailable(found: Sequence[notes.CounterUnavailable]) -> Words:
    """Say which metrics the host cannot measure, and why."""
    return Words(
        "Some counters are unavailable",
        f"{listed(note.metric for note in found)} cannot be measured on this host: "
        f"{reasons(note.reason for note in found)}. Times and tour lengths are not affected.",
        "`mmas-bench doctor` shows what the host can measure.",
    )


def counter_source_distrusted(found: Sequence[notes.CounterSourceDistrusted]) -> Words:
    """Say which source replaced one that miscounts."""
    sentences = [
        f"{note.metric} was measured with {note.used}, because {note.distrusted} gives wrong "
        f"counts on this host: {note.reason}."
        for note in found
    ]
    return Words("Another counter source was used", paragraph(*sentences))


def stand_ins(found: Sequence[notes.StandIns]) -> Words:
    """Say which TSPLIB instances were replaced by generated ones."""
    names = list(dict.fromkeys(name for note in found for name in note.instances))
    shown = few_or_count(names, "TSPLIB instances")
    is_counted = bool(names) and shown != listed(names)
    return Words(
        "Generated instances stand in for TSPLIB's",
        f"Generated instances with the same numbers of cities stand in for {shown}, which could "
        "not be found. The results cannot be compared with published results on TSPLIB.",
        "To use the real instances, run `mmas-bench instances download`, or set `TSPLIB_DIR` to "
        "the folder with your copies.",
        listing=f"The replaced instances are {listed(names)}." if is_counted else "",
    )


def scaled_instance(found: Sequence[notes.ScaledInstance]) -> Words:
    """Say on which instances the distances are multiplied."""
    return Words(
        "Some distances are scaled",
        f"Distances on {instances(note.instance for note in found)} are multiplied by "
        f"{number_range(note.scale for note in found)}, so tour lengths there are in scaled units.",
    )


def ignored_setting(found: Sequence[notes.IgnoredSetting]) -> Words:
    """Say which of the study's settings a user's function overrides."""
    sentences = [
        f"{note.contender} ignores the study's `{note.setting} = {', '.join(note.asked)}`, because "
        f"its function has the default `{note.setting}={note.default}`."
        for note in found[:_MOST_IGNORED_SETTINGS]
    ]
    if len(found) > len(sentences):
        sentences.append(f"In all, {len(found)} settings are ignored in this way.")
    return Words(
        "A solver ignores a setting",
        paragraph(*sentences, "The contenders may therefore have run with different settings."),
        "To use the study's value, remove the default from the function.",
    )


def ants_capped(found: Sequence[notes.AntsCapped]) -> Words:
    """Say where the contenders had fewer ants than the study asked for."""
    return Words(
        "The number of ants was capped",
        f"On {instances(note.instance for note in found)}, the contenders ran "
        f"{span(note.ants for note in found)} ants instead of "
        f"{span(note.asked for note in found)}, because this build of "
        f"{contenders(note.capped_by for note in found)} allows no more. The cap applies to the "
        "baseline and the contenders alike.",
    )


def points_merged(found: Sequence[notes.PointsMerged]) -> Words:
    """Say where a kernel solved a smaller instance than the others."""
    names = [note.instance for note in found]
    first = found[0]
    opening = by_number(
        names,
        f"The {first.cities} cities of {first.instance} lie at {first.distinct_points} distinct "
        "points.",
        f"On {instances(names)}, some cities lie at the same point.",
    )
    return Words(
        "Cities at the same point were merged",
        f"{opening} With local search, {contenders(note.contender for note in found)} merged the "
        "cities at each point, and so had less work than a solver that keeps every city.",
        "For equal work, remove the repeated cities from the instance.",
    )


def run_refused(found: Sequence[notes.RunRefused]) -> Words:
    """Say where a contender could not run, and why."""
    consequence = "The comparison there is incomplete."
    if all(note.loses_speedup for note in found):
        consequence = "Without the baseline, there is no speed-up there."
    return Words(
        "A contender could not run everywhere",
        f"{contenders(note.contender for note in found)} could not run on "
        f"{instances(note.instance for note in found)} with "
        f"{span(note.neighbors for note in found)} neighbours: "
        f"{reasons(note.reason for note in found)}. {consequence}",
    )


def deposits_evaporate(found: Sequence[notes.DepositsEvaporate]) -> Words:
    """Say that rho is too high for a kernel that deposits first."""
    return Words(
        "Deposits evaporate before they are used",
        f"With rho {number_range(note.rho for note in found)}, most of a pheromone deposit "
        "evaporates before any ant sees it. The colony hardly learns, so its tours can be far "
        "longer.",
        "Set `order` to `evaporate-first`.",
    )


def too_many_threads(found: Sequence[notes.TooManyThreads]) -> Words:
    """Say that some runs had more threads than cores."""
    cores = span(note.cores for note in found)
    return Words(
        "Some runs had more threads than cores",
        f"Some runs had more threads than the {cores} usable {'core' if cores == '1' else 'cores'}."
        " Their threads had to share cores, so these runs understate what that many threads can "
        "do.",
        "Lower `threads` in the study, or use a host with more cores.",
    )


def tours_rounded_up(found: Sequence[notes.ToursRoundedUp]) -> Words:
    """Say who built more tours than the budget."""
    most_percent = max(100 * (note.built / max(note.asked, 1) - 1) for note in found)
    return Words(
        "Some contenders built more tours than the budget",
        f"On {instances(note.instance for note in found)}, "
        f"{contenders(note.contender for note in found)} built "
        f"{span(note.built for note in found)} tours instead of "
        f"{span(note.asked for note in found)}, because a run does whole iterations. That is up "
        f"to {most_percent:.0f}% more, and may give them shorter tours.",
        "Make `tours` a multiple of each contender's `ants`.",
    )


def sets_not_profiled(_: Sequence[notes.SetsNotProfiled]) -> Words:
    """Say that the runs on sets have no counters."""
    return Words("Sets are not profiled", "The runs on a set are timed, but not profiled.")


def revision_lacks_feature(found: Sequence[notes.RevisionLacksFeature]) -> Words:
    """Say which rows the gate left out."""
    lacks = listed(f"{note.revision} has no {note.feature}" for note in found)
    return Words("Some rows were not compared", f"Some rows were not compared, because {lacks}.")


def stored_sentence(found: Sequence[notes.StoredSentence]) -> Words:
    """Repeat the sentences as the records hold them."""
    return Words("The records carry a note", paragraph(*(note.text for note in found)))
