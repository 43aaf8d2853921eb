"""Which records belong together: series, and in each the runs that differ in their seed alone."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

from mmas_bench.contenders.catalogue import traits_of
from mmas_bench.contenders.traits import Traits
from mmas_bench.records.attempts import Cell, cell_of, latest_attempts
from mmas_bench.records.record import Measurements, Record
from mmas_results.terms import BEST_TOUR_FOUND, LOWER_BOUND, OPTIMUM

_Item = TypeVar("_Item")
Round = tuple[int, int]  # its number, and the attempt at it


class SampleKey(NamedTuple):
    instance: str
    role: str
    algorithm: str
    isa: str | None
    threads: int
    neighbors: int | None
    host: str
    swept: tuple[object, ...]
    cell: Cell

    def labels(self) -> dict[str, object]:
        return dict(zip(self._fields[: self._fields.index("host")], self, strict=False))


class Reference(NamedTuple):
    """What tour quality is relative to."""

    length: float
    name: str

    def quality(self, length: float) -> float:
        return max(length, 1) / max(self.length, 1)  # cities at one point have tours of length 0


@dataclass(frozen=True)
class Sample:
    key: SampleKey
    records: list[Record]  # profiled and failed ones too
    timed: dict[Round, Measurements]
    reference: Reference
    # A cell of a split study moves if its host is lost. Figures and claims use its larger part.
    is_counted: bool
    is_main: bool  # drawn, and the setting that stands for its algorithm on this instance

    @property
    def first(self) -> Record:
        return self.records[0]

    @property
    def traits(self) -> Traits:
        """What is known of its contender."""
        return traits_of(self.first.settings)

    @property
    def is_drawn(self) -> bool:
        return self.is_counted and bool(self.timed)

    @property
    def outcomes(self) -> dict[int, Measurements | None]:
        """Of its timed runs, by round. None for one that failed."""
        return {run.round: run.measurements for run in self.records if run.kind == "timing"}

    @property
    def is_checked(self) -> bool:
        return all(record.is_checked for record in self.records)

    @property
    def crowded_runs(self) -> int:
        return sum(run.is_crowded for run in self.timed.values())

    def values(self, of: Callable[[Measurements], float | None]) -> dict[Round, float]:
        """By round, where the run has one."""
        return {n: value for n, run in self.timed.items() if (value := of(run)) is not None}


def grouped(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def series_in(records: Iterable[Record]) -> list[list[Record]]:
    """Each in the order of its plan. Only a split study's series spans hosts."""
    groups = grouped(records, lambda r: (r.series, r.split or r.host.name, r.build.commit))
    return [sorted(series, key=lambda record: record.index) for series in groups]


def samples_in(series: list[Record]) -> dict[SampleKey, Sample]:
    samples = {}
    for on_instance in grouped(latest_attempts(series), lambda record: record.instance.name):
        reference, main = _reference(on_instance), _main_settings(on_instance)
        for cell in grouped(on_instance, cell_of):
            parts = grouped(cell, lambda record: record.host.name)
            largest = max(parts, key=lambda part: sum(bool(run.measurements) for run in part))
            for records in grouped(cell, key_of):
                key = key_of(records[0])
                timed = {(r.round, r.attempt): r.measurements for r in records if r.measurements}
                is_counted = key.host == largest[0].host.name
                is_main = is_counted and bool(timed) and key._replace(host="") in main
                samples[key] = Sample(key, records, timed, reference, is_counted, is_main)
    return samples


def key_of(record: Record) -> SampleKey:
    settings = record.settings
    chosen = settings.contender, settings.isa, settings.threads, settings.neighbors
    place = record.host.name, settings.swept, cell_of(record)
    return SampleKey(record.instance.name, record.role, *chosen, *place)


def _reference(records: list[Record]) -> Reference:
    if optimum := records[0].instance.optimum:
        return Reference(optimum, OPTIMUM)
    if bound := records[0].instance.lower_bound:
        return Reference(bound, LOWER_BOUND)
    lengths = [record.measurements.length for record in records if record.measurements]
    return Reference(min(lengths, default=0), BEST_TOUR_FOUND)


def _main_settings(records: list[Record]) -> set[SampleKey]:
    """The first combination with a baseline, the first instruction set, and the most threads."""
    keys = [key_of(record)._replace(host="") for record in records if not record.extra]
    cell = next((key.cell for key in keys if key.role == "baseline"), None)
    main = set()
    for own in grouped(keys, lambda key: (key.role, key.algorithm)):
        first = min(own, key=lambda each: each.cell != cell)
        alike = [each for each in own if each._replace(threads=first.threads) == first]
        main.add(max(alike, key=lambda each: each.threads))
    return main


def baselines_of(samples: Iterable[Sample]) -> dict[SampleKey, Sample]:
    """For each sample whose cell has any, the one that is most like it."""

    def distance(own: SampleKey, other: Sample) -> tuple[int, ...]:
        theirs = other.key
        unlike = sum(a != b for a, b in zip(own.swept, theirs.swept, strict=True))
        return unlike, own.threads != theirs.threads, own.isa != theirs.isa

    return {
        sample.key: min(baselines, key=partial(distance, sample.key))
        for cell in grouped(samples, lambda sample: (sample.key.cell, sample.key.host))
        if (baselines := [sample for sample in cell if sample.key.role == "baseline"])
        for sample in cell
    }
