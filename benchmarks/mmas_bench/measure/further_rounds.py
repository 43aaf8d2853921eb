"""This module chooses the cells that get a round beyond the planned ones.

A study asks for such rounds with `precision` or `minutes`. Both go by a cell's margin: how far
above its value the widest confidence interval of the cell's speed-ups ends, in percent.
"""

import math
from datetime import UTC, datetime

from mmas_bench.analysis.precision import widest_margins
from mmas_bench.analysis.samples import samples_in
from mmas_bench.records.attempts import Cell, cell_of, latest_attempts
from mmas_bench.records.record import Record

# This is the guess at what starting a process adds to the cost of each run in a further round. It
# keeps a cell of very short runs from looking free when spare time is shared out. `durations` has
# a separate guess, for the estimate of a study's duration and for time-outs.
_PROCESS_SECONDS = 0.15


def cells_for_another_round(cells: set[Cell], series: list[Record]) -> set[Cell]:
    """Return those of `cells` that are to do another round now.

    Each of `cells` has finished all its rounds so far, and may do more. With a precision, every
    cell whose margin is too wide is chosen. With minutes, the one cell that gains most is chosen,
    until the time is up.
    """
    header = series[0]
    all_margins = widest_margins(samples_in(series).values())
    margins = {cell: margin for cell, margin in all_margins.items() if cell in cells}
    if header.precision:
        return {cell for cell, margin in margins.items() if margin > header.precision}
    if not margins or _minutes_since_start(series) >= (header.minutes or 0):
        return set()
    gains = {cell: _gain_per_second(cell, margin, series) for cell, margin in margins.items()}
    return {max(gains, key=lambda cell: gains[cell])}


def _minutes_since_start(series: list[Record]) -> float:
    """Return the age of the series, or infinity if its first record has no starting time."""
    started = series[0].started
    if not started:
        return math.inf
    age = datetime.now(UTC) - datetime.fromisoformat(started)
    return age.total_seconds() / 60


def _gain_per_second(cell: Cell, margin: float, series: list[Record]) -> float:
    """Return how much another round would lower the cell's squared margin, per second of work.

    The squared margin is about inversely proportional to the number of rounds, n. So one more
    round lowers it by one part in n + 1.
    """
    timed = [
        record
        for record in latest_attempts(series)
        if cell_of(record) == cell and record.kind == "timing"
    ]
    rounds = len({record.round for record in timed})
    seconds = len(timed) * _PROCESS_SECONDS
    for record in timed:
        if record.measurements:
            seconds += record.measurements.wall_seconds * (record.repeats or 1)
    gain = margin**2 / (rounds + 1)
    seconds_per_round = seconds / rounds
    return gain / seconds_per_round
