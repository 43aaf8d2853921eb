"""This module sorts records into series, and the records of a series into samples.

A series is one study carried out once. A sample is the runs in a series that differ only in their
seed: those of one contender, on one instance, with one combination of settings.

A run is either timed or profiled. A cell is the runs on one instance that are set against each
other, and a round is one run of each contender in a cell. There are three special kinds of sample:

- A drawn sample is one that figures show: see `Sample.is_drawn`.
- A main sample stands for its contender on its instance, where there is room for only one.
- An extra sample comes from an `[[also]]` table of the study. It is for the figures, and is in
  neither Table I (the report's table of speed-ups and counters) nor the rankings.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial
from statistics import fmean
from typing import NamedTuple, TypeVar

from mmas_bench.contenders.catalogue import traits_of
from mmas_bench.contenders.traits import Traits
from mmas_bench.records.attempts import Cell, cell_of, latest_attempts
from mmas_bench.records.record import InstanceFacts, Measurements, Record, Standing
from mmas_results.terms import BEST_TOUR_FOUND, LOWER_BOUND, OPTIMUM, REFERENCE_LENGTH

_Item = TypeVar("_Item")

Measure = Callable[[Measurements], float | None]  # reads a number from a run, if the run has it

# A set's reference length is a sum of unrounded distances, and is often saved with few digits. So
# a tour whose length is within this share of it counts as having that length.
_REFERENCE_TOLERANCE = 1e-5
# Among a set's thousands of short runs, a few always wait for a core. That hardly moves a mean.
_HARMLESS_CROWDED_SHARE_OF_A_SET = 0.05


class Round(NamedTuple):
    """What is equal for the runs of a cell that were timed together."""

    number: int
    attempt: int
    series: str  # in which they were done
    instance: str

    @classmethod
    def of(cls, record: Record) -> "Round":
        """Return the round that a run was part of."""
        return cls(record.round, record.attempt, record.measured_in, record.instance.name)


class SampleKey(NamedTuple):
    """What the runs of one sample have in common."""

    instance: str
    role: str  # "baseline" if other samples are compared with this one, or else "contender"
    algorithm: str  # the contender's name in the study
    isa: str | None  # the instruction set
    threads: int
    neighbors: int | None
    host: str
    swept: tuple[
        tuple[str, object], ...
    ]  # as in `RunSettings.swept`, with None for others' parameters
    cell: Cell

    def labels(self) -> dict[str, object]:
        """Return the columns that name the sample in a table."""
        return {
            "instance": self.instance,
            "role": self.role,
            "algorithm": self.algorithm,
            "isa": self.isa,
            "threads": self.threads,
            "neighbors": self.neighbors,
        }

    def swept_settings(self) -> dict[str, object]:
        """Return a column for each setting that a study can sweep."""
        return dict(self.swept)


class Reference(NamedTuple):
    """The length that tour quality on an instance is relative to."""

    length: float
    name: str  # `REFERENCE_LENGTH`, `OPTIMUM`, `LOWER_BOUND` or `BEST_TOUR_FOUND`
    unit: float = 1  # the shortest length above 0
    tolerance: float = 0  # a length within this share of the reference counts as equal to it

    def quality(self, length: float) -> float:
        """Return a tour's quality, which is its length over the reference length."""
        # Cities at one point have tours of length 0.
        quality = max(length, self.unit) / max(self.length, self.unit)
        return 1.0 if abs(quality - 1) <= self.tolerance else quality


