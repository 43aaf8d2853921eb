"""This module reads a compilation unit's line table, which gives each address a file and a line."""

import bisect
import os
from itertools import pairwise
from typing import NamedTuple

from elftools.dwarf.compileunit import CompileUnit
from elftools.dwarf.lineprogram import LineProgram
from elftools.dwarf.structs import DWARFStructs

# A table in 64-bit DWARF begins with these bytes, where one in 32-bit DWARF has its length.
_DWARF_64_MARKER = b"\xff" * 4


class Position(NamedTuple):
    """A file's path and a line in it. Line 0 means that the code belongs to no one line."""

    path: str
    line: int

    @property
    def location(self) -> str:
        """Return the position as `file:line`, without the file's folder."""
        return f"{os.path.basename(self.path)}:{self.line}"


class LineRange(NamedTuple):
    """The addresses from `start` to before `end`, and their position in the source.

    A compiler may give several positions for one address. At the start of a function, the `first`
    declares the function. The `last` is the one that the instructions came from.
    """

    start: int
    end: int
    first: Position
    last: Position


class LineTable:
    """The line table of one compilation unit. `paths` has its files by their numbers."""

    def __init__(self, unit: CompileUnit) -> None:
        program = _line_program(unit)
        self.paths = _read_paths(unit, program) if program else {}
        self._ranges = _read_ranges(program, self.paths) if program else []

    def range_at(self, address: int) -> LineRange | None:
        """Return the range that holds the address, or None if none does."""
        index = bisect.bisect_right(self._ranges, address, key=lambda line: line.start) - 1
        if index >= 0 and address < self._ranges[index].end:
            return self._ranges[index]
        return None


def _read_paths(unit: CompileUnit, program: LineProgram) -> dict[int, str]:
    """Return the path of each of the program's files, by its number."""
    build_attribute = unit.get_top_DIE().attributes.get("DW_AT_comp_dir")
    build_folder = os.fsdecode(build_attribute.value) if build_attribute else ""
    folders = [os.fsdecode(folder) for folder in program["include_directory"]]
    first_number = 0
    if program["version"] < 5:  # These versions count from 1, and folder 0 is that of the build.
        first_number = 1
        folders.insert(0, "")
    paths = {}
    for number, file in enumerate(program["file_entry"], first_number):
        path = os.path.join(build_folder, folders[file.dir_index], os.fsdecode(file.name))
        paths[number] = os.path.normpath(path)
    return paths


def _read_ranges(program: LineProgram, paths: dict[int, str]) -> list[LineRange]:
    """Return the ranges of addresses with their positions, sorted by address.

    DWARF's line program gives a series of states, each with an address and a line. A state holds
    up to the address of the next one.
    """
    states = [entry.state for entry in program.get_entries() if entry.state]
    ranges: list[LineRange] = []
    for state, next_state in pairwise(states):
        if state.end_sequence:
            continue
        first = last = Position(paths[state.file], state.line)
        if ranges and ranges[-1].start == ranges[-1].end == state.address:
            first = ranges.pop().first  # The previous state has the same address.
        ranges.append(LineRange(state.address, next_state.address, first, last))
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
