"""This module decides which rounds need another attempt, and which records still count.

A round is done again as a whole, and each time is one attempt at it. The records of earlier
attempts stay in the file. A ratio is only taken between runs of one attempt, since the host's speed
may have changed from one attempt to the next.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace

from mmas_bench.records.record import Record, Standing
from mmas_bench.records.run import Run

Cell = tuple[str, int]  # an instance's name, and a number among the cells of that instance

_MAX_ATTEMPTS_AT_CROWDED_ROUND = 3


def latest_attempts(records: Iterable[Record]) -> list[Record]:
    """Return the records, without those that a later run has superseded or replaced."""
    all_records = [record for record in records if record.standing in (None, Standing.KEPT)]
    latest: dict[tuple[str, int], int] = defaultdict(int)
    for record in all_records:
        run_key = record.series, record.index
        latest[run_key] = max(latest[run_key], record.attempt)
    return [
        record for record in all_records if record.attempt == latest[record.series, record.index]
    ]


def pending_runs(
    runs: list[Run], series: Iterable[Record], retry_failed: bool = False
) -> list[Run]:
    """Return the runs of every round that no single attempt has finished, as its next attempt.

    With `retry_failed`, a round in which a run failed counts as unfinished too.
    """
    runs, own_records = _without_kept(runs, series)
    record_by_index = {record.index: record for record in own_records}
    indices_by_round: dict[Hashable, list[int]] = defaultdict(list)
    for run in runs:
        indices_by_round[round_of(run)].append(run.index)

    next_attempts = {}
    for round_key, indices in indices_by_round.items():
        records = [record_by_index[index] for index in indices if index in record_by_index]
        attempts = {record.attempt for record in records}
        is_finished = len(records) == len(indices) and len(attempts) == 1
        has_failure = any(record.status != "ok" for record in records)
        if not is_finished or (retry_failed and has_failure):
            next_attempts[round_key] = max(attempts) + 1 if attempts else 0
    return _as_next_attempts(runs, next_attempts)


def runs_of_crowded_rounds(runs: list[Run], series: Iterable[Record]) -> list[Run]:
    """Return the runs of every round in which a thread waited for a core, as its next attempt.

    The rule looks at no ratio, so it favours no contender. If a round is still crowded after its
    last attempt, its cell is marked as being from a busy host. No other round of that cell is then
    done again.
    """
    runs, own_records = _without_kept(runs, series)
    crowded = [
        record for record in own_records if record.measurements and record.measurements.is_crowded
    ]
    busy_cells = {
        cell_of(record)
        for record in crowded
        if record.attempt + 1 >= _MAX_ATTEMPTS_AT_CROWDED_ROUND
    }
    next_attempts = {
        round_of(record): record.attempt + 1
        for record in crowded
        if cell_of(record) not in busy_cells
    }
    return _as_next_attempts(runs, next_attempts)


def _without_kept(runs: list[Run], series: Iterable[Record]) -> tuple[list[Run], list[Record]]:
    """Return the runs that the series must do itself, and its latest attempts at them.

    The other runs are those for which it has kept a record of an earlier series.
    """
    latest = latest_attempts(series)
    kept_indices = {record.index for record in latest if record.inherited}
    own_runs = [run for run in runs if run.index not in kept_indices]
    return own_runs, [record for record in latest if not record.inherited]


def _as_next_attempts(runs: list[Run], attempt_by_round: dict[Hashable, int]) -> list[Run]:
    """Return the runs of the given rounds, each with the number of its round's next attempt."""
    return [
        replace(run, attempt=attempt_by_round[round_of(run)])
        for run in runs
        if round_of(run) in attempt_by_round
    ]


def cell_of(run: Run | Record) -> Cell:
    """Return the cell of a run: the runs on its instance that are compared with each other."""
    return run.instance.name, run.cell


def round_of(run: Run | Record) -> Hashable:
    """Return what is equal for the runs of one round in one cell.

    A profiled run is compared with no other run, so it makes a round by itself.
    """
    if run.kind == "timing":
        return run.instance.name, run.cell, run.round
    return run.index
