"""What a reader of a series' numbers must be told."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.analysis.precision import precision_notes
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.contenders import acotsp
from mmas_bench.records.record import Record
from mmas_profiling.interface import ABBREVIATIONS, Reading
from mmas_reports.names import algorithm_name, listed, setting_name

_CLOCK_TOLERANCE = 0.1
_PROCESS_START_SECONDS = 0.05
_FEW_ITERATIONS = 20
_NOISY_SPREAD = 1.25
_CLOSE_SECONDS = 90
_LATE_SHARE = 0.02
_WORK = ("ants", "neighbors", "local_search")


def series_notes(samples: list[Sample]) -> list[str]:
    records = sorted((run for s in samples for run in s.records), key=lambda run: run.index)
    notes = failures(record for record in records if record.extra)
    done, planned = len({r.index for r in records if r.index < r.planned}), records[0].planned
    if done < planned:
        notes.append(f"The study is unfinished: {done} of {planned} runs.")
    cells = grouped((sample.variant for sample in samples), lambda variant: variant.cell)
    if any(len({variant.host for variant in cell}) > 1 for cell in cells):
        notes.append(
            "Some settings moved to another host midway. Table I has a row for each host, "
            "and the figures and claims use the one with more runs."
        )
    return [*notes, *precision_notes(samples), *_spread_notes(samples)]


def row_notes(
    own: Sample, single: Sample | None, baseline: Sample | None, speedup: Estimate
) -> list[str]:
    """For a row of Table I, which also shows the one-thread runs and the baseline's."""
    shown = {sample.variant: sample for sample in (own, single, baseline) if sample}
    notes = [
        *own.first.notes,
        *_counter_notes(own.records + (baseline.records if baseline else [])),
        *failures(record for sample in shown.values() for record in sample.records),
        *(_clock_notes(baseline) if baseline else ()),
    ]
    if any((run.reported_seconds or 0) > run.wall_seconds for run in own.timed.values()):
        notes.append(
            f"{own.variant.algorithm} reports more time than its process took: "
            "its pattern should pick wall-clock seconds."
        )
    return notes + ["A speed-up from one pair of runs has no interval."] * (speedup.runs == 1)


def row_cautions(*shown: Sample | None) -> Iterator[str]:
    """What the numbers themselves give away."""
    for sample in filter(None, shown):
        where = f"{sample.variant.algorithm} on {sample.variant.instance}"
        runs, deadline = sample.timed.values(), sample.first.settings.seconds or math.inf
        if late := sum(any(at > deadline for at, _ in run.improvements) for run in runs):
            yield (
                f"In {late} of {len(runs)} runs of {where}, the length is that of a tour found "
                f"after the {deadline:g} s were up. Run the study again to leave such tours out."
            )
        yield from _handing_over(sample, where)
        if sample.crowded_runs:
            yield (
                f"Busy host: on {sample.variant.instance}, threads waited for a core for over a "
                "tenth of some runs, whose times therefore say little of the code. Stop other "
                "work, or use fewer threads, and run the study again."
            )
        if not sample.first.settings.seconds and _seconds_apart(sample) < _CLOSE_SECONDS:
            yield (
                f"Rounds were under {_CLOSE_SECONDS} s apart. A shared host's state lasts longer, "
                "so there the intervals hold less often than 95%: give the study spacing = 100."
            )
        if any(record.attempt for record in sample.records):
            causes = "a failure or a break"
            if sample.first.adds_rounds:
                causes = "a wait for a core, a failure or a break"
            yield (
                f"Some rounds on {sample.variant.instance} were done again, after {causes}. "
                "Their earlier attempts are in runs.csv alone."
            )
        if any(run.cpu_seconds for run in runs):
            yield from _unmeasured_overheads(sample)


def unlike_work(own: Sample, baseline: Sample | None) -> list[str]:
    if not baseline or own.first.settings.seconds:
        return []
    names = listed(algorithm_name(each.variant.algorithm) for each in (own, baseline))
    if own.first.settings.is_partial != baseline.first.settings.is_partial:
        return [
            f"There is no speed-up between {names}: one's ants change only part of a tour, so "
            "their times per iteration say nothing. Judge them under a time budget."
        ]
    ours, theirs = vars(own.first.settings), vars(baseline.first.settings)
    if not (unlike := [setting_name(key) for key in _WORK if ours[key] != theirs[key]]):
        return []
    return [
        f"{names} are not given the same {listed(unlike, 'or')}, so their iterations may be unlike "
        "work. Judge them under a time budget, not by the speed-up."
    ]