@dataclass(frozen=True)
class Sample:
    """The runs of a series that differ only in their seed.

    Attributes
    ----------
    records
        All of the sample's records, including those of profiled and failed runs.
    timed
        The measurements of the timed runs that succeeded. `outcomes` has the failed ones too.
    only_for_speedups
        The measurements of a baseline's earlier runs, beside which some contenders were timed.
    reference
        The length that the quality of the sample's tours is relative to.
    is_counted
        Whether figures and claims may use the sample. This is False only in a study that is split
        among hosts. If a host is lost, its cell moves to another host, and then only the samples
        from the host with more results are counted.
    is_main
        Whether the sample is drawn, and has the settings that stand for its contender on this
        instance.
    parts
        For a set, the sample on each of its instances: see `sets.py`. Otherwise it is empty.
    """

    key: SampleKey
    records: list[Record]
    timed: dict[Round, Measurements]
    only_for_speedups: dict[Round, Measurements]
    reference: Reference
    is_counted: bool
    is_main: bool
    parts: list["Sample"] = field(default_factory=list)

    @property
    def first(self) -> Record:
        """The first record, from which to read what all of the sample's records share."""
        return self.records[0]

    @property
    def traits(self) -> Traits:
        """The traits of the sample's contender."""
        return traits_of(self.first.settings)

    @property
    def is_drawn(self) -> bool:
        """Whether figures show the sample, which must be counted and have a timed result."""
        return self.is_counted and bool(self.timed)

    @property
    def by_instance(self) -> list["Sample"]:
        """The samples on single instances that it consists of."""
        return self.parts or [self]

    @property
    def set_size(self) -> int | None:
        """The number of instances, if the sample is on a set."""
        return len(self.parts) or None

    @property
    def set_finished(self) -> int | None:
        """The number of instances with a finished run, if the sample is on a set."""
        return sum(bool(part.timed) for part in self.parts) if self.parts else None

    @cached_property
    def outcomes(self) -> dict[tuple[str, int], Measurements | None]:
        """The measurements of each timed run by instance and round, or None if the run failed."""
        return {
            (record.instance.name, record.round): self.timed.get(Round.of(record))
            for record in self.records
            if record.kind == "timing"
        }

    @property
    def lengths(self) -> dict[Round, float]:
        """The true length of each timed run's tour. In a set, those in `timed` are rescaled."""
        runs = _measurements_by_round(self.records)
        return {key: run.length for key, run in runs.items()}

    @property
    def best_length(self) -> float:
        """The shortest length, or for a set its mean over the instances. It is NaN without one."""
        shortest = [min(part.lengths.values()) for part in self.by_instance if part.timed]
        if not shortest:
            return math.nan
        return fmean(shortest) if self.parts else shortest[0]

    @property
    def is_checked(self) -> bool:
        """Whether every length in the sample was verified by scoring its tour."""
        return all(record.is_checked for record in self.records)

    @property
    def crowded_runs(self) -> int:
        """The number of timed runs in which a thread waited noticeably for a core."""
        runs = [*self.timed.values(), *self.only_for_speedups.values()]
        crowded = sum(run.is_crowded for run in runs)
        if self.parts and crowded <= _HARMLESS_CROWDED_SHARE_OF_A_SET * len(runs):
            return 0
        return crowded

    def values(self, measure: Measure) -> dict[Round, float]:
        """Return a measure of each timed run by round, leaving out the runs that lack it."""
        by_round = {}
        for key, run in self.timed.items():
            value = measure(run)
            if value is not None:
                by_round[key] = value
        return by_round

    def observations(self, values: dict[Round, float]) -> list[float]:
        """Return values that are independent: those of the runs, or a set's mean on each instance.

        So the confidence interval of a set's mean is for other instances of the same kind.
        """
        if not self.parts:
            return list(values.values())
        return list(means_by_instance(values).values())

    def per_iteration(self, measure: Measure) -> list[float]:
        """Return a measure per iteration, for each timed run that counted its iterations.

        A run that lacks the measure gives 0.
        """
        runs = self.timed.values()
        return [(measure(run) or 0) / run.iterations for run in runs if run.iterations]


