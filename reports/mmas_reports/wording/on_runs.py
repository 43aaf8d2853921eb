"""The words of the notes on a contender's runs. Each function takes all the notes of one kind."""

from collections.abc import Sequence

from mmas_reports.names import counted, listed, paragraph
from mmas_reports.wording.words import (
    Words,
    by_number,
    contenders,
    instances,
    number_range,
    reasons,
)
from mmas_results import notes
from mmas_results.labels import setting_name

_NOUNS_FOR_RUNS = {"timing": "timed run", "profile": "profiled run"}
_USE_A_TIME_BUDGET = "To compare them fairly, give the study a time budget with `seconds`."


def failed_runs(found: Sequence[notes.FailedRuns]) -> Words:
    """Say how many runs failed, whose they were, and why."""
    kinds = {note.kind for note in found}
    noun = _NOUNS_FOR_RUNS.get(found[0].kind, "run") if len(kinds) == 1 else "run"
    if kinds == {"profile"}:
        consequence = "Only the counters are affected."
    else:
        consequence = "Means leave out failed runs, and rankings count each as worse than any tour."
    return Words(
        "Some runs failed",
        f"{counted(sum(note.count for note in found), noun)} of "
        f"{contenders(note.contender for note in found)} on "
        f"{instances(note.instance for note in found)} failed: "
        f"{reasons(note.reason for note in found)}. {consequence}",
        "Fix the cause, and run the study again with `--retry-failed`.",
    )


def counter_missing(found: Sequence[notes.CounterMissing]) -> Words:
    """Say which profiled runs gave no value, and why."""
    return Words(
        "Some counters gave no value",
        f"{listed(note.metric for note in found)} could not be measured for "
        f"{contenders(note.contender for note in found)} on "
        f"{instances(note.instance for note in found)}: "
        f"{reasons(note.reason for note in found)}. Times and tour lengths are not affected.",
    )


def counter_may_be_multiplexed(found: Sequence[notes.CounterMayBeMultiplexed]) -> Words:
    """Say that VTune's counts may be estimates."""
    return Words(
        "Some counts may be estimates",
        f"VTune measured {listed(note.metric for note in found)}. VTune may have multiplexed the "
        "events, counting each for only part of the run, so the values may be estimates.",
    )


def counter_multiplexed(found: Sequence[notes.CounterMultiplexed]) -> Words:
    """Say that multiplexed counts are estimates."""
    return Words(
        "Some counts are estimates",
        f"The events for {listed(note.metric for note in found)} were multiplexed: each was "
        "counted for only part of the run and scaled up. The values are therefore estimates.",
    )


def counter_is_upper_limit(found: Sequence[notes.CounterIsUpperLimit]) -> Words:
    """Say that the true value of a metric may be lower."""
    return Words(
        "A counter gives only an upper limit",
        f"This CPU counts some cache misses as hits, so {listed(note.metric for note in found)} "
        "is only an upper limit. The true value may be lower.",
    )


def wall_and_cpu_time_differ(found: Sequence[notes.WallAndCpuTimeDiffer]) -> Words:
    """Say in how many of the baseline's runs the two clocks disagree."""
    return Words(
        "The baseline's runs were disturbed",
        f"In {sum(note.differing_runs for note in found)} of {sum(note.runs for note in found)} "
        f"runs of {contenders(note.contender for note in found)} on "
        f"{instances(note.instance for note in found)}, wall-clock time and CPU time differ by "
        f"over {found[0].tolerance:.0%}. Other work probably disturbed the host, so the speed-ups "
        "there may be inaccurate.",
        "Stop other work on the host, and run the study again.",
    )


def first_trails_included(found: Sequence[notes.FirstTrailsIncluded]) -> Words:
    """Say that a short run overstates the baseline's time."""
    iterations = found[0].iterations
    return Words(
        "The baseline's time includes some initialisation",
        f"The time of {contenders(note.contender for note in found)} includes initialising its "
        f"trails, which takes about an eighth of an iteration. With fewer than {iterations} "
        "iterations, this makes the speed-ups slightly too high.",
        f"Set `iterations` to {iterations} or more.",
    )


def impossible_reported_time(found: Sequence[notes.ImpossibleReportedTime]) -> Words:
    """Say which solvers report a time that cannot be right."""
    return Words(
        "A solver reports an impossible time",
        f"{contenders(note.contender for note in found)} reported more time than the whole "
        "process took, so the times and speed-ups made from that figure are wrong.",
        "Make the solver's `time` pattern match wall-clock seconds.",
    )


def single_pair_of_runs(_: Sequence[notes.SinglePairOfRuns]) -> Words:
    """Say that some speed-ups have no interval."""
    return Words(
        "Some speed-ups come from a single run",
        "Some speed-ups come from one pair of runs. They have no confidence interval, so it is "
        "not known how much of each is noise.",
        "Raise `runs` in the study.",
    )


def tours_after_deadline(found: Sequence[notes.ToursAfterDeadline]) -> Words:
    """Say how many lengths are those of tours found too late."""
    return Words(
        "Some tours were found after the deadline",
        f"In {sum(note.late_runs for note in found)} of {sum(note.runs for note in found)} runs of "
        f"{contenders(note.contender for note in found)} on "
        f"{instances(note.instance for note in found)}, the tour that counts was found after the "
        f"{number_range(note.budget_seconds for note in found)} s were up. These runs look better "
        "than they were at the deadline.",
        "Run the study again to leave such tours out.",
    )


