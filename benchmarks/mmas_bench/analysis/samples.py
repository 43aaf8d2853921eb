"""Which records belong together: series, and in each the runs that differ in their seed alone."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

from mmas_bench.records.attempts import Cell, cell_of, standing
from mmas_bench.records.failures import failed_if_impossible
from mmas_bench.records.record import Measurements, Record

_Item = TypeVar("_Item")
Round = tuple[int, int]  # its number, and the attempt at it


class Variant(NamedTuple):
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
    variant: Variant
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
    # Earlier releases stored a run with an impossible length as a success.
    checked = map(failed_if_impossible, records)
    groups = grouped(checked, lambda r: (r.series, r.split or r.host.name, r.build.commit))
    return [sorted(series, key=lambda record: record.index) for series in groups]


def samples_in(series: list[Record]) -> dict[Variant, Sample]:
    samples = {}
    for on_instance in grouped(standing(series), lambda record: record.instance.name):
        reference, main = _reference(on_instance), _main_settings(on_instance)
        for cell in grouped(on_instance, cell_of):
            parts = grouped(cell, lambda record: record.host.name)
            largest = max(parts, key=lambda part: sum(bool(run.measurements) for run in part))
            for records in grouped(cell, variant_of):
                variant = variant_of(records[0])
                timed = {(r.round, r.attempt): r.measurements for r in records if r.measurements}
                is_counted = variant.host == largest[0].host.name
                is_main = is_counted and bool(timed) and variant._replace(host="") in main
                samples[variant] = Sample(variant, records, timed, reference, is_counted, is_main)
    return samples


def variant_of(record: Record) -> Variant:
    settings = record.settings
    chosen = settings.contender, settings.isa, settings.threads, settings.neighbors
    place = record.host.name, settings.swept, cell_of(record)
    return Variant(record.instance.name, record.role, *chosen, *place)


def _reference(records: list[Record]) -> Reference:
    if optimum := records[0].instance.optimum:
        return Reference(optimum, "optimum")
    if bound := records[0].instance.lower_bound:
        return Reference(bound, "lower bound")
    lengths = [record.measurements.length for record in records if record.measurements]
    return Reference(min(lengths, default=0), "best tour found")


def _main_settings(records: list[Record]) -> set[Variant]:
    """The first combination with a baseline, the first instruction set, and the most threads."""
    variants = [variant_of(record)._replace(host="") for record in records if not record.extra]
    cell = next((variant.cell for variant in variants if variant.role == "baseline"), None)
    main = set()
    for own in grouped(variants, lambda variant: (variant.role, variant.algorithm)):
        first = min(own, key=lambda each: each.cell != cell)
        alike = [each for each in own if each._replace(threads=first.threads) == first]
        main.add(max(alike, key=lambda each: each.threads))
    return main


def baselines_of(samples: Iterable[Sample]) -> dict[Variant, Sample]:
    """For each sample whose cell has any, the one that is most like it."""

    def distance(own: Variant, other: Sample) -> tuple[int, ...]:
        theirs = other.variant
        unlike = sum(a != b for a, b in zip(own.swept, theirs.swept, strict=True))
        return unlike, own.threads != theirs.threads, own.isa != theirs.isa

    return {
        sample.variant: min(baselines, key=partial(distance, sample.variant))
        for cell in grouped(samples, lambda sample: (sample.variant.cell, sample.variant.host))
        if (baselines := [sample for sample in cell if sample.variant.role == "baseline"])
        for sample in cell
    }
