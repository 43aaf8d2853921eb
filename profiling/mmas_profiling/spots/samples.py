"""Samples of the instruction pointer, each placed in its file."""

import contextlib
import os
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mmas_profiling.spots.binaries import Binary, Function
from mmas_profiling.threads import Thread


class Site(NamedTuple):
    binary: Binary
    address: int

    @property
    def function(self) -> Function:
        return self.binary.function_at(self.address)


class Sample(NamedTuple):
    moment: float
    seconds: float  # its thread's CPU time since the sample before
    site: Site


@dataclass
class Samples:
    taken: list[Sample] = field(default_factory=list)
    total_seconds: float = 0
    seconds: dict[Function, float] = field(default_factory=lambda: defaultdict(float))
    counts: Counter[Function] = field(default_factory=Counter)
    # From the windows: how often each vector instruction ran, and its active lanes in all.
    executions: Counter[Site] = field(default_factory=Counter)
    lanes: dict[Site, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def effective(self) -> float:
        """As many samples of equal weight would tell as much."""
        return self.total_seconds**2 / sum(sample.seconds**2 for sample in self.taken)

    def add(self, sample: Sample) -> None:
        self.taken.append(sample)
        self.total_seconds += sample.seconds
        self.seconds[sample.site.function] += sample.seconds
        self.counts[sample.site.function] += 1

    def add_lanes(self, site: Site, lanes: float) -> None:
        self.executions[site] += 1
        self.lanes[site] += lanes

    def by_function(self) -> dict[Function, list[Sample]]:
        groups = defaultdict(list)
        for sample in self.taken:
            groups[sample.site.function].append(sample)
        return groups


class _Mapping(NamedTuple):
    start: int
    end: int
    offset: int
    path: str


class Locator:
    """Asks while the process lives, since its libraries land elsewhere each time."""

    def __init__(self) -> None:
        self._binaries: dict[str, Binary] = {}
        self._mappings: dict[int, tuple[str, list[_Mapping]]] = {}  # by process, with its program
        self._sites: dict[tuple[int, int], Site] = {}

    def note_program(self, thread: Thread) -> None:
        """After an `exec`, the same address may be other code."""
        program = os.readlink(f"/proc/{thread.tid}/exe")
        if self._mappings.setdefault(thread.pid, (program, []))[0] != program:
            self._mappings[thread.pid], self._sites = (program, []), {}

    def site(self, thread: Thread, address: int) -> Site:
        if (site := self._sites.get((thread.pid, address))) is None:
            start, _, offset, path = self._mapping_at(thread, address)
            if path not in self._binaries:
                self._binaries[path] = Binary(path)
            site = Site(
                self._binaries[path], self._binaries[path].address_of(address - start + offset)
            )
            self._sites[thread.pid, address] = site
        return site

    def _mapping_at(self, thread: Thread, address: int) -> _Mapping:
        _, mappings = self._mappings[thread.pid]
        if not any(each.start <= address < each.end for each in mappings):
            with contextlib.suppress(OSError):
                mappings[:] = _executable(Path(f"/proc/{thread.tid}/maps").read_bytes())
        found = (each for each in mappings if each.start <= address < each.end)
        return next(found, _Mapping(0, 0, 0, ""))


def _executable(maps: bytes) -> list[_Mapping]:
    mappings = []
    for line in maps.splitlines():
        span, rights, offset, _, _, *path = os.fsdecode(line).split(maxsplit=5)
        if "x" in rights:
            start, end = (int(each, 16) for each in span.split("-"))
            mappings.append(_Mapping(start, end, int(offset, 16), "".join(path)))
    return mappings