def late_finish(found: Sequence[notes.LateFinish]) -> Words:
    """Say how late the solvers that stop themselves delivered their tours."""
    latest = max(found, key=lambda note: note.late_seconds)
    return Words(
        "A solver finished late",
        f"On {instances(note.instance for note in found)}, "
        f"{contenders(note.contender for note in found)} delivered tours up to "
        f"{latest.late_seconds:.2g} s after the deadline, which is "
        f"{latest.late_seconds / latest.budget_seconds:.0%} of the budget. These tours count, so "
        "the extra time may have been an advantage.",
        "Make the solver stop sooner, or use a longer budget.",
    )


def shorter_tour_replaced(found: Sequence[notes.ShorterTourReplaced]) -> Words:
    """Say which solvers' last tours were not their best."""
    return Words(
        "A solver's last tour was not its best",
        f"On {instances(note.instance for note in found)}, "
        f"{contenders(note.contender for note in found)} delivered a shorter tour and then a "
        "longer one. Only the last tour counts, so the results understate what was found.",
        "Make the solver deliver its best tour last.",
    )


def initialisation_included(found: Sequence[notes.SetUpIncluded]) -> Words:
    """Say whose time per iteration includes initialisation."""
    names = [note.contender for note in found]
    return Words(
        "A solver's time includes its initialisation",
        f"The time of {contenders(names)} includes initialisation, and a kernel's time does not. "
        f"This makes {by_number(names, 'the solver', 'these solvers')} look slower per iteration.",
        "To leave initialisation out, give the solver `start_after` or a `time` pattern.",
    )


def busy_host(found: Sequence[notes.BusyHost]) -> Words:
    """Say on which instances threads waited for a core."""
    return Words(
        "The host was busy",
        f"The host was busy: in some runs on {instances(note.instance for note in found)}, "
        "threads waited for a core for over a tenth of the time. These runs were slowed down, so "
        "their times are unreliable. Their tour lengths are affected only under a time budget.",
        "Stop other work or use fewer threads, and run the study again.",
    )


def rounds_too_close(found: Sequence[notes.RoundsTooClose]) -> Words:
    """Say that the intervals may be too narrow on a shared machine."""
    return Words(
        "The runs were close together in time",
        f"Repeated runs were less than {found[0].seconds} s apart. On a shared machine, whose "
        "load changes more slowly than that, the confidence intervals may be too narrow.",
        "For publication, set `spacing = 100` in the study.",
    )


def rounds_repeated(found: Sequence[notes.RoundsRepeated]) -> Words:
    """Say where runs were done again."""
    causes = "a failure or an interruption"
    if any(note.may_be_for_busy_host for note in found):
        causes = "a wait for a core, a failure or an interruption"
    return Words(
        "Some runs were done again",
        f"Some runs on {instances(note.instance for note in found)} were done again, after "
        f"{causes}. Only the last attempt counts. The earlier attempts are listed in runs.csv.",
    )


def statistics_not_measured(_: Sequence[notes.StatisticsNotMeasured]) -> Words:
    """Say that ACOTSP's time includes an unknown share of statistics."""
    return Words(
        "The time spent on statistics is unknown",
        "ACOTSP's time includes statistics that it computes every 100th iteration. They can take "
        "over a tenth of its time, which raises the speed-ups over it. These records do not give "
        "the share.",
        "Run the study again to measure the share.",
    )


def last_iteration_cut_short(_: Sequence[notes.LastIterationCutShort]) -> Words:
    """Say that ACOTSP did less work than the others."""
    return Words(
        "One contender did less work",
        "In its last iteration, ACOTSP ran local search on only one ant's tour. It did less work "
        "than the other contenders, so its time is too low and its tours may be longer.",
        "Run the study again for equal work.",
    )


def partial_tours(found: Sequence[notes.PartialTours]) -> Words:
    """Say between which contenders there is no speed-up."""
    return Words(
        "Some iterations cannot be compared",
        f"No speed-up is given for {contenders(note.contender for note in found)} over "
        f"{contenders(note.baseline for note in found)}. The ants on one side build whole tours, "
        "and those on the other change only part of a tour, so their times per iteration cannot "
        "be compared.",
        _USE_A_TIME_BUDGET,
    )


def unlike_settings(found: Sequence[notes.UnlikeSettings]) -> Words:
    """Say which settings differ between contenders and their baseline."""
    settings = listed((setting_name(key) for note in found for key in note.settings), "or")
    return Words(
        "The baseline has different settings",
        paragraph(
            f"{contenders(note.contender for note in found)} did not get the same {settings} as "
            f"the baseline, {contenders(note.baseline for note in found)}.",
            "Their iterations may do different amounts of work, so the speed-up can mislead.",
        ),
        _USE_A_TIME_BUDGET,
    )


def unlike_iterations(found: Sequence[notes.UnlikeIterations]) -> Words:
    """Say who has no speed-up under a budget in tours."""
    return Words(
        "Some contenders have no speed-up",
        f"There is no speed-up per iteration for {contenders(note.contender for note in found)}, "
        "because the budget in tours does not give them the same iterations as the baseline, "
        f"{contenders(note.baseline for note in found)}. The summary table has the time that each "
        "contender took for its tours.",
    )
