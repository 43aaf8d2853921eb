"""Which of a plan's runs to do next, when, and when to stop."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from itertools import groupby

from mmas_bench.analysis.samples import grouped
from mmas_bench.measure.further_rounds import cells_for_another_round
from mmas_bench.records.attempts import Cell, cell_of, crowded_rounds, pending, round_of
from mmas_bench.records.record import Record
from mmas_bench.records.run import SHORT_TURNS, Run


def due(runs: list[Run], series: list[Record], retry_failed: bool = False) -> list[Run]:
    """What the series lacks. Once it lacks nothing, any further rounds that its study asks for."""
    last: dict[Cell, int] = {}
    for record in series:
        cell = cell_of(record)
        last[cell] = max(last.get(cell, 0), record.round)
    begun = [run for run in runs if not run.is_optional or run.round <= last.get(cell_of(run), 0)]
    waiting = pending(begun, series, retry_failed)
    if not _adds_rounds(series):
        return waiting

    unfinished = {round_of(run) for run in waiting}
    crowded = [run for run in crowded_rounds(begun, series) if round_of(run) not in unfinished]
    if crowded or waiting:
        return crowded + waiting
    next_rounds = [run for run in runs if run.is_optional and run.round == last[cell_of(run)] + 1]
    cells = cells_for_another_round({cell_of(run) for run in next_rounds}, series)
    return [run for run in next_rounds if cell_of(run) in cells]


def _adds_rounds(series: list[Record]) -> bool:
    return bool(series) and series[0].adds_rounds


def batches_due(
    runs: list[Run], series: Callable[[], list[Record]], retry_failed: bool
) -> Generator[list[Run], None, None]:
    """Yield runs that take turns with each other, or one alone.

    Record each batch before the next. If one is left unrecorded, its round starts again. So does a
    crowded round, if the study adds rounds.
    """
    waiting = due(runs, series(), retry_failed)
    while waiting:
        for batch in _batches(waiting):
            yield batch
            records = series()
            is_redone = _adds_rounds(records) and crowded_rounds(batch, records)
            if is_redone or not _is_recorded(batch[-1], records):
                waiting = due(runs, series(), retry_failed)
                break
        else:
            waiting = due(runs, series())


def _batches(runs: list[Run]) -> Iterator[list[Run]]:
    for _, same_round in groupby(runs, round_of):
        yield from grouped(same_round, lambda run: -1 if run.method == SHORT_TURNS else run.index)


def _is_recorded(run: Run, series: list[Record]) -> bool:
    place = run.index, run.attempt
    return any((record.index, record.attempt) == place for record in reversed(series))


class Pace:
    """Rounds in quick succession share the host's state, and so are no independent samples."""

    def __init__(self, spacing: float) -> None:
        self._spacing = spacing
        self._begun: dict[Cell, tuple[int, float]] = {}  # each cell's latest round

    def await_round(self, run: Run, sleep: Callable[[float], object] = time.sleep) -> None:
        latest, begun = self._begun.get(cell_of(run), (-1, -math.inf))
        if run.kind == "timing" and run.round != latest:
            sleep(max(0, begun + self._spacing - time.monotonic()))
            self._begun[cell_of(run)] = run.round, time.monotonic()
