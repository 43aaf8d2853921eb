"""This module works out ratios between two result folders, whose runs were not interleaved.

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
from mmas_bench.records.settings import RunSettings
from mmas_results.notes import TimeBasis, TimesComparedAs


@dataclass(frozen=True)
class FolderSample:
    """One contender's runs at one setting in one folder."""

    sample: Sample
    estimates: Quantities
    baseline: Sample | None  # the baseline's runs at that setting, if any of them were timed

    def lengths_by_seed(self) -> dict[int, float]:
        """Return the tour length of each finished run. A length of 0 counts as 1, for ratios."""
        return {
            record.settings.seed: max(record.measurements.length, 1)
            for record in self.sample.records
            if record.measurements
        }


def time_comparison(base: FolderSample, new: FolderSample) -> TimesComparedAs:
    """Return how the times of these two samples can be compared."""
    if base.sample.first.settings.seconds:  # under a time budget, both sides take the same time
        return TimesComparedAs(TimeBasis.NOT_COMPARED)
    base_host = base.sample.first.host
    new_host = new.sample.first.host
    is_same_host = (base_host.name, base_host.cpu) == (new_host.name, new_host.cpu)
    baseline = _shared_baseline(base, new)
    if baseline is None:
        return TimesComparedAs(TimeBasis.PLAIN if is_same_host else TimeBasis.PLAIN_ACROSS_HOSTS)
    if not is_same_host:
        return TimesComparedAs(TimeBasis.RELATIVE_ACROSS_HOSTS)
    if traits_of(baseline).is_fixed_reference:
        return TimesComparedAs(TimeBasis.RELATIVE, baseline.contender)
    return TimesComparedAs(TimeBasis.PLAIN_AND_RELATIVE, baseline.contender)


def time_ratio(base: FolderSample, new: FolderSample, tests: int) -> Estimate:
    """Return the new time per iteration over the base's, in the way that `time_comparison` says.

    The interval allows for `tests` tests.
    """
    basis = time_comparison(base, new).basis
    if basis is TimeBasis.NOT_COMPARED:
        return Estimate()
    base_time = base.estimates["seconds_per_iteration"]
    plain = new.estimates["seconds_per_iteration"].over(base_time).widened(tests)
    if basis is TimeBasis.PLAIN:
        return plain
    if basis is TimeBasis.PLAIN_ACROSS_HOSTS:
        return Estimate(plain.value, runs=plain.runs)  # with no interval, and so no verdict
    # A speed-up is the baseline's time over the contender's, so here the base is the numerator.
    relative = base.estimates["speedup"].over(new.estimates["speedup"]).widened(tests)
    if basis is not TimeBasis.PLAIN_AND_RELATIVE:
        return relative
    # The baseline may have changed with the build too, so a verdict must hold for both ratios.
    # numpy's min and max are used because they give NaN if any end is missing.
    ends = [plain.low, plain.high, relative.low, relative.high]
    return plain._replace(
        low=float(np.min(ends)),
        high=float(np.max(ends)),
        standard_error=max(plain.standard_error, relative.standard_error),
    )


def length_ratio(base: FolderSample, new: FolderSample, tests: int) -> Estimate:
    """Return the new tour length over the base's.

    Runs are paired by seed if one folder has all the seeds of the other, so that unchanged tours
    give exactly 1. The interval allows for `tests` tests.
    """
    base_lengths = base.lengths_by_seed()
    new_lengths = new.lengths_by_seed()
    shared_seeds = base_lengths.keys() & new_lengths.keys()
    if len(shared_seeds) == min(len(base_lengths), len(new_lengths)):
        return paired_ratio(new_lengths, base_lengths).widened(tests)
    return new.estimates["geometric_length"].over(base.estimates["geometric_length"]).widened(tests)


def _shared_baseline(base: FolderSample, new: FolderSample) -> RunSettings | None:
    """Return the baseline's settings, if both folders timed the same program as their baseline."""
    if not (base.baseline and new.baseline):
        return None
    base_record = base.baseline.first
    new_record = new.baseline.first
    is_same_name = base_record.settings.contender == new_record.settings.contender
    if is_same_name and base_record.program == new_record.program:
        return base_record.settings
    return None
