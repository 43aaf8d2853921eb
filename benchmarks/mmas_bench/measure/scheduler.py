"""This module decides which of a plan's runs to do next, when to start them, and when to stop.

It decides from the records of the series so far, so an interrupted study continues where it was.
A round is "crowded" if a kernel's thread had to wait for a core during it.
"""

import time
from collections.abc import Callable, Generator, Iterator
from itertools import groupby
from typing import NamedTuple

from mmas_bench.analysis.samples import grouped
from mmas_bench.measure.further_rounds import cells_for_another_round
from mmas_bench.records.attempts import (
    Cell,
    cell_of,
    latest_attempts,
    pending_runs,
    round_of,
    runs_of_crowded_rounds,
)
from mmas_bench.records.record import Record
from mmas_bench.records.run import SHORT_TURNS, Run

Batches = Generator[list[Run], None, None]


def runs_due(runs: list[Run], series: list[Record], retry_failed: bool = False) -> list[Run]:
    """Return those of a plan's runs that are to be done next, given the records so far.

    These are the runs that the series lacks. If the study adds rounds, its crowded rounds come
    first, and further rounds are due once nothing else is.
    """
    last_rounds = _last_round_by_cell(series)
    # An optional round becomes required as soon as one of its runs has been recorded.
    required = [
        run for run in runs if not run.is_optional or run.round <= last_rounds.get(cell_of(run), 0)
    ]
    lacking = pending_runs(required, series, retry_failed)
    if not _adds_rounds(series):
        return lacking

    unfinished_rounds = {round_of(run) for run in lacking}
    crowded = [
        run
        for run in runs_of_crowded_rounds(required, series)
        if round_of(run) not in unfinished_rounds
    ]
    if crowded or lacking:
        return crowded + lacking

    next_rounds = [
        run for run in runs if run.is_optional and run.round == last_rounds[cell_of(run)] + 1
    ]
    chosen_cells = cells_for_another_round({cell_of(run) for run in next_rounds}, series)
    return [run for run in next_rounds if cell_of(run) in chosen_cells]


def batches_due(
    runs: list[Run], read_series: Callable[[], list[Record]], retry_failed: bool
) -> Batches:
    """Yield each batch that is due: the runs that take turns with each other, or one run alone.

    `read_series` returns the records so far, and the caller must record each batch before it asks
    for the next. If a batch is left unrecorded, its round starts again. So does a crowded round,
    if the study adds rounds.
    """
    waiting = runs_due(runs, read_series(), retry_failed)
    while waiting:
        is_cut_short = False
        for batch in _batches(waiting):
            yield batch
            if _must_be_done_again(batch, read_series()):
                is_cut_short = True
                break
        # A complete pass has retried every failed round. A run that always fails would otherwise
        # be retried for ever.
        waiting = runs_due(runs, read_series(), retry_failed and is_cut_short)


def _last_round_by_cell(series: list[Record]) -> dict[Cell, int]:
    last_rounds: dict[Cell, int] = {}
    for record in latest_attempts(series):
        cell = cell_of(record)
        last_rounds[cell] = max(last_rounds.get(cell, 0), record.round)
    return last_rounds


def _adds_rounds(series: list[Record]) -> bool:
    """Return whether the series has begun, and its study gives a precision or minutes."""
    return bool(series) and series[0].adds_rounds


def _batches(runs: list[Run]) -> Iterator[list[Run]]:
    """Yield one batch for the runs of each round that take turns, and one for every other run."""
    for _, runs_of_round in groupby(runs, round_of):
        yield from grouped(runs_of_round, _batch_key)


def _batch_key(run: Run) -> int | None:
    """Return a value that only the runs of a round that take turns have in common."""
    return None if run.method == SHORT_TURNS else run.index


def _must_be_done_again(batch: list[Run], series: list[Record]) -> bool:
    if _adds_rounds(series) and runs_of_crowded_rounds(batch, series):
        return True
    return not _is_recorded(batch[-1], series)


def _is_recorded(run: Run, series: list[Record]) -> bool:
    own_records = (record for record in reversed(series) if not record.inherited)
    return any(
        record.index == run.index and record.attempt == run.attempt for record in own_records
    )


class _RoundStart(NamedTuple):
    """This says which round started, and when by `time.monotonic`."""

    round: int
    started_at: float


class RoundSpacer:
    """This keeps the starts of each cell's rounds at least `spacing` seconds apart.

    Rounds in quick succession share the host's state, and so are not independent samples.
    """

    def __init__(self, spacing: float) -> None:
        self._spacing = spacing
        self._latest_starts: dict[Cell, _RoundStart] = {}

    def wait_for_round(self, run: Run, sleep: Callable[[float], object] = time.sleep) -> None:
        """Wait until the run may start. Only the first timed run of a round has to wait."""
        if run.kind != "timing":
            return
        cell = cell_of(run)
        latest = self._latest_starts.get(cell)
        if latest is not None:
            if latest.round == run.round:
                return
            sleep(max(0, latest.started_at + self._spacing - time.monotonic()))
        self._latest_starts[cell] = _RoundStart(run.round, time.monotonic())