def _handing_over(sample: Sample, where: str) -> Iterator[str]:
    runs, deadline = sample.timed.values(), sample.first.settings.seconds or math.inf
    if (late := max((run.late_seconds or 0 for run in runs), default=0)) > _LATE_SHARE * deadline:
        yield (
            f"{where} stopped by itself and handed over its tour up to {late:.2g} s after the "
            f"deadline, {late / deadline:.0%} of the budget. Those tours count."
        )
    if any(run.given_up_length is not None for run in runs):
        yield f"{where} handed over shorter tours before its last, and the last counts."
    program = sample.first.program or {}
    has_set_up = "command" in program and not (program.get("time") or program.get("start_after"))
    if has_set_up and deadline == math.inf:
        yield (
            f"The time of {sample.variant.algorithm} includes its set-up, which a kernel's does "
            "not. A command can give start_after, or a pattern for time."
        )


def _seconds_apart(sample: Sample) -> float:
    starts = [run.started for run in sample.records if run.measurements and run.started]
    try:
        first, *_, last = sorted(map(datetime.fromisoformat, starts))
    except (ValueError, TypeError):  # one round, or times that are none of ours
        return math.inf
    return (last - first).total_seconds() / (len(starts) - 1)


def _unmeasured_overheads(baseline: Sample) -> Iterator[str]:
    """In records from before they were measured."""
    settings, runs = baseline.first.settings, baseline.timed.values()
    if acotsp.has_costly_statistics(settings) and all(r.statistics_seconds is None for r in runs):
        yield (
            "ACOTSP's time includes the statistics that it computes every 100th iteration, which "
            "can be over a tenth of it. Run the study again to see their share."
        )
    if settings.local_search and settings.iterations and not any(r.surplus_seconds for r in runs):
        yield (
            "ACOTSP searched only one ant in its last iteration, so it did less work than the "
            "others. Run the study again for equal work."
        )


def failures(records: Iterable[Record]) -> list[str]:
    failed = Counter(
        (run.settings.contender, run.kind, run.instance.name, run.reason)
        for run in records
        if run.status != "ok"
    )
    return [
        f"{count} {kind} run{'s' * (count > 1)} of {contender} on {instance} failed: {reason}."
        for (contender, kind, instance, reason), count in failed.items()
    ]


def _counter_notes(records: list[Record]) -> Iterator[str]:
    for run in records:
        where = f"{run.settings.contender} on {run.instance.name}"
        for metric, reading in (run.counters or {}).items():
            # A reason that holds for the whole host is among the run's own notes already.
            if reading.value is None and not any(str(reading.reason) in n for n in run.notes):
                yield f"{ABBREVIATIONS[metric]} of {where} is missing: {reading.reason}."
            elif reading.value is not None:
                yield from _doubts_about(ABBREVIATIONS[metric], reading)


def _doubts_about(metric: str, reading: Reading) -> Iterator[str]:
    if reading.source == "vtune":
        yield f"{metric} is from VTune, which may have multiplexed the events and scaled them up."
    elif "multiplexed" in (reading.note or ""):
        yield f"{metric} is scaled up from multiplexed counters."
    if reading.is_upper_limit:
        yield f"{metric} is only an upper limit, since this CPU counts some misses as hits."


def _clock_notes(baseline: Sample) -> Iterator[str]:
    """ACOTSP reports CPU time, and the kernels wall time. Say where that matters."""
    cpu = {} if baseline.first.clock else baseline.values(lambda run: run.cpu_seconds)
    parted = sum(
        abs(baseline.timed[number].wall_seconds - seconds)
        > _CLOCK_TOLERANCE * seconds + _PROCESS_START_SECONDS
        for number, seconds in cpu.items()
    )
    if parted:
        yield (
            f"Noisy host: in {parted} of {len(cpu)} ACOTSP runs on "
            f"{baseline.variant.instance}, wall and CPU time differ by over 10%."
        )
    is_left_out = all(run.surplus_seconds for run in baseline.timed.values())
    is_short = (baseline.first.settings.iterations or math.inf) < _FEW_ITERATIONS
    if cpu and is_short and not is_left_out:
        yield (
            "ACOTSP's time includes laying its first trails, about an eighth of an iteration, "
            f"which flatters a speed-up from fewer than {_FEW_ITERATIONS} iterations."
        )


def _spread_notes(samples: list[Sample]) -> Iterator[str]:
    # Under a time budget, a colony that converges sooner also iterates faster.
    counted = [sample for sample in samples if not sample.first.clock]
    times = [sample.values(lambda run: run.seconds_per_iteration).values() for sample in counted]
    spreads = [max(each) / min(each) for each in times if len(each) > 1]
    if noisy := sum(spread > _NOISY_SPREAD for spread in spreads):
        yield (
            f"Noisy runs: in {noisy} of {len(spreads)} settings, the slowest run took over "
            f"{_NOISY_SPREAD} times as long an iteration as the fastest "
            f"(up to {max(spreads):.1f}). The command doctor looks for causes."
        )
