"""This module reads Linux's description of the host's data caches."""

import functools
from pathlib import Path
from typing import NamedTuple

_BYTES_PER_KIB = 1024


class CacheGeometry(NamedTuple):
    """The shape of a set-associative cache: `sets` sets, each of `ways` lines."""

    sets: int
    ways: int
    line_bytes: int


class CacheLevel(NamedTuple):
    """One data cache that a CPU uses.

    Attributes
    ----------
    number
        The level: 1 for L1, 2 for L2 and so on.
    size
        The capacity in bytes.
    cpus
        The CPUs that share this cache.
    geometry
        The cache's shape, or None if Linux does not give all of it.
    """

    number: int
    size: int
    cpus: frozenset[int]
    geometry: CacheGeometry | None


@functools.cache
def data_caches(cpu: int = 0) -> list[CacheLevel]:
    """Return the caches that hold data for this CPU, from L1 outwards."""
    caches = []
    for folder in Path(f"/sys/devices/system/cpu/cpu{cpu}/cache").glob("index*"):
        level = _read_attribute(folder, "level")
        size = _read_attribute(folder, "size")  # such as "32K"
        holds_data = _read_attribute(folder, "type") != "Instruction"
        if level and size.endswith("K") and holds_data:
            sharing_cpus = _read_attribute(folder, "shared_cpu_list") or str(cpu)
            cache = CacheLevel(
                number=int(level),
                size=int(size.removesuffix("K")) * _BYTES_PER_KIB,
                cpus=parse_cpu_list(sharing_cpus),
                geometry=_read_geometry(folder),
            )
            caches.append(cache)
    return sorted(caches, key=lambda cache: cache.number)


def l1_geometry() -> CacheGeometry | None:
    """Return the geometry of the host's L1 data cache, or None if Linux does not give it."""
    for cache in data_caches():
        if cache.number == 1:
            return cache.geometry
    return None


def parse_cpu_list(text: str) -> frozenset[int]:
    """Return the CPUs in a list that Linux wrote, such as "0-3,8"."""
    cpus: set[int] = set()
    for span in text.split(","):
        first, _, last = span.partition("-")
        cpus.update(range(int(first), int(last or first) + 1))
    return frozenset(cpus)


def _read_geometry(folder: Path) -> CacheGeometry | None:
    """Return the geometry of the cache in this sysfs folder, or None if a figure is absent or 0."""
    sets = int(_read_attribute(folder, "number_of_sets") or 0)
    ways = int(_read_attribute(folder, "ways_of_associativity") or 0)
    line_bytes = int(_read_attribute(folder, "coherency_line_size") or 0)
    if 0 in (sets, ways, line_bytes):
        return None
    return CacheGeometry(sets, ways, line_bytes)


def _read_attribute(folder: Path, name: str) -> str:
    """Return the text of a sysfs file, or "" if there is no such file."""
    path = folder / name
    return path.read_text().strip() if path.exists() else ""
