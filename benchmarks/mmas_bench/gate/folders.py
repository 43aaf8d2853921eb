"""Comparing two result folders."""

from collections.abc import Hashable
from pathlib import Path

from mmas_bench.analysis.cautions import notes_on_failures
from mmas_bench.analysis.entrants import telling_apart
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.samples import grouped, series_in
from mmas_bench.gate.folder_ratios import FolderSample, time_comparison
from mmas_bench.gate.interleaved import interleaved_comparison, stored_rows
from mmas_bench.gate.metrics import METRICS, Thresholds
from mmas_bench.gate.verdicts import Comparison, RowLabels, judged_row
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.journal import load_records
from mmas_bench.records.record import Record, Warn
from mmas_bench.records.settings import RunSettings
from mmas_core import InputError
from mmas_results.notes import Note, NotInterleaved, UnmatchedSettings


def compare_folders(base: Path, new: Path, thresholds: Thresholds, warn: Warn) -> Comparison:
    """Compare the series in two folders. The two sides of a stored comparison stay paired."""
    base_records = _only_series(base, warn)
    new_records = _only_series(new, warn)
    interleaving = base_records[0].interleaving
    if interleaving and interleaving == new_records[0].interleaving:
        rows = stored_rows(base_records, new_records)
        notes: list[Note] = list(base_records[0].notes)
        return interleaved_comparison(
            rows, [str(base), str(new)], notes, thresholds, interleaving.tests
        )
    return _compare_studies(base, new, base_records, new_records, thresholds)


def _compare_studies(
    base: Path,
    new: Path,
    base_records: list[Record],
    new_records: list[Record],
    thresholds: Thresholds,
) -> Comparison:
    """Compare two studies that ran at different times, in the settings that both have."""
    base_samples = _samples_by_setting(base_records)
    new_samples = _samples_by_setting(new_records)
    pairs = [(base_samples[key], new_samples[key]) for key in base_samples if key in new_samples]
    timed_records = [record for record in latest_attempts(new_records) if record.kind == "timing"]
    failures = notes_on_failures(timed_records)
    if not (pairs or failures):
        raise InputError(f"{base} and {new} have no contender, instance and setting in common")

    combinations: dict[RunSettings, str] = {}
    first_records = [before.sample.first for before, _ in pairs]
    for on_instance in grouped(first_records, lambda record: record.instance.name):
        combinations |= telling_apart([record.settings for record in on_instance])

    tests = len(METRICS) * len(pairs)
    rows = []
    notes: list[Note] = [NotInterleaved()]
    for before, after in pairs:
        first = before.sample.first
        labels = RowLabels.of(first.settings, first.instance.name, combinations[first.settings])
        runs = min(len(before.sample.timed), len(after.sample.timed))
        ratios = {metric: metric.folder_ratio(before, after, tests) for metric in METRICS}
        rows.append(judged_row(labels, runs, ratios, thresholds, tests))
        notes.append(time_comparison(before, after))
    unmatched = len(base_samples) + len(new_samples) - 2 * len(pairs)
    if unmatched:
        notes.append(UnmatchedSettings(unmatched))
    return Comparison(
        base=str(base),
        new=str(new),
        is_interleaved=False,
        thresholds=thresholds,
        rows=rows,
        notes=list(dict.fromkeys(notes)),
        failures=failures,
    )


def _only_series(source: Path, warn: Warn) -> list[Record]:
    all_series = series_in(load_records([source], warn))
    if len(all_series) != 1:
        raise InputError(f"{source} holds {len(all_series)} series, and compare needs one a side")
    return all_series[0]


def _samples_by_setting(series: list[Record]) -> dict[Hashable, FolderSample]:
    """Return the contenders' samples, by all that must be equal for two to be comparable."""
    estimates = Estimates(series)
    samples: dict[Hashable, FolderSample] = {}
    for sample in estimates.drawn:
        first = sample.first
        if first.role != "contender":
            continue
        not_taken = dict.fromkeys(first.settings_not_taken or ())
        key = first.instance.content_hash, first.settings.with_parameters(seed=0, **not_taken)
        baseline = estimates.baseline_of(sample)
        if baseline and not baseline.timed:
            baseline = None
        samples[key] = FolderSample(sample, estimates[sample], baseline)
    return samples
