"""This module runs the whole analysis, from records to everything that a report shows.

Each series, which is one study carried out once, is analysed alone. Table I is the report's main
table, of speed-ups and counters. A note is something that a reader of the numbers must be told.
"""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from mmas_bench.analysis.activities import activities, hottest_functions
from mmas_bench.analysis.claims import judge_claims
from mmas_bench.analysis.curves import (
    best_tours,
    progress,
    progress_by_tours,
    quality_at_marks,
    time_to_quality,
)
from mmas_bench.analysis.entrants import entrants_in, swept_in
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.joining import join
from mmas_bench.analysis.occasions import notes_on_retired_runs
from mmas_bench.analysis.provenance import provenance_of
from mmas_bench.analysis.ranking import failure_counts, leading, rank
from mmas_bench.analysis.roofline import host_limits
from mmas_bench.analysis.running_times import expected_times, reached_shares, traces
from mmas_bench.analysis.samples import grouped, series_in
from mmas_bench.analysis.summary import gap_quartiles, summary
from mmas_bench.analysis.table1 import table1
from mmas_bench.contenders.catalogue import traits_of, traits_of_program
from mmas_bench.contenders.traits import Traits
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.failures import failure_details, kind_of_failure
from mmas_bench.records.record import Record
from mmas_bench.records.run import WITH_SET_UP, WITHOUT_SET_UP, Clock
from mmas_results.notes import NoRowsYet, Note, UncommittedChanges, Unfinished
from mmas_results.provenance import Provenance
from mmas_results.series import Clocks, FailureExample, JointRanking, Series


def analyse(records: list[Record], warn: Callable[[Note], None]) -> list[Series]:
    """Return the results of each series among the records.

    A series with no run of a contender is left out, and `warn` is called with a note that says so.
    """
    results = []
    for series in series_in(records):
        if not _has_rows(series):
            warn(NoRowsYet(series[0].series))
        else:
            result = _results_of(series)
            retired = notes_on_retired_runs(series[0].series, records)
            results.append(replace(result, notes=result.notes + retired))
    return results


def rank_together(records: list[Record], results: list[Series]) -> JointRanking | None:
    """Return the joint ranking of the series that `analyse` has found, or None if there is one."""
    if len(results) < 2:
        return None
    joining = join([series for series in series_in(records) if _has_rows(series)])
    joint = None
    if joining.records:
        joint = _results_of(joining.records)
        own_notes = [note for number in joining.numbers for note in results[number - 1].notes]
        unfinished: list[Note] = [note for note in own_notes if isinstance(note, Unfinished)]
        joint = replace(joint, notes=joint.notes + unfinished)
    return JointRanking(numbers=joining.numbers, series=joint, differences=joining.differences)


def _has_rows(series: list[Record]) -> bool:
    """Return whether Table I would have a row, which takes a run of a contender."""
    return any(
        record.role == "contender" and not record.extra for record in latest_attempts(series)
    )


def _results_of(series: list[Record]) -> Series:
    """Return everything that a report shows of one series."""
    estimates = Estimates(series)
    table1_rows = table1(estimates)
    samples = list(estimates.samples.values())
    entrants = entrants_in(samples)
    ranking = rank(entrants, estimates)
    drawn_entrants = leading(entrants, ranking)
    provenance = provenance_of(series)
    traits = _traits_by_name(series)
    return Series(
        provenance=provenance,
        notes=_all_notes(table1_rows, provenance),
        seconds=series[0].settings.seconds,
        tour_budgets=tuple(sorted({record.settings.tours or 0 for record in series} - {0})),
        clocks=Clocks(
            with_set_up=_contenders_on(WITH_SET_UP, series),
            without_set_up=_contenders_on(WITHOUT_SET_UP, series),
            own_is_cpu_time=tuple(name for name in traits if traits[name].reports_cpu_time),
        ),
        swept=swept_in(samples),
        fixed_orders=_fixed_orders(traits),
        estimates=estimates.frame(),
        table1=table1_rows,
        claims=judge_claims(estimates),
        ranking=ranking,
        summary=summary(entrants),
        gap_quartiles=gap_quartiles(drawn_entrants),
        progress_by_tours=progress_by_tours(drawn_entrants),
        tours=best_tours(estimates.drawn),
        progress=progress(drawn_entrants),
        quality_at_marks=quality_at_marks(drawn_entrants),
        times=time_to_quality(samples),
        reached=reached_shares(drawn_entrants, ranking.instances),
        expected_times=expected_times(entrants),
        traces=traces(entrants),
        activities=activities(samples),
        hot_spots=hottest_functions(samples),
        limits=host_limits(series, estimates),
        failures=failure_counts(samples),
        failure_examples=_failure_examples(series),
    )


def _traits_by_name(series: list[Record]) -> dict[str, Traits]:
    """Return the traits of every contender, and of a baseline that has no record."""
    baseline = series[0].baseline
    traits = {baseline: traits_of_program(baseline)}
    for record in series:
        traits[record.settings.contender] = traits_of(record.settings)
    return traits


def _fixed_orders(traits_by_name: dict[str, Traits]) -> dict[str, str]:
    """Return the order of the trail update, for each contender that has no choice of it."""
    return {
        name: traits.fixed_order for name, traits in traits_by_name.items() if traits.fixed_order
    }


def _all_notes(table1_rows: pd.DataFrame, provenance: Provenance) -> list[Note]:
    """Return each of the series' notes once."""
    notes: list[Note] = []
    for row_notes, row_cautions in zip(table1_rows["notes"], table1_rows["cautions"], strict=True):
        notes += row_notes + row_cautions
    if provenance.has_uncommitted_changes:
        notes.append(UncommittedChanges())
    return list(dict.fromkeys(notes))


def _contenders_on(clock: Clock, series: list[Record]) -> tuple[str, ...]:
    """Return the contenders that the harness timed with this clock."""
    names = [record.settings.contender for record in series if record.clock == clock]
    return tuple(dict.fromkeys(names))


def _failure_examples(series: list[Record]) -> list[FailureExample]:
    """Return the first run that failed in each way, if it left a traceback or any output."""
    failed = [record for record in latest_attempts(series) if failure_details(record)]
    examples = []
    for same_failure in grouped(failed, kind_of_failure):
        first = same_failure[0]
        examples.append(
            FailureExample(
                contender=first.settings.contender,
                instance=first.instance.name,
                seed=first.settings.seed,
                reason=first.reason,
                output=failure_details(first),
            )
        )
    return examples
