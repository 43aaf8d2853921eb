"""Comparing two result folders, whose runs were not interleaved with each other."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mmas_bench.analysis.cautions import failures
from mmas_bench.analysis.entrants import telling_apart
from mmas_bench.analysis.estimates import Estimates, Quantities
from mmas_bench.analysis.intervals import Estimate
from mmas_bench.analysis.ratios import paired_ratio
from mmas_bench.analysis.samples import Sample, grouped, series_in
from mmas_bench.contenders.solvers import placeholders_in
from mmas_bench.gate.verdicts import Comparison, Labels, Row, Thresholds
from mmas_bench.records.attempts import standing
from mmas_bench.records.journal import load_records
from mmas_bench.records.record import Program, Record, Warn
from mmas_bench.records.run import SWEPT, RunSettings
from mmas_core import InputError

_REMEDY = "compare the two revisions, or run both studies on one host with runs = {runs}"


@dataclass(frozen=True)
class _Side:
    sample: Sample
    estimates: Quantities
    baseline: tuple[str, Program | None] | None

    def lengths_by_seed(self) -> dict[int, float]:
        runs = self.sample.records
        return {r.settings.seed: max(r.measurements.length, 1) for r in runs if r.measurements}


def compare_folders(base: Path, new: Path, thresholds: Thresholds, warn: Warn) -> Comparison:
    (before, _), (after, records) = _sides(base, warn), _sides(new, warn)
    failed = failures(record for record in records if record.kind == "timing")
    shared = [key for key in before if key in after]
    if not (shared or failed):
        raise InputError(f"{base} and {new} have no contender, instance and setting in common")
    tests, rows = 2 * len(shared), []
    notes = ["The two sides did not run interleaved. Comparing revisions is far more sensitive."]
    names: dict[RunSettings, str] = {}
    for alike in grouped(shared, lambda key: before[key].sample.variant.instance):
        names |= telling_apart([before[key].sample.first.settings for key in alike])
    for key in shared:
        old, young = before[key], after[key]
        time, method = _time_ratio(old, young, tests)
        own, combination = old.sample.variant, names[old.sample.first.settings]
        labels = Labels(
            own.algorithm, own.instance, own.isa, own.threads, own.neighbors, combination
        )
        runs = min(len(side.sample.timed) for side in (old, young))
        rows.append(
            Row(labels, runs, time, _length_ratio(old, young).widened(tests), thresholds, tests)
        )
        notes.append(method)
    if unmatched := len(before) + len(after) - 2 * len(shared):
        notes.append(f"{unmatched} settings were measured on one side only.")
    return Comparison(
        str(base), str(new), thresholds, rows, list(dict.fromkeys(notes)), failed, _REMEDY
    )


def _sides(source: Path, warn: Warn) -> tuple[dict[object, _Side], list[Record]]:
    """By all that must be equal for two runs to be comparable."""
    everything = series_in(load_records([source], warn))
    if len(everything) != 1:
        raise InputError(f"{source} holds {len(everything)} series, and compare needs one a side")
    estimates = Estimates(everything[0])
    sides: dict[object, _Side] = {}
    for sample in estimates.drawn:
        if sample.variant.role == "contender":
            key = sample.first.instance.content_hash, _told(sample.first)
            base = estimates.baseline_of(sample)
            program = (base.variant.algorithm, base.first.program) if base and base.timed else None
            sides[key] = _Side(sample, estimates[sample], program)
    return sides, standing(everything[0])


def _told(record: Record) -> RunSettings:
    """Older records of a solver also hold the settings that it does not take."""
    program = record.program or {}
    is_older = "command" in program and "files" not in program
    taken = placeholders_in(program["command"] or ()) if is_older else SWEPT
    untaken: dict[str, Any] = dict.fromkeys(key for key in SWEPT if key not in taken)
    return replace(record.settings, seed=0, **untaken)


def _time_ratio(old: _Side, new: _Side, tests: int) -> tuple[Estimate, str]:
    if old.sample.first.settings.seconds:
        return Estimate(), "Under a time budget, only tour length is compared."
    before, after = old.estimates, new.estimates
    raw = after["seconds_per_iteration"].over(before["seconds_per_iteration"]).widened(tests)
    hosts = [side.sample.first.host for side in (old, new)]
    same_host = len({(host.name, host.cpu) for host in hosts}) == 1
    if not old.baseline or old.baseline != new.baseline:
        if same_host:
            return raw, "Rows without a common baseline are plain times, open to drift."
        return Estimate(raw.value, runs=raw.runs), "Plain times from two hosts give no verdict."
    relative = before["speedup"].over(after["speedup"]).widened(tests)
    if not same_host:
        return (
            relative,
            "Times are relative to the baseline. The hosts differ, and may be the cause.",
        )
    if old.baseline[0] == "acotsp":
        return relative, "Times are relative to ACOTSP's in the same round, which cancels drift."
    # A kernel is part of the build, so it may have changed too. Both views must agree.
    ends = [raw.low, raw.high, relative.low, relative.high]
    error = max(raw.error, relative.error)
    spanning = raw._replace(low=float(np.min(ends)), high=float(np.max(ends)), error=error)
    both = f"the plain times' ratio and that relative to {old.baseline[0]}"
    return spanning, f"Each interval spans both {both}."


def _length_ratio(old: _Side, new: _Side) -> Estimate:
    """Paired where the seeds are the same, so that unchanged tours give exactly 1."""
    before, after = old.lengths_by_seed(), new.lengths_by_seed()
    if len(before.keys() & after.keys()) == min(len(before), len(after)):
        return paired_ratio(after, before)
    return new.estimates["geometric_length"].over(old.estimates["geometric_length"])
