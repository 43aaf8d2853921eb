"""This host's data caches, as Linux describes them."""

import functools
from pathlib import Path
from typing import NamedTuple


class Geometry(NamedTuple):
    sets: int
    ways: int
    line_bytes: int


class Level(NamedTuple):
    number: int
    size: int  # in bytes
    cpus: frozenset[int]  # that share it
    geometry: Geometry | None


@functools.cache
def data_caches(cpu: int = 0) -> list[Level]:
    """Nearest first."""
    levels = []
    for folder in Path(f"/sys/devices/system/cpu/cpu{cpu}/cache").glob("index*"):
        names = "level type size shared_cpu_list number_of_sets ways_of_associativity"
        paths = [folder / name for name in [*names.split(), "coherency_line_size"]]
        level, kind, size, cpus, *shape = (
            p.read_text().strip() if p.exists() else "" for p in paths
        )
        if level and size.endswith("K") and kind != "Instruction":
            geometry = None if {"", "0"} & {*shape} else Geometry(*map(int, shape))
            levels.append(
                Level(int(level), int(size[:-1]) << 10, _listed(cpus or str(cpu)), geometry)
            )
    return sorted(levels, key=lambda each: each.number)


def host_geometry() -> Geometry | None:
    """The L1 cache's."""
    return next((level.geometry for level in data_caches() if level.number == 1), None)


def _listed(cpus: str) -> frozenset[int]:
    spans = [list(map(int, span.split("-"))) for span in cpus.split(",")]
    return frozenset(cpu for ends in spans for cpu in range(ends[0], ends[-1] + 1))
