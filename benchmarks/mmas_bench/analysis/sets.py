"""This module pools the samples on a set's instances, so that a set gets one row in a report.

A sample is a contender's runs on one instance at one combination of settings. A pooled sample has
those of all the instances of a set, which are its parts.

The instances have different reference lengths. So in a pooled sample, each length is rescaled to
the mean of those references. That keeps its gap, and lets curves and targets treat the set as one
instance. The true lengths stay in the records: see `Sample.lengths`.
"""

from statistics import fmean

from msgspec.structs import replace

from mmas_bench.analysis.samples import Reference, Sample, SampleKey, grouped
from mmas_bench.records.record import Measurements


def with_sets_pooled(samples: dict[SampleKey, Sample]) -> dict[SampleKey, Sample]:
    """Return the samples, with one for each contender and its settings on each set."""
    pooled = []
    for on_row in grouped(samples.values(), lambda sample: sample.first.instance.row_name):
        if on_row[0].first.instance.set_name is None:
            pooled += on_row
            continue
        counted = [sample for sample in on_row if sample.is_counted]
        reference = _common_reference(counted)
        # The hosts of a split study are alike, and share a set's instances.
        hosts = ", ".join(sorted({sample.key.host for sample in counted}))
        by_entry = grouped(counted, lambda sample: sample.first.entry)
        pooled += [_pooled(parts, reference, hosts) for parts in by_entry]
    return {sample.key: sample for sample in pooled}


def _common_reference(on_set: list[Sample]) -> Reference:
    references = {sample.key.instance: sample.reference for sample in on_set}.values()
    names = dict.fromkeys(reference.name for reference in references)
    unit = min(reference.unit for reference in references)
    length = max(fmean(reference.length for reference in references), unit)
    return Reference(length, " or ".join(names), unit)


def _pooled(parts: list[Sample], reference: Reference, hosts: str) -> Sample:
    """Return one sample for the parts. It shows the settings that the largest instance has."""
    parts = sorted(parts, key=lambda part: -part.first.instance.cities)
    largest = parts[0]
    name = largest.first.instance.row_name
    timed = {
        key: _rescaled(run, part.reference, reference)
        for part in parts
        for key, run in part.timed.items()
    }
    _, cell_number = largest.key.cell
    return Sample(
        key=largest.key._replace(instance=name, cell=(name, cell_number), host=hosts),
        records=[record for part in parts for record in part.records],
        timed=timed,
        only_for_speedups={
            key: run for part in parts for key, run in part.only_for_speedups.items()
        },
        reference=reference,
        is_counted=True,
        is_main=any(part.is_main for part in parts),
        parts=parts,
    )


def _rescaled(run: Measurements, own: Reference, common: Reference) -> Measurements:
    improvements = tuple(
        (seconds, common.length * own.quality(length)) for seconds, length in run.improvements
    )
    return replace(run, length=common.length * own.quality(run.length), improvements=improvements)
