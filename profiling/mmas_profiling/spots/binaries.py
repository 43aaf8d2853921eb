"""The functions of an executable or a library, from its symbols or else from its unwind table."""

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

# pyelftools takes seconds to go through a large table, so its bytes are read as an array.
_SYMBOL = np.dtype("<u4,u1,u1,<u2,<u8,<u8")
_FUNCTION_KINDS = (2, 10)  # STT_FUNC and STT_GNU_IFUNC
_USUAL_UNWIND_HEADER = bytes([1, 0x1B, 0x03, 0x3B])  # pairs of 32-bit offsets from the table
_UNKNOWN_BYTES = 4096


class Function(NamedTuple):
    """With all the parts that the compiler split it into."""

    binary: "Binary"
    name: str


class Part(NamedTuple):
    name: str
    start: int
    end: int


class Binary:
    """Addresses are the file's own. Code that is in no readable file counts as one function."""

    def __init__(self, path: str) -> None:
        self.name = os.path.basename(path.removesuffix(" (deleted)")) or "[anonymous]"
        self._functions: dict[int, Function] = {}
        self._path = Path(path)
        self.elf = open_elf(path) if path.startswith("/") else None
        loaded = self.elf.iter_segments("PT_LOAD") if self.elf else ()
        self._segments = [(s["p_offset"], s["p_vaddr"], s["p_filesz"]) for s in loaded]

    def address_of(self, offset: int) -> int:
        return next((v + offset - o for o, v, n in self._segments if 0 <= offset - o < n), offset)

    def offset_of(self, address: int) -> int:
        return next(
            (o + address - v for o, v, n in self._segments if 0 <= address - v < n), address
        )

    def code(self, part: Part) -> bytes:
        if not self.elf:
            return b""
        self.elf.stream.seek(self.offset_of(part.start))
        return bytes(self.elf.stream.read(part.end - part.start))

    def function_at(self, address: int) -> Function:
        if address not in self._functions:
            self._functions[address] = Function(self, plain_name(self.part_at(address).name))
        return self._functions[address]

    def part_at(self, address: int) -> Part:
        if not self.elf:
            return Part(self.name, address, address)
        symbols, starts, names = self._symbols
        if (place := int(starts.searchsorted(address, "right")) - 1) >= 0:
            name, *_, start, size = symbols[place].tolist()
            if address < start + size:
                text = names[name : names.index(b"\0", name)].decode(errors="replace")
                return Part(text, start, start + size)
        place = int(self._unwound.searchsorted(address, "right"))
        start = int(self._unwound[place - 1]) if place else address - address % _UNKNOWN_BYTES
        end = int(self._unwound[place]) if place < len(self._unwound) else address + _UNKNOWN_BYTES
        return Part(f"{self.name}+{self.offset_of(start):#x}", start, end)

    @cached_property
    def debug_elf(self) -> ELFFile | None:
        """The file with its symbols and lines, which may have been split off."""
        return self.elf and (separate_debug_file(self.elf, self._path) or self.elf)

    @cached_property
    def _symbols(self) -> tuple[NDArray[np.void], NDArray[np.int64], bytes]:
        for elf, name in ((self.debug_elf, ".symtab"), (self.elf, ".dynsym")):
            if (
                elf
                and (table := elf.get_section_by_name(name))
                and table["sh_type"] != "SHT_NOBITS"
            ):
                symbols = np.frombuffer(table.data(), _SYMBOL)
                symbols = symbols[
                    np.isin(symbols["f1"] & 15, _FUNCTION_KINDS) & (symbols["f5"] > 0)
                ]
                symbols = symbols[symbols["f4"].argsort(kind="stable")]
                names = elf.get_section(table["sh_link"]).data()
                return symbols, symbols["f4"].astype(np.int64), names
        return np.empty(0, _SYMBOL), np.empty(0, np.int64), b""

    @cached_property
    def _unwound(self) -> NDArray[np.int64]:
        """Where functions start. Stripping leaves this, since exceptions need it."""
        assert self.elf
        for segment in self.elf.iter_segments("PT_GNU_EH_FRAME"):
            if (data := segment.data()).startswith(_USUAL_UNWIND_HEADER):
                return np.frombuffer(data, "<i4", offset=12)[::2].astype(np.int64) + int(
                    segment["p_vaddr"]
                )
        if not self.elf.get_section_by_name(".eh_frame"):
            return np.empty(0, np.int64)
        entries = self.elf.get_dwarf_info().EH_CFI_entries()
        return np.sort([each["initial_location"] for each in entries if isinstance(each, FDE)])
