"""This module turns an address in a running process into a binary and an address in that file."""

import contextlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mmas_profiling.spots.binaries import Binary
from mmas_profiling.spots.samples import CodeSite
from mmas_profiling.threads import Thread


class _CodeMapping(NamedTuple):
    """The addresses from `start` to before `end`, which hold the file `path` from `offset` on."""

    start: int
    end: int
    offset: int
    path: str


_NO_MAPPING = _CodeMapping(start=0, end=0, offset=0, path="")


@dataclass
class _AddressSpace:
    """The path of the program that a process runs, and its executable mappings as last read."""

    program: str
    mappings: list[_CodeMapping] = field(default_factory=list)

    def mapping_at(self, address: int) -> _CodeMapping | None:
        """Return the mapping that holds the address, or None if none does."""
        for mapping in self.mappings:
            if mapping.start <= address < mapping.end:
                return mapping
        return None


class SiteLocator:
    """A locator finds the sites of addresses in a command's processes.

    It must be asked while the process lives, since libraries are loaded at other addresses in
    each run.
    """

    def __init__(self) -> None:
        self._binaries_by_path: dict[str, Binary] = {}
        self._spaces_by_pid: dict[int, _AddressSpace] = {}
        self._sites_by_pid_and_address: dict[tuple[int, int], CodeSite] = {}

    def note_program(self, thread: Thread) -> None:
        """Note which program the thread's process runs. Call this at each stop, before `site`.

        If the program has changed, the known sites are forgotten, since after an `exec` the same
        address may hold other code.
        """
        program = os.readlink(f"/proc/{thread.tid}/exe")
        space = self._spaces_by_pid.get(thread.pid)
        if space is None:
            self._spaces_by_pid[thread.pid] = _AddressSpace(program)
        elif space.program != program:
            self._spaces_by_pid[thread.pid] = _AddressSpace(program)
            self._sites_by_pid_and_address.clear()

    def site(self, thread: Thread, address: int) -> CodeSite:
        """Return the site of an address in the thread's process."""
        key = (thread.pid, address)
        site = self._sites_by_pid_and_address.get(key)
        if site is None:
            mapping = self._mapping_at(thread, address)
            binary = self._binary(mapping.path)
            file_offset = address - mapping.start + mapping.offset
            site = CodeSite(binary, binary.address_of(file_offset))
            self._sites_by_pid_and_address[key] = site
        return site

    def _binary(self, path: str) -> Binary:
        if path not in self._binaries_by_path:
            self._binaries_by_path[path] = Binary(path)
        return self._binaries_by_path[path]

    def _mapping_at(self, thread: Thread, address: int) -> _CodeMapping:
        """Return the address's mapping. If none is known, read the process's mappings again."""
        space = self._spaces_by_pid[thread.pid]
        if space.mapping_at(address) is None:
            with contextlib.suppress(OSError):
                space.mappings = _read_executable_mappings(thread)
        return space.mapping_at(address) or _NO_MAPPING


def _read_executable_mappings(thread: Thread) -> list[_CodeMapping]:
    """Return the mappings of the thread's process that may hold code."""
    mappings = []
    for line in Path(f"/proc/{thread.tid}/maps").read_bytes().splitlines():
        # A line is `start-end permissions offset device inode path`. The path may be absent, and
        # may hold spaces.
        fields = os.fsdecode(line).split(maxsplit=5)
        addresses, permissions, offset = fields[:3]
        path = fields[5] if len(fields) > 5 else ""
        if "x" in permissions:
            start, end = addresses.split("-")
            mappings.append(_CodeMapping(int(start, 16), int(end, 16), int(offset, 16), path))
    return mappings
