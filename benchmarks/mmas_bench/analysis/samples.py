"""A series as samples: the runs that differ in their seed alone."""

from dataclasses import dataclass
from typing import NamedTuple

from mmas_bench.analysis.grouping import by_round, cell_of, grouped, reference_length, timed
from mmas_bench.runs import Json


class Variant(NamedTuple):
    instance: str
    role: str
    algorithm: str
    isa: str | None
    threads: int
    neighbors: int


@dataclass(frozen=True)
class Sample:
    variant: Variant
    runs: list[Json]  # profiled and failed ones too
    is_main: bool  # the setting that stands for its algorithm on this instance
    reference: float
    reference_name: str

    def values(self, key: str) -> list[float]:
        return list(by_round(self.runs, key).values())


Samples = dict[Variant, Sample]


def variant_of(record: Json) -> Variant:
    settings = record["settings"]
    return Variant(
        record["instance"]["name"],
        record["role"],
        *(settings[key] for key in ("contender", "isa", "threads", "neighbors")),
    )


def samples_in(series: list[Json]) -> Samples:
    """Those with a timed run."""
    samples = {}
    for on_instance in grouped(series, lambda record: record["instance"]["name"]):
        if not timed(on_instance):
            continue
        reference, main = reference_length(timed(on_instance)), _main_variants(on_instance)
        for runs in grouped(_one_host_a_cell(on_instance), variant_of):
            if timed(runs):
                variant = variant_of(runs[0])
                samples[variant] = Sample(variant, runs, variant in main, *reference)
    return samples


def runs_like(samples: Samples, variant: Variant) -> list[Json]:
    return samples[variant].runs if variant in samples else []


def _one_host_a_cell(records: list[Json]) -> list[Json]:
    """A cell of a split study moves if its host is lost. Its larger part stands for it."""
    return [
        record
        for cell in grouped(records, cell_of)
        for record in max(grouped(cell, lambda r: r["host"]["name"]), key=lambda p: len(timed(p)))
    ]


def _main_variants(records: list[Json]) -> set[Variant]:
    """The first list size that has a baseline, the first instruction set, and the most threads."""
    variants = [variant_of(record) for record in records if not record.get("extra")]
    first = min(variants, key=lambda variant: variant.role != "baseline", default=None)
    listed = [variant for variant in variants if first and variant.neighbors == first.neighbors]
    return {
        max((each for each in own if each.isa == own[0].isa), key=lambda each: each.threads)
        for own in grouped(listed, lambda variant: (variant.role, variant.algorithm))
    }
