"""This module finds the source line of an address, in a binary's DWARF debug information."""

import bisect
import contextlib
import os
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from elftools.dwarf.compileunit import CompileUnit
from elftools.dwarf.dwarfinfo import DWARFInfo
from elftools.dwarf.lineprogram import LineProgram
from elftools.dwarf.structs import DWARFStructs

from mmas_profiling.spots.binaries import Binary

# A table in 64-bit DWARF begins with these bytes, where one in 32-bit DWARF has its length.
_DWARF_64_MARKER = b"\xff" * 4


class _LineRange(NamedTuple):
    """The addresses from `start` to before `end`, and their `location` as `file:line`."""

    start: int
    end: int
    location: str


class SourceLines:
    """The source lines of one binary. Each compilation unit is read when it is first needed."""

    def __init__(self, binary: Binary) -> None:
        self._binary = binary
        self._ranges_by_unit_offset: dict[int, list[_LineRange]] = {}

    def at(self, address: int) -> str | None:
        """Return the address's location as `file:line`, or None if that cannot be found.

        The compiler may give several lines for one address. This returns the first, which at the
        start of a function is the line that declares it.
        """
        # pyelftools raises errors of many kinds on a form that it does not know. A hot spot
        # without its line is still named, by function and offset.
        with contextlib.suppress(Exception):
            for unit in self._candidate_units(address):
                ranges = self._ranges_of(unit)
                index = bisect.bisect_right(ranges, address, key=lambda line: line.start) - 1
                if index >= 0 and address < ranges[index].end:
                    return ranges[index].location
        return None

    @cached_property
    def _dwarf(self) -> DWARFInfo | None:
        """Return the binary's debug information, or None if it has no lines."""
        elf = self._binary.debug_elf
        if elf and elf.get_section_by_name(".debug_line"):
            return elf.get_dwarf_info()
        return None

    def _candidate_units(self, address: int) -> list[CompileUnit]:
        """Return the compilation units that may hold the address."""
        dwarf = self._dwarf
        if not dwarf:
            return []
        units = list(dwarf.iter_CUs())
        # The table of address ranges names the unit. But pyelftools misreads that table in 64-bit
        # DWARF, and Clang writes none. Then every unit must be searched.
        if any(unit.dwarf_format() == 64 for unit in units):
            return units
        address_ranges = dwarf.get_aranges()
        if not address_ranges:
            return units
        unit_offset = address_ranges.cu_offset_at_addr(address)
        if unit_offset is None:
            return []
        return [dwarf.get_CU_at(unit_offset)]

    def _ranges_of(self, unit: CompileUnit) -> list[_LineRange]:
        if unit.cu_offset not in self._ranges_by_unit_offset:
            self._ranges_by_unit_offset[unit.cu_offset] = _read_line_ranges(unit)
        return self._ranges_by_unit_offset[unit.cu_offset]


def _read_line_ranges(unit: CompileUnit) -> list[_LineRange]:
    """Return the unit's ranges of addresses with their lines, sorted by address.

    DWARF's line program gives a series of states, each with an address and a line. A state holds
    up to the address of the next one.
    """
    program = _line_program(unit)
    if not program:
        return []
    file_names = [os.path.basename(os.fsdecode(file.name)) for file in program["file_entry"]]
    first_file_number = 0 if program["version"] >= 5 else 1
    states = [entry.state for entry in program.get_entries() if entry.state]

    ranges: list[_LineRange] = []
    for state, next_state in pairwise(states):
        if state.end_sequence:
            continue
        if ranges and ranges[-1].start == ranges[-1].end == state.address:
            # The previous state has the same address, and the first line for an address is kept.
            location = ranges.pop().location
        else:
            location = f"{file_names[state.file - first_file_number]}:{state.line}"
        ranges.append(_LineRange(state.address, next_state.address, location))
    return sorted(line for line in ranges if line.start < line.end)


def _line_program(unit: CompileUnit) -> LineProgram | None:
    """Return the unit's line program, or None if it has none.

    With `-gdwarf64`, GCC's units are in 64-bit DWARF, but the assembler's lines may be in 32-bit
    DWARF. pyelftools takes the unit's format for both, and has no public way to give it another.
    """
    dwarf = unit.dwarfinfo
    line_section = dwarf.debug_line_sec
    program_offset = unit.get_top_DIE().attributes.get("DW_AT_stmt_list")
    if unit.dwarf_format() == 64 and line_section and program_offset:
        line_section.stream.seek(program_offset.value)
        if line_section.stream.read(len(_DWARF_64_MARKER)) != _DWARF_64_MARKER:
            structs = DWARFStructs(
                little_endian=True,
                dwarf_format=32,
                address_size=unit["address_size"],
                dwarf_version=unit["version"],
            )
            return dwarf._parse_line_program_at_offset(program_offset.value, structs)
    return dwarf.line_program_for_CU(unit)
