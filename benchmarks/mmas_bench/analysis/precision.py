"""Whether a study's speed-ups are as precise as it asks. The runner and the report go by it."""

from collections.abc import Iterable

from mmas_bench.analysis.entrants import telling_apart
from mmas_bench.analysis.ratios import speedup
from mmas_bench.analysis.samples import Sample, baselines_of, grouped
from mmas_bench.records.attempts import Cell
from mmas_bench.records.run import SWEPT
from mmas_reports.names import with_combination


def widest_percents(samples: Iterable[Sample]) -> dict[Cell, float]:
    """For each cell with a speed-up in Table I, how far above its value an interval may end."""
    listed = [sample for sample in samples if sample.is_drawn and not sample.first.extra]
    baselines, widest = baselines_of(listed), {}
    for cell in grouped(listed, lambda sample: sample.variant.cell):
        rows = [sample for sample in cell if sample.variant.role == "contender"]
        ratios = [speedup(baselines.get(sample.variant), sample) for sample in rows]
        if percents := [ratio.margin_percent for ratio in ratios if ratio.runs]:
            widest[cell[0].variant.cell] = max(percents)
    return widest


def precision_notes(samples: list[Sample]) -> list[str]:
    first, widest = samples[0].first, widest_percents(samples)
    if not (first.precision and widest):
        return []
    rounds = {
        cell[0].variant.cell: 1 + max(run.round for sample in cell for run in sample.records)
        for cell in grouped(samples, lambda sample: sample.variant.cell)
    }
    names: dict[Cell, str] = {}
    baselines = [sample for sample in samples if sample.variant.role == "baseline"]
    for own in grouped(baselines, lambda sample: sample.variant.instance):
        told = telling_apart([sample.first.settings for sample in own], SWEPT)
        names |= {sample.variant.cell: told[sample.first.settings] for sample in own}
    outcomes: dict[str, list[str]] = {}
    for cell, percent in widest.items():
        name = with_combination(cell[0], names[cell])
        detail = f"{rounds[cell]} round{'s' * (rounds[cell] > 1)}"
        if percent <= first.precision:
            outcome = "Met on"
        elif rounds[cell] >= (first.max_runs or 0):
            outcome = "Not met when the cap on rounds was reached on"
            detail += f", {percent:.1f}%" if percent < 100 else ", too wide to use"
        else:
            outcome = "Not met yet, as the study is unfinished, on"
        outcomes.setdefault(outcome, []).append(f"{name} ({detail})")
    parts = [f"{outcome} {', '.join(cells)}." for outcome, cells in outcomes.items()]
    return [" ".join([f"Precision asked of each speed-up: {first.precision:g}%.", *parts])]
