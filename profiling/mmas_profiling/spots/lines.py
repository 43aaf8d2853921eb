"""This module finds the source line of an address, in a binary's DWARF debug information."""

import contextlib
import functools
import re
from functools import cached_property
from typing import NamedTuple

from elftools.dwarf.aranges import ARanges
from elftools.dwarf.compileunit import CompileUnit
from elftools.dwarf.dwarfinfo import DWARFInfo

from mmas_profiling.spots.binaries import Binary
from mmas_profiling.spots.inlining import UnitInlining, address_ranges
from mmas_profiling.spots.line_table import LineTable, Position
from mmas_profiling.spots.names import plain_name

# This finds the folders of the system's headers, of the C++ library's, and of GCC's and Clang's
# own, which define the vector intrinsics.
_SYSTEM_HEADER = re.compile(r"/usr/include/|/include/c\+\+/|/lib(64)?/(gcc|clang)[^/]*/.+/include/")


class SourceLine(NamedTuple):
    """The line that an instruction came from.

    Attributes
    ----------
    location
        The line, as `file:line`.
    inlined_function
        The inlined function that has the line, or None if the line was not inlined.
    called_from
        The location of the call to that inlined function, if there is one and it is known.
    """

    location: str
    inlined_function: str | None = None
    called_from: str | None = None


class _Frame(NamedTuple):
    """A position, and the inlined function that has it. The outermost frame has None."""

    position: Position
    inlined_function: str | None


class SourceLines:
    """The source lines of one binary. Each compilation unit is read when it is first needed.

    pyelftools raises errors of many kinds on a form that it does not know. The methods then return
    None, since a hot spot without its lines is still named, by function and offset.
    """

    def __init__(self, binary: Binary) -> None:
        self._binary = binary
        self._table_of = functools.cache(LineTable)
        self._inlining_of = functools.cache(UnitInlining)

    def at(self, address: int) -> str | None:
        """Return the first location that is given for the address, as `file:line`, or else None.

        At the start of a function, this is the line that declares the function.
        """
        with contextlib.suppress(Exception):
            unit = self._unit_at(address)
            line_range = self._table_of(unit).range_at(address) if unit else None
            if line_range:
                return line_range.first.location
        return None

    def innermost_at(self, address: int) -> SourceLine | None:
        """Return the innermost line of the program's own source at the address, or else None.

        Code that was inlined from a header of the system or the compiler, such as an intrinsic,
        gets the line that called it. A function that is wholly from such a header keeps its lines.
        """
        frames = []
        with contextlib.suppress(Exception):
            frames = self._frames_at(address)
        for index, (position, inlined_function) in enumerate(frames):
            if position.line == 0:
                continue
            if inlined_function is None:
                return SourceLine(position.location)
            if not _SYSTEM_HEADER.search(position.path):
                call = frames[index + 1].position
                called_from = call.location if call.line else None
                return SourceLine(position.location, plain_name(inlined_function), called_from)
        return None

    def unit_offset_at(self, address: int) -> int | None:
        """Return a number that identifies the address's compilation unit, or None if unknown."""
        with contextlib.suppress(Exception):
            if unit := self._unit_at(address):
                return unit.cu_offset
        return None

    def _frames_at(self, address: int) -> list[_Frame]:
        """Return the address's position, and then that of each inlined call around it."""
        unit = self._unit_at(address)
        if unit is None:
            return []
        table = self._table_of(unit)
        line_range = table.range_at(address)
        if line_range is None:
            return []
        frames = []
        position = line_range.last
        for call in self._inlining_of(unit).calls_at(address):
            frames.append(_Frame(position, call.function))
            position = Position(table.paths.get(call.file_number, ""), call.line)
        return [*frames, _Frame(position, inlined_function=None)]

    def _unit_at(self, address: int) -> CompileUnit | None:
        """Return the compilation unit that holds the address, or None if none does."""
        if not self._dwarf:
            return None
        if self._unit_index:
            unit_offset = self._unit_index.cu_offset_at_addr(address)
            if unit_offset is not None:
                return self._dwarf.get_CU_at(unit_offset)
        for addresses, unit in self._unindexed_units:
            if address in addresses:
                return unit
        return None

    @cached_property
    def _dwarf(self) -> DWARFInfo | None:
        """Return the binary's debug information, or None if it has no lines."""
        elf = self._binary.debug_elf
        if elf and elf.get_section_by_name(".debug_line"):
            return elf.get_dwarf_info()
        return None

    @cached_property
    def _unit_index(self) -> ARanges | None:
        """Return the table of the units' addresses. pyelftools misreads it in 64-bit DWARF."""
        assert self._dwarf
        if any(unit.dwarf_format() == 64 for unit in self._dwarf.iter_CUs()):
            return None
        return self._dwarf.get_aranges()

    @cached_property
    def _unindexed_units(self) -> list[tuple[range, CompileUnit]]:
        """Return the addresses of the units that are not in that table, as none of Clang's is."""
        assert self._dwarf
        entries = self._unit_index.entries if self._unit_index else []
        indexed_offsets = {entry.info_offset for entry in entries}
        return [
            (addresses, unit)
            for unit in self._dwarf.iter_CUs()
            if unit.cu_offset not in indexed_offsets
            for addresses in address_ranges(unit.get_top_DIE())
        ]
