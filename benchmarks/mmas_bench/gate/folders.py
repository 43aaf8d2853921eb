"""Comparing two result folders, whose runs were not interleaved with each other."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mmas_bench.analysis.cautions import failures
from mmas_bench.analysis.grouping import series_in, time_ratios, timed
from mmas_bench.analysis.intervals import Estimate, geometric_mean, ratio_of_means
from mmas_bench.analysis.samples import Sample, samples_in
from mmas_bench.gate.verdicts import ROW_KEYS, Comparison, Row
from mmas_bench.records import Warn, load_records
from mmas_bench.runs import Json
from mmas_core import InputError


@dataclass(frozen=True)
class _Side:
    sample: Sample
    baseline: list[Json]

    @property
    def host(self) -> tuple[str, str]:
        host = self.sample.runs[0]["host"]
        return host["name"], host["cpu"]

    @property
    def baseline_program(self) -> object:
        first = self.baseline[0] if self.baseline else None
        return first and (first["settings"]["contender"], first.get("program"))


def compare_folders(base: Path, new: Path, warn: Warn) -> Comparison:
    (before, _), (after, records) = _sides(base, warn), _sides(new, warn)
    failed = failures([record for record in records if record["kind"] == "timing"])
    shared = [key for key in before if key in after]
    if not (shared or failed):
        raise InputError(f"{base} and {new} have no contender, instance and setting in common")
    tests, rows = 2 * len(shared), []
    notes = ["The two sides did not run interleaved. Comparing revisions is far more sensitive."]
    for key in shared:
        old, young = before[key], after[key]
        time, method = _time_ratio(old, young, tests)
        labels = {name: getattr(old.sample.variant, name) for name in ROW_KEYS}
        runs = min(len(side.sample.values("length")) for side in (old, young))
        rows.append(Row(labels, runs, time, _length_ratio(old.sample, young.sample, tests)))
        notes.append(method)
    if unmatched := len(before) + len(after) - 2 * len(shared):
        notes.append(f"{unmatched} settings were measured on one side only.")
    return Comparison(str(base), str(new), rows, list(dict.fromkeys(notes)), failed)


def _sides(source: Path, warn: Warn) -> tuple[dict[str, _Side], list[Json]]:
    """By all that must be equal for two runs to be comparable."""
    everything = series_in(load_records([source], warn))
    if len(everything) != 1:
        raise InputError(f"{source} holds {len(everything)} series, and compare needs one a side")
    samples = samples_in(everything[0])
    baselines = {
        (v.instance, v.neighbors): s.runs for v, s in samples.items() if v.role == "baseline"
    }
    sides = {}
    for variant, sample in samples.items():
        if variant.role == "contender":
            first = sample.runs[0]
            key = [first["instance"].get("content_hash"), first["settings"] | {"seed": None}]
            baseline = baselines.get((variant.instance, variant.neighbors), [])
            sides[json.dumps(key, sort_keys=True)] = _Side(sample, baseline)
    return sides, everything[0]


def _time_ratio(old: _Side, new: _Side, tests: int) -> tuple[Estimate, str]:
    if old.sample.runs[0]["settings"]["seconds"]:
        return Estimate(), "Under a time budget, only tour length is compared."
    after, before = (side.sample.values("seconds_per_iteration") for side in (new, old))
    raw = ratio_of_means(after, before, tests)
    same_host = old.host == new.host
    if not old.baseline or old.baseline_program != new.baseline_program:
        if same_host:
            return (
                raw,
                "Rows without a common baseline are plain times, open to drift.",
            )
        return Estimate(raw.value), "Plain times from two hosts give no verdict."
    after, before = (time_ratios(side.sample.runs, side.baseline) for side in (new, old))
    relative = ratio_of_means(after, before, tests)
    if not same_host:
        return (
            relative,
            "Times are relative to the baseline. The hosts differ, and may be the cause.",
        )
    if old.baseline[0]["settings"]["contender"] == "acotsp":
        return relative, "Times are relative to ACOTSP's in the same round, which cancels drift."
    # serial is part of the build, so it may have changed too. Both views must agree.
    ends = [raw.low, raw.high, relative.low, relative.high]
    spanning = Estimate(raw.value, float(np.min(ends)), float(np.max(ends)))
    return spanning, "Each interval spans both the plain times' ratio and that relative to serial."


def _length_ratio(old: Sample, new: Sample, tests: int) -> Estimate:
    """Paired where the seeds are the same, so that unchanged tours give exactly 1."""
    before, after = (
        {
            run["settings"]["seed"]: max(run["measurements"]["length"], 1)
            for run in timed(sample.runs)
        }
        for sample in (old, new)
    )
    if len(seeds := before.keys() & after.keys()) == min(len(before), len(after)):
        return geometric_mean([after[seed] / before[seed] for seed in seeds], tests)
    return ratio_of_means(list(after.values()), list(before.values()), tests)
