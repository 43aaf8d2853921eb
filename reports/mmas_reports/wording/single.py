"""The words of every note. No other module turns a note into a sentence, and none reads one."""

import math
from collections.abc import Iterable
from typing import assert_never

from mmas_reports.names import listed
from mmas_results import notes
from mmas_results.labels import algorithm_name, setting_name
from mmas_results.notes import Note, PrecisionState, TimeBasis

_PRECISION_OPENINGS = {
    PrecisionState.MET: "Met on",
    PrecisionState.CAPPED: "Not met when the cap on rounds was reached on",
    PrecisionState.UNFINISHED: "Not met yet, as the study is unfinished, on",
}
_USELESS_MARGIN_PERCENT = 100


def sentences(all_notes: Iterable[Note]) -> list[str]:
    """Return the notes in words, in order. Notes that read alike are merged into one."""
    return list(dict.fromkeys(map(sentence, all_notes)))


def sentence(note: Note) -> str:
    """Return one note in words."""
    if isinstance(note, notes.PlanNote):
        return _on_the_plan(note)
    if isinstance(note, notes.SeriesNote):
        return _on_a_series(note)
    if isinstance(note, notes.RowNote):
        return _on_a_row(note)
    return _on_a_comparison(note)


def _on_the_plan(note: notes.PlanNote) -> str:
    match note:
        case notes.SerialBaseline():
            return (
                "The baseline is serial, this project's own scalar MMAS, not ACOTSP. It is the "
                "faster of the two, so these speed-ups are lower. For the paper's baseline, set "
                "ACOTSP to your copy."
            )
        case notes.NoBaseline():
            return 'There is no speed-up: the study has baseline = "none".'
        case notes.TimeBudget():
            return "A time budget gives no speed-up per iteration: the iteration counts differ."
        case notes.OwnLocalSearch():
            return f"Local search is on, and {algorithm_name(note.contender)} uses its own 3-opt."
        case notes.CountersOff():
            return 'L1HR and VI are missing: the study has counters = "none".'
        case notes.CounterUnavailable():
            return f"{note.metric} is missing: {note.reason}."
        case notes.CounterSourceDistrusted():
            return f"{note.metric} is from {note.used}, not from {note.distrusted}: {note.reason}."
        case notes.StandIns():
            return (
                f"Generated instances of the same sizes stand in for {', '.join(note.instances)}: "
                "for the real ones, run `mmas-bench instances download`, or set TSPLIB_DIR to your "
                "copies."
            )
        case notes.ScaledInstance():
            return f"Distances on {note.instance} are scaled by {note.scale:g}."
        case notes.IgnoredSetting():
            return (
                f"{note.contender} ignores the study's {note.setting} = {', '.join(note.asked)}, "
                f"because its function has the default {note.setting}={note.default}. Remove that "
                "default to give it the study's value."
            )
        case notes.AntsCapped():
            return (
                f"On {note.instance} both sides ran {note.ants} ants, not {note.asked}: "
                f"this {algorithm_name(note.capped_by)} takes no more."
            )
        case notes.PointsMerged():
            return (
                f"The {note.cities} cities of {note.instance} lie at {note.distinct_points} "
                f"distinct points. With local search, {note.contender} solves only those points, "
                "which is less work than a solver has that keeps every city."
            )
        case notes.RunRefused():
            missing = "speed-up" if note.loses_speedup else algorithm_name(note.contender)
            where = f"on {note.instance} with {note.neighbors} neighbours"
            return f"No {missing} {where}: {note.reason}."
        case notes.DepositsEvaporate():
            return (
                f"With rho {note.rho:g}, a deposit mostly evaporates before an ant sees it, which "
                "can give far longer tours. Set order to evaporate-first."
            )
        case notes.TooManyThreads():
            return f"Some runs had more threads than the {note.cores} usable cores."
        case notes.RevisionLacksFeature():
            return f"Left out: {note.revision} has no {note.feature}."
        case notes.StoredSentence():
            return note.text
    assert_never(note)


