"""This module finds whether a study's speed-ups are as precise as the study asks.

The runner uses it to choose further rounds, and the report to say what was reached.

A cell is the runs on one instance that are set against each other, and a round is one run of each
contender in a cell. A speed-up's margin is how far its confidence interval reaches above its value,
in percent. The study's `precision` is the widest margin that it accepts.
"""

from collections.abc import Iterable

from mmas_bench.analysis.entrants import distinguishing_labels
from mmas_bench.analysis.ratios import speedup
from mmas_bench.analysis.samples import Sample, baselines_of, grouped
from mmas_bench.records.attempts import Cell
from mmas_bench.records.settings import SWEPT
from mmas_results.labels import with_settings
from mmas_results.notes import CellPrecision, Note, PrecisionReached, PrecisionState


def widest_margins(samples: Iterable[Sample]) -> dict[Cell, float]:
    """Return the widest margin among the speed-ups of each cell.

    Only the speed-ups in the report's main table, Table I, count. A cell with none is left out.
    """
    in_table1 = [sample for sample in samples if sample.is_drawn and not sample.first.extra]
    baselines = baselines_of(in_table1)
    widest: dict[Cell, float] = {}
    for of_cell in grouped(in_table1, lambda sample: sample.key.cell):
        contenders = [sample for sample in of_cell if sample.key.role == "contender"]
        speedups = [speedup(baselines.get(sample.key), sample) for sample in contenders]
        percents = [estimate.margin_percent for estimate in speedups if estimate.runs]
        if percents:
            widest[of_cell[0].key.cell] = max(percents)
    return widest


def notes_on_precision(samples: list[Sample]) -> list[Note]:
    """Return a note on the precision that each cell reached, if the study asks for a precision."""
    header = samples[0].first
    widest = widest_margins(samples)
    if not (header.precision and widest):
        return []
    rounds = _rounds_by_cell(samples)
    labels = _labels_by_cell(samples)
    cells = []
    for cell, percent in widest.items():
        if percent <= header.precision:
            state = PrecisionState.MET
        elif rounds[cell] >= (header.max_runs or 0):
            state = PrecisionState.CAPPED
        else:
            state = PrecisionState.UNFINISHED
        cells.append(CellPrecision(labels[cell], state, rounds[cell], percent))
    return [PrecisionReached(header.precision, tuple(cells))]


def _rounds_by_cell(samples: list[Sample]) -> dict[Cell, int]:
    """Return the number of rounds that each cell has had."""
    rounds: dict[Cell, int] = {}
    for sample in samples:
        cell = sample.key.cell
        last_round = max(record.round for record in sample.records)
        rounds[cell] = max(rounds.get(cell, 0), last_round + 1)
    return rounds


def _labels_by_cell(samples: list[Sample]) -> dict[Cell, str]:
    """Return each cell's label: its instance, and the baseline's settings if those vary there."""
    labels = {}
    baselines = [sample for sample in samples if sample.key.role == "baseline"]
    for on_instance in grouped(baselines, lambda sample: sample.key.instance):
        differences = distinguishing_labels(
            [sample.first.settings for sample in on_instance], SWEPT
        )
        for sample in on_instance:
            settings = differences[sample.first.settings]
            labels[sample.key.cell] = with_settings(sample.key.instance, settings)
    return labels
