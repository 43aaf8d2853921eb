"""Source lines, from DWARF."""

import bisect
import contextlib
import os
from functools import cached_property
from itertools import pairwise

from elftools.dwarf.compileunit import CompileUnit
from elftools.dwarf.dwarfinfo import DWARFInfo
from elftools.dwarf.lineprogram import LineProgram
from elftools.dwarf.structs import DWARFStructs

from mmas_profiling.spots.binaries import Binary

_Row = tuple[int, int, str]  # first address, end, and `file:line`
_STARTS_64_BIT = b"\xff" * 4


class Lines:
    def __init__(self, binary: Binary) -> None:
        self._binary = binary
        self._units: dict[int, list[_Row]] = {}

    def at(self, address: int) -> str | None:
        """The first line that the compiler gives for it, which at a function's start is its own."""
        # pyelftools raises errors of many kinds on a form that it does not know. A hot spot
        # without its line is still named, by function and offset.
        with contextlib.suppress(Exception):
            for unit in self._units_with(address):
                rows = self._rows(unit)
                place = bisect.bisect_right(rows, address, key=lambda row: row[0]) - 1
                if place >= 0 and address < rows[place][1]:
                    return rows[place][2]
        return None

    @cached_property
    def _dwarf(self) -> DWARFInfo | None:
        elf = self._binary.debug_elf
        return elf.get_dwarf_info() if elf and elf.get_section_by_name(".debug_line") else None

    def _units_with(self, address: int) -> list[CompileUnit]:
        if not (dwarf := self._dwarf):
            return []
        units = list(dwarf.iter_CUs())
        # Clang writes no table of address ranges, and pyelftools misreads one in 64-bit DWARF.
        is_wide = any(unit.dwarf_format() == 64 for unit in units)
        ranges = None if is_wide else dwarf.get_aranges()
        if not ranges:
            return units
        offset = ranges.cu_offset_at_addr(address)
        return [] if offset is None else [dwarf.get_CU_at(offset)]

    def _rows(self, unit: CompileUnit) -> list[_Row]:
        if unit.cu_offset not in self._units:
            program = _line_program(unit)
            files = (
                [os.path.basename(os.fsdecode(each.name)) for each in program["file_entry"]]
                if program
                else []
            )
            first_file = 0 if program and program["version"] >= 5 else 1
            states = (
                [entry.state for entry in program.get_entries() if entry.state] if program else []
            )
            rows: list[_Row] = []
            for state, following in pairwise(states):
                if state.end_sequence:
                    continue
                is_further = rows and rows[-1][:2] == (state.address, state.address)
                line = (
                    rows.pop()[2]
                    if is_further
                    else f"{files[state.file - first_file]}:{state.line}"
                )
                rows.append((state.address, following.address, line))
            self._units[unit.cu_offset] = sorted(row for row in rows if row[0] < row[1])
        return self._units[unit.cu_offset]


def _line_program(unit: CompileUnit) -> LineProgram | None:
    """With `-gdwarf64`, GCC's units are in 64-bit DWARF, but the assembler's lines may not be.

    pyelftools takes the unit's format for both, and has no public way to give it another.
    """
    dwarf, lines = unit.dwarfinfo, unit.dwarfinfo.debug_line_sec
    start = unit.get_top_DIE().attributes.get("DW_AT_stmt_list")
    if unit.dwarf_format() == 64 and lines and start:
        lines.stream.seek(start.value)
        if lines.stream.read(len(_STARTS_64_BIT)) != _STARTS_64_BIT:
            narrow = DWARFStructs(True, 32, unit["address_size"], unit["version"])
            return dwarf._parse_line_program_at_offset(start.value, narrow)
    return dwarf.line_program_for_CU(unit)