def _on_a_series(note: notes.SeriesNote) -> str:
    match note:
        case notes.NoRowsYet():
            return f"Series {note.series} has no row for Table I yet."
        case notes.Unfinished():
            return f"The study is unfinished: {note.done} of {note.planned} runs."
        case notes.MovedHosts():
            return (
                "Some settings moved to another host midway. Table I has a row for each host, "
                "and the figures and claims use the one with more runs."
            )
        case notes.UncommittedChanges():
            return "The code had uncommitted changes, so no commit repeats it."
        case notes.PrecisionReached():
            return _on_precision(note)
        case notes.NoisyRuns():
            return (
                f"Noisy runs: in {note.noisy_samples} of {note.samples} settings, the slowest run "
                f"took over {note.limit} times as long an iteration as the fastest "
                f"(up to {note.largest_spread:.1f}). The command doctor looks for causes."
            )
    assert_never(note)


def _on_precision(note: notes.PrecisionReached) -> str:
    cells_by_state: dict[PrecisionState, list[str]] = {}
    for cell in note.cells:
        detail = "1 round" if cell.rounds == 1 else f"{cell.rounds} rounds"
        if cell.state is PrecisionState.CAPPED:
            is_usable = cell.widest_percent < _USELESS_MARGIN_PERCENT
            detail += f", {cell.widest_percent:.1f}%" if is_usable else ", too wide to use"
        cells_by_state.setdefault(cell.state, []).append(f"{cell.label} ({detail})")
    parts = [f"Precision asked of each speed-up: {note.asked_percent:g}%."]
    for state, cells in cells_by_state.items():
        parts.append(f"{_PRECISION_OPENINGS[state]} {', '.join(cells)}.")
    return " ".join(parts)


def _on_a_row(note: notes.RowNote) -> str:
    match note:
        case notes.FailedRuns():
            runs = "run" if note.count == 1 else "runs"
            return (
                f"{note.count} {note.kind} {runs} of {note.contender} on {note.instance} failed: "
                f"{note.reason}."
            )
        case notes.CounterMissing():
            where = f"{note.contender} on {note.instance}"
            return f"{note.metric} of {where} is missing: {note.reason}."
        case notes.CounterMayBeMultiplexed():
            return (
                f"{note.metric} is from VTune, which may have multiplexed the events and scaled "
                "them up."
            )
        case notes.CounterMultiplexed():
            return f"{note.metric} is scaled up from multiplexed counters."
        case notes.CounterIsUpperLimit():
            return (
                f"{note.metric} is only an upper limit, since this CPU counts some misses as hits."
            )
        case notes.WallAndCpuTimeDiffer():
            return (
                f"Noisy host: in {note.differing_runs} of {note.runs} "
                f"{algorithm_name(note.contender)} runs on {note.instance}, wall and CPU time "
                f"differ by over {note.tolerance:.0%}."
            )
        case notes.FirstTrailsIncluded():
            return (
                f"{algorithm_name(note.contender)}'s time includes laying its first trails, about "
                "an eighth of an iteration, which flatters a speed-up from fewer than "
                f"{note.iterations} iterations."
            )
        case notes.ImpossibleReportedTime():
            return (
                f"{note.contender} reports more time than its process took: "
                "its pattern should pick wall-clock seconds."
            )
        case notes.SinglePairOfRuns():
            return "A speed-up from one pair of runs has no interval."
        case notes.ToursAfterDeadline():
            return (
                f"In {note.late_runs} of {note.runs} runs of {note.contender} on {note.instance}, "
                f"the length is that of a tour found after the {note.budget_seconds:g} s were up. "
                "Run the study again to leave such tours out."
            )
        case notes.LateFinish():
            return (
                f"{note.contender} on {note.instance} stopped by itself and handed over its tour "
                f"up to {note.late_seconds:.2g} s after the deadline, "
                f"{note.late_seconds / note.budget_seconds:.0%} of the budget. Those tours count."
            )
        case notes.ShorterTourReplaced():
            return (
                f"{note.contender} on {note.instance} handed over shorter tours before its last, "
                "and the last counts."
            )
        case notes.SetUpIncluded():
            return (
                f"The time of {note.contender} includes its set-up, which a kernel's does not. "
                "A command can give start_after, or a pattern for time."
            )
        case notes.BusyHost():
            return (
                f"Busy host: on {note.instance}, threads waited for a core for over a tenth of "
                "some runs, whose times therefore say little of the code. Stop other work, or use "
                "fewer threads, and run the study again."
            )
        case notes.RoundsTooClose():
            return (
                f"Rounds were under {note.seconds} s apart. A shared host's state lasts longer, "
                "so there the intervals hold less often than 95%: give the study spacing = 100."
            )
        case notes.RoundsRepeated():
            causes = "a failure or a break"
            if note.may_be_for_busy_host:
                causes = "a wait for a core, a failure or a break"
            return (
                f"Some rounds on {note.instance} were done again, after {causes}. "
                "Their earlier attempts are in runs.csv alone."
            )
        case notes.StatisticsNotMeasured():
            return (
                "ACOTSP's time includes the statistics that it computes every 100th iteration, "
                "which can be over a tenth of it. Run the study again to see their share."
            )
        case notes.LastIterationCutShort():
            return (
                "ACOTSP searched only one ant in its last iteration, so it did less work than the "
                "others. Run the study again for equal work."
            )
        case notes.PartialTours():
            names = listed([algorithm_name(note.contender), algorithm_name(note.baseline)])
            return (
                f"There is no speed-up between {names}: one's ants change only part of a tour, so "
                "their times per iteration say nothing. Judge them under a time budget."
            )
        case notes.UnlikeSettings():
            names = listed([algorithm_name(note.contender), algorithm_name(note.baseline)])
            settings = listed(map(setting_name, note.settings), "or")
            return (
                f"{names} are not given the same {settings}, so their iterations may be unlike "
                "work. Judge them under a time budget, not by the speed-up."
            )
    assert_never(note)


