"""This module finds what a reader of a series' numbers must be told, as notes.

The report puts the notes into words.

A series is one study carried out once, and a sample is its runs that differ only in their seed. A
row is one of Table I, the report's main table, and sets a contender's sample against its
baseline's. A run is crowded if a thread waited noticeably for a core.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.analysis.occasions import notes_on_occasions
from mmas_bench.analysis.precision import notes_on_precision
from mmas_bench.analysis.ratios import does_same_iterations
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.record import Measurements, Record
from mmas_profiling.interface import ABBREVIATIONS, Reading
from mmas_results import notes
from mmas_results.notes import Note

# A baseline's wall time may differ from its CPU time by this share, plus the process's start.
_CLOCK_TOLERANCE = 0.1
_PROCESS_START_SECONDS = 0.05
# With fewer iterations, setting up its first trails noticeably adds to a baseline's time for each.
_FEW_ITERATIONS = 20
_NOISY_SPREAD = 1.25  # the slowest run's time over the fastest's
# A shared host stays slow or fast for about this long, so closer rounds are not independent.
_INDEPENDENT_ROUNDS_SECONDS = 90
_NOTICEABLY_LATE_SHARE = 0.02  # of the time budget
_SETTINGS_THAT_CHANGE_THE_WORK = ("ants", "neighbors", "local_search")


def series_notes(samples: list[Sample]) -> list[Note]:
    """Return the notes on a whole series, and on failures that have no row of Table I."""
    records = [record for sample in samples for record in sample.records]
    records.sort(key=lambda record: record.index)
    all_notes = notes_on_failures(record for record in records if record.extra)

    planned = records[0].planned
    done = len({record.index for record in records if record.index < planned})
    if done < planned:
        all_notes.append(notes.Unfinished(done, planned))

    for cell in grouped(samples, lambda sample: sample.key.cell):
        if len({sample.key.host for sample in cell}) > 1:
            all_notes.append(notes.MovedHosts())
            break
    all_notes += notes_on_occasions(samples)
    all_notes += _notes_on_sizes_in_sets(samples)
    return [*all_notes, *notes_on_precision(samples), *_notes_on_spread(samples)]


def row_notes(
    sample: Sample, one_thread: Sample | None, baseline: Sample | None, speedup: Estimate
) -> list[Note]:
    """Return the column `notes` of a row of Table I, apart from the notes on the whole series.

    The row shows `sample`, the same contender's runs on one thread, and the baseline's.
    """
    shown = {part.key: part for part in (sample, one_thread, baseline) if part}
    all_notes: list[Note] = []
    all_notes += dict.fromkeys(note for part in sample.by_instance for note in part.first.notes)
    all_notes += _notes_on_counters(sample.records)
    if baseline:
        all_notes += _notes_on_counters(baseline.records)
    all_notes += notes_on_failures(chain.from_iterable(part.records for part in shown.values()))
    if baseline:
        all_notes += _notes_on_cpu_time(baseline)
    if any((run.reported_seconds or 0) > run.wall_seconds for run in sample.timed.values()):
        all_notes.append(notes.ImpossibleReportedTime(sample.key.algorithm))
    if speedup.runs == 1:
        all_notes.append(notes.SinglePairOfRuns())
    return all_notes


def row_cautions(sample: Sample, one_thread: Sample | None, baseline: Sample | None) -> list[Note]:
    """Return the column `cautions` of a row of Table I: what the measurements themselves show."""
    cautions: list[Note] = []
    for shown in (sample, one_thread, baseline):
        if shown:
            cautions += cautions_on(shown)
    if baseline and not sample.first.settings.seconds:
        cautions += _notes_on_unlike_work(sample, baseline)
    return list(dict.fromkeys(cautions))


def cautions_on(sample: Sample) -> Iterator[Note]:
    """Yield the cautions on one sample's runs."""
    yield from _notes_on_delivered_tours(sample)
    if sample.crowded_runs:
        yield notes.BusyHost(sample.key.instance)
    # The intervals of a set are over its instances, and not over its rounds.
    measures_speed = not (sample.first.settings.seconds or sample.parts)
    if measures_speed and _seconds_between_rounds(sample) < _INDEPENDENT_ROUNDS_SECONDS:
        yield notes.RoundsTooClose(_INDEPENDENT_ROUNDS_SECONDS)
    if any(record.attempt for record in sample.records):
        yield notes.RoundsRepeated(sample.key.instance, sample.first.adds_rounds)
    for record in sample.records:
        yield from record.upgrade_notes or ()


def notes_on_failures(records: Iterable[Record]) -> list[Note]:
    """Return a note for each way in which some of these runs failed."""
    counts = Counter(
        (record.settings.contender, record.instance.row_name, record.kind, record.reason)
        for record in records
        if record.status != "ok"
    )
    return [
        notes.FailedRuns(contender, instance, kind, count, reason)
        for (contender, instance, kind, reason), count in counts.items()
    ]


def _notes_on_sizes_in_sets(samples: list[Sample]) -> list[Note]:
    """Return a note for each set on whose instances a contender's settings are not all the same."""
    found: list[Note] = []
    for on_set in grouped(samples, lambda sample: sample.key.instance):
        varying = {
            name
            for sample in on_set
            for part in sample.parts
            for name, _ in set(part.key.swept) - set(sample.key.swept)
        }
        if varying:
            found.append(notes.SettingsFollowSize(on_set[0].key.instance, tuple(sorted(varying))))
    return found


