"""Ratios between two result folders, whose runs were not interleaved with each other.

The host's speed may have changed from one folder to the other. Where both ran the same baseline,
times relative to that baseline cancel the change.
"""

from dataclasses import dataclass

import numpy as np

from mmas_bench.analysis.estimates import Quantities
from mmas_bench.analysis.intervals import Estimate
from mmas_bench.analysis.ratios import paired_ratio
from mmas_bench.analysis.samples import Sample
from mmas_bench.contenders.catalogue import traits_of
from mmas_results.notes import TimeBasis, TimesComparedAs


@dataclass(frozen=True)
class FolderSample:
    """One contender's runs at one setting in one folder."""

    sample: Sample
    estimates: Quantities
    baseline: Sample | None  # None unless it has timed runs

    def lengths_by_seed(self) -> dict[int, float]:
        """Return the tour length of each run that finished."""
        return {
            record.settings.seed: max(record.measurements.length, 1)
            for record in self.sample.records
            if record.measurements
        }


def time_comparison(base: FolderSample, new: FolderSample) -> TimesComparedAs:
    """Return how the times of these two samples can be compared."""
    if base.sample.first.settings.seconds:
        return TimesComparedAs(TimeBasis.NOT_COMPARED)
    base_host = base.sample.first.host
    new_host = new.sample.first.host
    is_same_host = (base_host.name, base_host.cpu) == (new_host.name, new_host.cpu)
    if not (base.baseline and new.baseline and _is_same_program(base.baseline, new.baseline)):
        return TimesComparedAs(TimeBasis.PLAIN if is_same_host else TimeBasis.PLAIN_ACROSS_HOSTS)
    if not is_same_host:
        return TimesComparedAs(TimeBasis.RELATIVE_ACROSS_HOSTS)
    baseline = base.baseline.first.settings
    if traits_of(baseline).is_fixed_reference:
        return TimesComparedAs(TimeBasis.RELATIVE, baseline.contender)
    return TimesComparedAs(TimeBasis.PLAIN_AND_RELATIVE, baseline.contender)


def time_ratio(base: FolderSample, new: FolderSample, tests: int) -> Estimate:
    """Return the new time per iteration over the base's, in the way that `time_comparison` says."""
    basis = time_comparison(base, new).basis
    if basis is TimeBasis.NOT_COMPARED:
        return Estimate()
    base_time = base.estimates["seconds_per_iteration"]
    plain = new.estimates["seconds_per_iteration"].over(base_time).widened(tests)
    if basis is TimeBasis.PLAIN:
        return plain
    if basis is TimeBasis.PLAIN_ACROSS_HOSTS:
        return Estimate(plain.value, runs=plain.runs)  # with no interval, and so no verdict
    relative = base.estimates["speedup"].over(new.estimates["speedup"]).widened(tests)
    if basis is not TimeBasis.PLAIN_AND_RELATIVE:
        return relative
    # The baseline may have changed with the build too, so a verdict must hold for both ratios.
    ends = [plain.low, plain.high, relative.low, relative.high]
    return plain._replace(
        low=float(np.min(ends)),
        high=float(np.max(ends)),
        standard_error=max(plain.standard_error, relative.standard_error),
    )


def length_ratio(base: FolderSample, new: FolderSample, tests: int) -> Estimate:
    """Return the new tour length over the base's.

    Runs are paired by seed if the folders have the same seeds, so unchanged tours give exactly 1.
    """
    base_lengths = base.lengths_by_seed()
    new_lengths = new.lengths_by_seed()
    shared_seeds = base_lengths.keys() & new_lengths.keys()
    if len(shared_seeds) == min(len(base_lengths), len(new_lengths)):
        return paired_ratio(new_lengths, base_lengths).widened(tests)
    return new.estimates["geometric_length"].over(base.estimates["geometric_length"]).widened(tests)


def _is_same_program(one: Sample, other: Sample) -> bool:
    is_same_name = one.first.settings.contender == other.first.settings.contender
    return is_same_name and one.first.program == other.first.program