def _on_a_comparison(note: notes.ComparisonNote) -> str:
    match note:
        case notes.NotInterleaved():
            return (
                "The two sides did not run interleaved. Comparing revisions is far more sensitive."
            )
        case notes.TimesComparedAs():
            return _on_time_basis(note)
        case notes.UnmatchedSettings():
            return f"{note.count} settings were measured on one side only."
        case notes.RevisionFailed():
            where = f"{note.kernel} ({note.isa}) on {note.instance}"
            return f"{where} failed in {note.revision}: {note.reason}."
        case notes.MoreRunsNeeded():
            return _on_more_runs(note)
    assert_never(note)


def _on_time_basis(note: notes.TimesComparedAs) -> str:
    match note.basis:
        case TimeBasis.NOT_COMPARED:
            return "Under a time budget, only tour length is compared."
        case TimeBasis.PLAIN:
            return "Rows without a common baseline are plain times, open to drift."
        case TimeBasis.PLAIN_ACROSS_HOSTS:
            return "Plain times from two hosts give no verdict."
        case TimeBasis.RELATIVE:
            baseline = algorithm_name(str(note.baseline))
            return f"Times are relative to {baseline}'s in the same round, which cancels drift."
        case TimeBasis.RELATIVE_ACROSS_HOSTS:
            return "Times are relative to the baseline. The hosts differ, and may be the cause."
        case TimeBasis.PLAIN_AND_RELATIVE:
            return (
                "Each interval spans both the plain times' ratio and that relative to "
                f"{note.baseline}."
            )
    assert_never(note.basis)


def _on_more_runs(note: notes.MoreRunsNeeded) -> str:
    if note.is_interleaved:
        remedy = "compare on a quieter host, or give --study a copy of the study"
    else:
        remedy = "compare the two revisions, or run both studies on one host"
    advice = f"To decide, {remedy} with runs = {note.runs}."
    if note.unseen_percent is None:
        return advice
    size = "any size" if math.isinf(note.unseen_percent) else f"{note.unseen_percent:.0f}%"
    return f"A slowdown of {size} could have passed unseen. {advice}"
