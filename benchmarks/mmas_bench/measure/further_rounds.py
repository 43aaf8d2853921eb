"""Which cells get a round beyond those that were planned, for a precision or in spare time."""

import math
from datetime import UTC, datetime

from mmas_bench.analysis.precision import widest_percents
from mmas_bench.analysis.samples import samples_in
from mmas_bench.records.attempts import Cell, cell_of, latest_attempts
from mmas_bench.records.record import Record

_PROCESS_SECONDS = 0.15  # about what it costs to start one


def cells_for_another_round(cells: set[Cell], series: list[Record]) -> set[Cell]:
    """Choose among `cells`, which have done all their rounds so far and may do more."""
    header = series[0]
    margins = widest_percents(samples_in(series).values())
    margins = {cell: margin for cell, margin in margins.items() if cell in cells}
    if header.precision:
        return {cell for cell, margin in margins.items() if margin > header.precision}
    if not margins or _minutes_since_start(series) >= (header.minutes or 0):
        return set()
    return {max(margins, key=lambda cell: _gain_per_second(cell, margins[cell], series))}


def _minutes_since_start(series: list[Record]) -> float:
    started = series[0].started
    if not started:
        return math.inf
    return (datetime.now(UTC) - datetime.fromisoformat(started)).total_seconds() / 60


def _gain_per_second(cell: Cell, margin: float, series: list[Record]) -> float:
    """How much another round would lower the square of the cell's widest margin, for its cost."""
    timed = [r for r in latest_attempts(series) if cell_of(r) == cell and r.kind == "timing"]
    rounds = len({record.round for record in timed})
    seconds = len(timed) * _PROCESS_SECONDS
    for record in timed:
        if record.measurements:
            seconds += record.measurements.wall_seconds * (record.repeats or 1)
    return margin**2 / (rounds + 1) / (seconds / rounds)
