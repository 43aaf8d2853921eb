"""A model of the L1 data cache."""

import functools
from pathlib import Path
from typing import NamedTuple


class Geometry(NamedTuple):
    sets: int
    ways: int
    line_bytes: int


@functools.cache
def host_geometry() -> Geometry | None:
    for cache in sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index*")):
        names = ("level", "type", "number_of_sets", "ways_of_associativity", "coherency_line_size")
        try:
            level, kind, *sizes = ((cache / name).read_text().strip() for name in names)
        except OSError:
            continue
        if level == "1" and kind != "Instruction" and "0" not in sizes:
            return Geometry(*map(int, sizes))
    return None


class Cache:
    """Set-associative, least recently used, allocating on writes too.

    With `prefetching`, software prefetches count, and the first use of a line that follows a
    cached one brings in the next. The model has no clock, so a prefetch is never late.
    """

    def __init__(self, geometry: Geometry, prefetching: bool) -> None:
        self._geometry = geometry
        self._prefetching = prefetching
        # Oldest line first. The value says whether the program has used the line.
        self._sets: list[dict[int, bool]] = [{} for _ in range(geometry.sets)]
        self.reset_counts()

    def reset_counts(self) -> None:
        self.accesses = 0
        self.hits = 0
        # Misses in a set that is not yet full: a model warmed for longer might have had the line.
        self.doubtful = 0

    def access(self, address: int, size: int) -> None:
        """One access, however many lines it spans. It hits if all of them do."""
        sets, ways, line_bytes = self._geometry
        missed = certain = False
        for line in range(address // line_bytes, (address + size - 1) // line_bytes + 1):
            lines = self._sets[line % sets]
            was_used = lines.pop(line, None)
            if was_used is None:
                missed, certain = True, certain or len(lines) == ways
            self._insert(line, used=True)
            if self._prefetching and not was_used and line - 1 in self._sets[(line - 1) % sets]:
                self.prefetch((line + 1) * line_bytes)
        self.accesses += 1
        self.hits += not missed
        self.doubtful += missed and not certain

    def prefetch(self, address: int) -> None:
        line = address // self._geometry.line_bytes
        if self._prefetching and line not in self._sets[line % self._geometry.sets]:
            self._insert(line, used=False)

    def _insert(self, line: int, used: bool) -> None:
        lines = self._sets[line % self._geometry.sets]
        if len(lines) == self._geometry.ways:
            del lines[next(iter(lines))]
        lines[line] = used
