"""Which of a plan's runs to do next, and when to stop."""

from collections.abc import Callable, Generator
from itertools import groupby

from mmas_bench.analysis.precision import Cell, widest_percents
from mmas_bench.analysis.samples import grouped, samples_in
from mmas_bench.records.attempts import pending, round_of
from mmas_bench.records.record import Record
from mmas_bench.records.run import SHORT_TURNS, Run


def due(runs: list[Run], series: list[Record], retry_failed: bool = False) -> list[Run]:
    """What the series lacks. Once it lacks nothing, a round more for each imprecise cell."""
    last: dict[Cell, int] = {}
    for record in series:
        cell = record.instance.name, record.settings.neighbors
        last[cell] = max(last.get(cell, 0), record.round)
    begun = [run for run in runs if not run.is_optional or run.round <= last.get(_cell(run), 0)]
    if waiting := pending(begun, series, retry_failed):
        return waiting
    if not (series and (precision := series[0].precision)):
        return []
    widest = widest_percents(samples_in(series).values())
    imprecise = [run for run in runs if run.is_optional and widest.get(_cell(run), 0) > precision]
    return [run for run in imprecise if run.round == last[_cell(run)] + 1]


def batches_due(
    runs: list[Run], series: Callable[[], list[Record]], retry_failed: bool
) -> Generator[list[Run], None, None]:
    """Runs that take turns with each other, or one alone. Record each batch before the next."""
    waiting = due(runs, series(), retry_failed)
    while waiting:
        for _, same_round in groupby(waiting, round_of):
            yield from grouped(
                same_round, lambda run: -1 if run.method == SHORT_TURNS else run.index
            )
        waiting = due(runs, series())


def _cell(run: Run) -> Cell:
    return run.instance.name, run.settings.neighbors
