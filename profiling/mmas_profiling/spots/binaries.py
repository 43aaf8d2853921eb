"""This module finds the function that holds an address in an executable or a shared library.

It uses the file's symbols where they cover the address, and its unwind table elsewhere.
"""

import os
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from elftools.dwarf.callframe import FDE
from elftools.elf.elffile import ELFFile
from numpy.typing import NDArray

from mmas_profiling.spots.elf_files import open_elf, separate_debug_file
from mmas_profiling.spots.names import plain_name

# This is the layout of ELF's `Elf64_Sym`. pyelftools takes seconds to go through a large symbol
# table, so the table's bytes are read as an array instead.
_SYMBOL_DTYPE = np.dtype(
    [
        ("name_offset", "<u4"),
        ("info", "u1"),
        ("other", "u1"),
        ("section", "<u2"),
        ("start", "<u8"),
        ("size", "<u8"),
    ]
)
_SYMBOL_TYPE_MASK = 0xF  # The low bits of `info` are the symbol's type.
_STT_FUNC = 2
_STT_GNU_IFUNC = 10

# The index of the unwind table, `.eh_frame_hdr`, usually begins with these bytes. They say that
# its header is followed by a sorted pair of 32-bit numbers for each function. The first of a pair
# is the function's start, as an offset from the index.
_USUAL_UNWIND_ENCODING = bytes([1, 0x1B, 0x03, 0x3B])
_UNWIND_HEADER_BYTES = 12

# Where the start or the end of a function is unknown, it is taken to be within this distance.
_ASSUMED_FUNCTION_BYTES = 4096


class BinaryFunction(NamedTuple):
    """A function of a binary. It includes all the parts that the compiler split it into."""

    binary: "Binary"
    name: str


class FunctionPart(NamedTuple):
    """A contiguous piece of a function, such as `search.cold`, from `start` to before `end`."""

    name: str
    start: int
    end: int


class _LoadSegment(NamedTuple):
    """A piece of a file that is loaded: its offset in the file, its address, and its bytes."""

    offset: int
    address: int
    size: int


class _SymbolTable(NamedTuple):
    """The symbols of a binary's functions.

    Attributes
    ----------
    symbols
        The symbols, of `_SYMBOL_DTYPE`, sorted by their start.
    starts
        Those starts, as an array that can be searched quickly.
    names
        ELF's string table, in which each name ends with a zero byte.
    """

    symbols: NDArray[np.void]
    starts: NDArray[np.int64]
    names: bytes

    def part_at(self, address: int) -> FunctionPart | None:
        """Return the part whose symbol covers the address, or None if no symbol does."""
        index = int(self.starts.searchsorted(address, "right")) - 1
        if index < 0:
            return None
        symbol = self.symbols[index]
        start = int(symbol["start"])
        end = start + int(symbol["size"])
        if address >= end:
            return None
        name_start = int(symbol["name_offset"])
        name_end = self.names.index(b"\0", name_start)
        return FunctionPart(self.names[name_start:name_end].decode(errors="replace"), start, end)