def _notes_on_unlike_work(sample: Sample, baseline: Sample) -> list[Note]:
    """Return a note if the contender and its baseline do different work in an iteration."""
    if sample.traits.builds_whole_tours != baseline.traits.builds_whole_tours:
        return [notes.PartialTours(sample.key.algorithm, baseline.key.algorithm)]
    if not does_same_iterations(baseline, sample):
        return [notes.UnlikeIterations(sample.key.algorithm, baseline.key.algorithm)]
    parameters = sample.first.settings.parameters
    baseline_parameters = baseline.first.settings.parameters
    unlike = tuple(
        name
        for name in _SETTINGS_THAT_CHANGE_THE_WORK
        if parameters.get(name) != baseline_parameters.get(name)
    )
    variants = {parameters.get("variant"), baseline_parameters.get("variant")} - {None}
    if len(variants) > 1:  # a user's solver has none
        unlike += ("variant",)
    if not unlike:
        return []
    return [notes.UnlikeSettings(sample.key.algorithm, baseline.key.algorithm, unlike)]


def _notes_on_delivered_tours(sample: Sample) -> Iterator[Note]:
    """Yield the notes on when a contender's tours came, and on what its time includes."""
    contender, instance = sample.key.algorithm, sample.key.instance
    runs = sample.timed.values()
    budget = sample.first.settings.seconds
    if budget:
        late_runs = sum(_improves_after(run, budget) for run in runs)
        if late_runs:
            yield notes.ToursAfterDeadline(contender, instance, late_runs, len(runs), budget)
        late_seconds = max((run.late_seconds or 0 for run in runs), default=0)
        if late_seconds > _NOTICEABLY_LATE_SHARE * budget:
            yield notes.LateFinish(contender, instance, late_seconds, budget)
    if any(run.given_up_length is not None for run in runs):
        yield notes.ShorterTourReplaced(contender, instance)

    program = sample.first.program or {}
    leaves_out_set_up = program.get("time") or program.get("start_after")
    if "command" in program and not leaves_out_set_up and not budget:
        yield notes.SetUpIncluded(contender)


def _improves_after(run: Measurements, seconds: float) -> bool:
    return any(found_at > seconds for found_at, _ in run.improvements)


def _seconds_between_rounds(sample: Sample) -> float:
    """Return the mean time from one timed run's start to the next, or infinity if it is unknown."""
    starts = [record.started for record in sample.records if record.measurements and record.started]
    if len(starts) < 2:
        return math.inf
    try:
        times = sorted(map(datetime.fromisoformat, starts))
    except (ValueError, TypeError):  # the records were edited
        return math.inf
    return (times[-1] - times[0]).total_seconds() / (len(times) - 1)


def _notes_on_counters(records: list[Record]) -> Iterator[Note]:
    """Yield the notes on the readings that are missing from these records, or are doubtful."""
    for record in records:
        # A reason that holds for the whole host is among the record's own notes already.
        known_reasons = {
            note.reason for note in record.notes if isinstance(note, notes.CounterUnavailable)
        }
        for key, reading in (record.counters or {}).items():
            metric = ABBREVIATIONS[key]
            if reading.value is not None:
                yield from _notes_on_reading(metric, reading)
            elif reading.reason not in known_reasons:
                contender, instance = record.settings.contender, record.instance.name
                yield notes.CounterMissing(metric, contender, instance, reading.reason)


def _notes_on_reading(metric: str, reading: Reading) -> Iterator[Note]:
    """Yield the notes on what may have distorted a reading's value."""
    if reading.source == "vtune":
        yield notes.CounterMayBeMultiplexed(metric)
    elif reading.is_multiplexed:
        yield notes.CounterMultiplexed(metric)
    if reading.is_upper_limit:
        yield notes.CounterIsUpperLimit(metric)


def _notes_on_cpu_time(baseline: Sample) -> Iterator[Note]:
    """Yield notes where it matters that a baseline reports CPU time, and the kernels wall time."""
    runs = [run for run in baseline.timed.values() if run.cpu_seconds is not None]
    if baseline.first.clock or not runs:  # the harness's clock timed it, or it gave no CPU time
        return
    differing_runs = 0
    for run in runs:
        cpu_seconds = run.cpu_seconds or 0
        tolerance = _CLOCK_TOLERANCE * cpu_seconds + _PROCESS_START_SECONDS
        if abs(run.wall_seconds - cpu_seconds) > tolerance:
            differing_runs += 1
    contender, instance = baseline.key.algorithm, baseline.key.instance
    if differing_runs:
        yield notes.WallAndCpuTimeDiffer(
            contender, instance, differing_runs, len(runs), _CLOCK_TOLERANCE
        )

    leaves_out_first_trails = all(run.surplus_seconds for run in baseline.timed.values())
    iterations = baseline.first.settings.iterations
    if iterations and iterations < _FEW_ITERATIONS and not leaves_out_first_trails:
        yield notes.FirstTrailsIncluded(contender, _FEW_ITERATIONS)


def _notes_on_spread(samples: list[Sample]) -> Iterator[Note]:
    """Yield a note if the times per iteration vary widely within some samples."""
    spreads = []
    for sample in samples:
        # The harness's clock is used only under a time budget. There the times also vary with
        # how soon each colony converges, so their spread does not show noise.
        # In a set they vary with the instance.
        if sample.first.clock or sample.parts:
            continue
        times = sample.values(lambda run: run.seconds_per_iteration).values()
        if len(times) > 1:
            spreads.append(max(times) / min(times))
    noisy_samples = sum(spread > _NOISY_SPREAD for spread in spreads)
    if noisy_samples:
        yield notes.NoisyRuns(noisy_samples, len(spreads), _NOISY_SPREAD, max(spreads))
