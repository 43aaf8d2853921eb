"""This module compares the records in two result folders."""

from pathlib import Path
from typing import NamedTuple

from mmas_bench.analysis.cautions import notes_on_failures
from mmas_bench.analysis.entrants import distinguishing_labels
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.samples import grouped, series_in
from mmas_bench.gate.coverage import isas_not_run, notes_on_conditions
from mmas_bench.gate.folder_ratios import FolderSample, time_comparison
from mmas_bench.gate.interleaved import interleaved_comparison, stored_rows
from mmas_bench.gate.metrics import Thresholds
from mmas_bench.gate.verdicts import Comparison, RowLabels, judged_row
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.journal import load_records
from mmas_bench.records.record import Record, Warn
from mmas_bench.records.settings import RunSettings
from mmas_core import InputError
from mmas_results.notes import Note, NotInterleaved, UnmatchedSettings


class _MatchKey(NamedTuple):
    """All that must be equal for two samples to be compared."""

    instance_hash: str
    settings: RunSettings  # with a fixed seed, and only the settings that the contender takes


def compare_folders(base: Path, new: Path, thresholds: Thresholds, warn: Warn) -> Comparison:
    """Return the comparison of two folders, each of which must hold one series.

    If they are the two sides of one stored comparison of builds, their rounds stay paired. Only
    then can they have instruction counts, and a threshold for those is otherwise ignored.
    """
    base_records = _only_series(base, warn)
    new_records = _only_series(new, warn)
    interleaving = base_records[0].interleaving
    if interleaving and interleaving == new_records[0].interleaving:
        measurements = [record.measurements for record in new_records if record.measurements]
        if not any(measured.instructions for measured in measurements):
            thresholds = _without_counts(thresholds)
        return interleaved_comparison(
            rows=stored_rows(base_records, new_records),
            names=[str(base), str(new)],
            headers=[base_records[0], new_records[0]],
            notes=[*base_records[0].notes, *interleaving.notes],
            thresholds=thresholds,
            tests=interleaving.tests,
        )
    return _compare_studies(base, new, base_records, new_records, _without_counts(thresholds))


def _without_counts(thresholds: Thresholds) -> Thresholds:
    """Return the thresholds of the metrics that every study measures."""
    return {metric: percent for metric, percent in thresholds.items() if metric.folder_ratio}


def _compare_studies(
    base: Path,
    new: Path,
    base_records: list[Record],
    new_records: list[Record],
    thresholds: Thresholds,
) -> Comparison:
    """Return the comparison of two studies that ran apart, in the settings that both have."""
    base_samples = _samples_by_setting(base_records)
    new_samples = _samples_by_setting(new_records)
    pairs = [(base_samples[key], new_samples[key]) for key in base_samples if key in new_samples]
    timed_records = [record for record in latest_attempts(new_records) if record.kind == "timing"]
    failures = notes_on_failures(timed_records)
    if not (pairs or failures):
        raise InputError(f"{base} and {new} have no contender, instance and setting in common")

    combinations = _combination_labels([base_sample for base_sample, _ in pairs])
    tests = len(thresholds) * len(pairs)
    rows = []
    notes: list[Note] = [NotInterleaved(), *notes_on_conditions(base_records[0], new_records[0])]
    for base_sample, new_sample in pairs:
        first = base_sample.sample.first
        labels = RowLabels.of(first.settings, first.instance.name, combinations[first.settings])
        runs = min(len(base_sample.sample.timed), len(new_sample.sample.timed))
        ratios = {}
        for metric in thresholds:
            assert metric.folder_ratio
            ratios[metric] = metric.folder_ratio(base_sample, new_sample, tests)
        rows.append(judged_row(labels, runs, ratios, thresholds, tests))
        notes.append(time_comparison(base_sample, new_sample))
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
        not_run=isas_not_run(base_records[0], new_records[0]),
    )


def _combination_labels(samples: list[FolderSample]) -> dict[RunSettings, str]:
    """Return the words that tell each sample's settings from the others on its instance."""
    labels: dict[RunSettings, str] = {}
    first_records = [folder_sample.sample.first for folder_sample in samples]
    for on_instance in grouped(first_records, lambda record: record.instance.name):
        labels |= distinguishing_labels([record.settings for record in on_instance])
    return labels


def _only_series(source: Path, warn: Warn) -> list[Record]:
    """Return the records in a folder. Raise InputError unless they are exactly one series."""
    all_series = series_in(load_records([source], warn))
    if len(all_series) != 1:
        raise InputError(f"{source} holds {len(all_series)} series, and compare needs one a side")
    return all_series[0]


def _samples_by_setting(series: list[Record]) -> dict[_MatchKey, FolderSample]:
    """Return the samples of a series' contenders. The baseline gets no row of its own."""
    estimates = Estimates(series)
    samples = {}
    for sample in estimates.drawn:
        first = sample.first
        if first.role != "contender":
            continue
        baseline = estimates.baseline_of(sample)
        if baseline and not baseline.timed:
            baseline = None
        samples[_match_key(first)] = FolderSample(sample, estimates[sample], baseline)
    return samples


def _match_key(record: Record) -> _MatchKey:
    # An older record holds values even for settings that its contender did not take. Giving such a
    # setting as None removes it.
    not_taken = dict.fromkeys(record.settings_not_taken or (), None)
    settings = record.settings.with_parameters(seed=0, **not_taken)
    return _MatchKey(record.instance.content_hash, settings)