def grouped(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    """Return the groups of items with equal keys, in the order of their first items."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def means_by_instance(values: dict[Round, float]) -> dict[str, float]:
    """Return the mean of the values on each instance."""
    by_instance = grouped(values, lambda key: key.instance)
    return {keys[0].instance: fmean(values[key] for key in keys) for keys in by_instance}


def series_in(records: Iterable[Record]) -> list[list[Record]]:
    """Return the records of each series in the order of its plan, without any that are retired."""
    all_series = grouped((record for record in records if not record.is_retired), _series_key)
    return [sorted(series, key=lambda record: record.index) for series in all_series]


def _series_key(record: Record) -> Hashable:
    """Return what is equal for the records of a series. Only a split study's series spans hosts."""
    host = None if record.split else record.host.name
    return record.series, host, record.build.commit


def samples_in(series: list[Record]) -> dict[SampleKey, Sample]:
    """Return the samples of a series, from the latest attempt at each round."""
    earlier_baselines: dict[SampleKey, list[Record]] = defaultdict(list)
    for record in series:
        if record.standing is Standing.ONLY_FOR_SPEEDUPS:
            earlier_baselines[_sample_key(record)].append(record)

    # Each key has the parameters of every contender, so that any table can have a column for each.
    no_parameters = {name: None for record in series for name, _ in record.settings.swept}

    samples = {}
    for on_instance in grouped(latest_attempts(series), lambda record: record.instance.name):
        reference = _reference(on_instance)
        main_keys = _main_keys(on_instance)
        for in_cell in grouped(on_instance, cell_of):
            counted_host = _host_with_most_results(in_cell)
            for records in grouped(in_cell, _sample_key):
                key = _sample_key(records[0])
                timed = _measurements_by_round(records)
                is_counted = key.host == counted_host
                is_main = is_counted and bool(timed) and key._replace(host="") in main_keys
                earlier = _measurements_by_round(earlier_baselines.get(key, []))
                key = key._replace(swept=tuple((no_parameters | dict(key.swept)).items()))
                samples[key] = Sample(key, records, timed, earlier, reference, is_counted, is_main)
    return samples


def _sample_key(record: Record) -> SampleKey:
    settings = record.settings
    return SampleKey(
        record.instance.name,
        record.role,
        settings.contender,
        settings.isa,
        settings.threads,
        settings.neighbors,
        record.host.name,
        settings.swept,
        cell_of(record),
    )


def _measurements_by_round(records: list[Record]) -> dict[Round, Measurements]:
    return {Round.of(record): record.measurements for record in records if record.measurements}


def _host_with_most_results(records: list[Record]) -> str:
    """Return the host that finished the most timed runs, or the first of several such hosts."""

    def result_count(on_host: list[Record]) -> int:
        return sum(record.measurements is not None for record in on_host)

    largest_part = max(grouped(records, lambda record: record.host.name), key=result_count)
    return largest_part[0].host.name


def _reference(on_instance: list[Record]) -> Reference:
    """Return the instance's own reference, or else the best length found."""
    instance = on_instance[0].instance
    lengths = [record.measurements.length for record in on_instance if record.measurements]
    best_found = Reference(min(lengths, default=0), BEST_TOUR_FOUND, instance.unit)
    return given_reference(instance) or best_found


def given_reference(instance: InstanceFacts) -> Reference | None:
    """Return the length that the instance's set gives, or its optimum, or its lower bound."""
    unit = instance.unit
    if instance.reference_length:
        is_unrounded = unit != 1 or instance.reference_length % 1 != 0
        tolerance = _REFERENCE_TOLERANCE if is_unrounded else 0
        return Reference(instance.reference_length, REFERENCE_LENGTH, unit, tolerance)
    if instance.optimum:
        return Reference(instance.optimum, OPTIMUM, unit)
    if instance.lower_bound:
        return Reference(instance.lower_bound, LOWER_BOUND, unit)
    return None


def _main_keys(on_instance: list[Record]) -> set[SampleKey]:
    """Return the key of each contender's main sample on an instance, with an empty `host`.

    The main sample has the first combination of settings that has a baseline, the first instruction
    set, and the most threads.
    """
    keys = [_sample_key(record)._replace(host="") for record in on_instance if not record.extra]
    baseline_cell = next((key.cell for key in keys if key.role == "baseline"), None)
    main_keys = set()
    for of_contender in grouped(keys, lambda key: (key.role, key.algorithm)):
        first = next((key for key in of_contender if key.cell == baseline_cell), of_contender[0])
        by_threads = [key for key in of_contender if key._replace(threads=first.threads) == first]
        main_keys.add(max(by_threads, key=lambda key: key.threads))
    return main_keys


def baselines_of(samples: Iterable[Sample]) -> dict[SampleKey, Sample]:
    """Return each sample's baseline: the most similar one in the same cell and on the same host.

    A sample is left out if there is no such baseline.
    """
    baseline_by_key = {}
    for in_cell in grouped(samples, lambda sample: (sample.key.cell, sample.key.host)):
        baselines = [sample for sample in in_cell if sample.key.role == "baseline"]
        if not baselines:
            continue
        for sample in in_cell:
            baseline_by_key[sample.key] = min(baselines, key=partial(_differences, sample.key))
    return baseline_by_key


def _differences(key: SampleKey, baseline: Sample) -> tuple[int, bool, bool]:
    """Return how a baseline differs from a sample, with the difference that matters most first."""
    differing_settings = len(set(key.swept) - set(baseline.key.swept))
    return differing_settings, key.threads != baseline.key.threads, key.isa != baseline.key.isa