class Binary:
    """An executable or a shared library, given by its path as /proc/PID/maps shows it.

    Addresses are those that the file itself uses, wherever a process has loaded it. Code that is
    in no readable file counts as one function.

    Attributes
    ----------
    name
        The file's name without its folder.
    path
        The path that was given.
    elf
        The open file, or None if it cannot be read.
    """

    def __init__(self, path: str) -> None:
        self.name = os.path.basename(path.removesuffix(" (deleted)")) or "[anonymous]"
        # Code without a file has a path such as "[vdso]", or none at all.
        self.elf = open_elf(path) if path.startswith("/") else None
        self.path = Path(path)
        self._functions_by_address: dict[int, BinaryFunction] = {}
        self._segments: list[_LoadSegment] = []
        if self.elf:
            self._segments = [
                _LoadSegment(segment["p_offset"], segment["p_vaddr"], segment["p_filesz"])
                for segment in self.elf.iter_segments("PT_LOAD")
            ]

    def address_of(self, offset: int) -> int:
        """Return the address of an offset in the file, or the offset if it is in no segment."""
        for segment in self._segments:
            if segment.offset <= offset < segment.offset + segment.size:
                return segment.address + (offset - segment.offset)
        return offset

    def offset_of(self, address: int) -> int:
        """Return the offset in the file of an address, or the address if it is in no segment."""
        for segment in self._segments:
            if segment.address <= address < segment.address + segment.size:
                return segment.offset + (address - segment.address)
        return address

    def describe_address(self, address: int) -> str:
        """Return an address as the file's name and an offset, such as `libm.so.6+0x1a40`."""
        return f"{self.name}+{self.offset_of(address):#x}"

    def machine_code(self, part: FunctionPart) -> bytes:
        """Return the bytes of a part of a function, or none if the file cannot be read."""
        if not self.elf:
            return b""
        self.elf.stream.seek(self.offset_of(part.start))
        return bytes(self.elf.stream.read(part.end - part.start))

    def function_at(self, address: int) -> BinaryFunction:
        """Return the function that holds the address, under the name that its author gave it."""
        if address not in self._functions_by_address:
            name = plain_name(self.part_at(address).name)
            self._functions_by_address[address] = BinaryFunction(self, name)
        return self._functions_by_address[address]

    def part_at(self, address: int) -> FunctionPart:
        """Return the contiguous part of a function that holds the address."""
        if not self.elf:
            return FunctionPart(self.name, address, address)
        return self._symbol_table.part_at(address) or self._unnamed_part_at(address)

    @cached_property
    def debug_elf(self) -> ELFFile | None:
        """Return the file with the binary's symbols and lines, which may be a separate one."""
        if not self.elf:
            return None
        return separate_debug_file(self.elf, self.path) or self.elf

    def _unnamed_part_at(self, address: int) -> FunctionPart:
        """Return the code between the two function starts around an address that has no symbol."""
        starts = self._function_starts
        next_index = int(starts.searchsorted(address, "right"))
        if next_index > 0:
            start = int(starts[next_index - 1])
        else:
            start = address - address % _ASSUMED_FUNCTION_BYTES
        has_next = next_index < len(starts)
        end = int(starts[next_index]) if has_next else address + _ASSUMED_FUNCTION_BYTES
        return FunctionPart(self.describe_address(start), start, end)

    @cached_property
    def _symbol_table(self) -> _SymbolTable:
        """Return the full symbol table, or else that of exported symbols, or else an empty one."""
        table = _read_symbol_table(self.debug_elf, ".symtab")
        if table is None:
            table = _read_symbol_table(self.elf, ".dynsym")
        if table is None:
            table = _SymbolTable(np.empty(0, _SYMBOL_DTYPE), np.empty(0, np.int64), b"")
        return table

    @cached_property
    def _function_starts(self) -> NDArray[np.int64]:
        """Return the sorted addresses at which functions start, from the unwind table.

        Stripping a binary leaves that table, since exceptions need it.
        """
        assert self.elf
        for segment in self.elf.iter_segments("PT_GNU_EH_FRAME"):
            unwind_index = segment.data()
            if unwind_index.startswith(_USUAL_UNWIND_ENCODING):
                pairs = np.frombuffer(unwind_index, "<i4", offset=_UNWIND_HEADER_BYTES)
                start_offsets = pairs[::2].astype(np.int64)
                return start_offsets + int(segment["p_vaddr"])
        # Without the usual index, pyelftools must parse the whole table. An FDE is its entry for
        # one function.
        if not self.elf.get_section_by_name(".eh_frame"):
            return np.empty(0, np.int64)
        entries = self.elf.get_dwarf_info().EH_CFI_entries()
        return np.sort([entry["initial_location"] for entry in entries if isinstance(entry, FDE)])


def _read_symbol_table(elf: ELFFile | None, section_name: str) -> _SymbolTable | None:
    """Return the functions in a section of symbols, or None if the file lacks its contents."""
    if not elf:
        return None
    section = elf.get_section_by_name(section_name)
    if not section or section["sh_type"] == "SHT_NOBITS":
        return None
    symbols = np.frombuffer(section.data(), _SYMBOL_DTYPE)
    is_function = np.isin(symbols["info"] & _SYMBOL_TYPE_MASK, (_STT_FUNC, _STT_GNU_IFUNC))
    symbols = symbols[is_function & (symbols["size"] > 0)]
    symbols = symbols[symbols["start"].argsort(kind="stable")]
    names = elf.get_section(section["sh_link"]).data()
    return _SymbolTable(symbols, symbols["start"].astype(np.int64), names)
