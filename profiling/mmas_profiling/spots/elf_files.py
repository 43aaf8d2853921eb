"""This module opens an ELF file, and finds the separate file that holds its symbols and lines."""

import mmap
import os
import sys
import zlib
from pathlib import Path
from typing import IO, cast

from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import Section

_SYSTEM_DEBUG_FOLDER = Path("/usr/lib/debug")
# A section that zstd compressed begins with the constant ELFCOMPRESS_ZSTD.
_ZSTD_SECTION_START = (2).to_bytes(4, "little")
# In its note, the build id follows three 32-bit fields and the name "GNU\0".
_BUILD_ID_OFFSET = 16


class _ZstdSection(Section):
    """A section that zstd compressed."""

    def data(self) -> bytes:
        """Return the section's contents, decompressed."""
        # This import is late, since only the source lines of hot spots need it.
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd

        header_bytes = self.structs.Elf_Chdr.sizeof()
        self.stream.seek(self["sh_offset"] + header_bytes)
        return zstd.decompress(self.stream.read(self["sh_size"] - header_bytes))


class _ElfFile(ELFFile):
    """An ELF file whose sections may be compressed with zstd. pyelftools knows only zlib."""

    def get_section_by_name(self, name: str) -> Section | None:
        """Return the section with this name, or None if there is none."""
        section = super().get_section_by_name(name)
        if section is not None and section.compressed:
            self.stream.seek(section["sh_offset"])
            if self.stream.read(len(_ZSTD_SECTION_START)) == _ZSTD_SECTION_START:
                return _ZstdSection(section.header, name, self)
        return section


def open_elf(path: str | Path) -> ELFFile | None:
    """Return the open file, or None if it is no readable 64-bit little-endian ELF file.

    The file is mapped into memory, since it may be gone by the time that its lines are asked for.
    """
    try:
        with open(path, "rb") as file:
            contents = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
        elf = _ElfFile(cast("IO[bytes]", contents))
    except (OSError, ValueError, ELFError):
        return None
    if elf.elfclass == 64 and elf.little_endian:
        return elf
    return None


def separate_debug_file(elf: ELFFile, path: Path) -> ELFFile | None:
    """Return the separate debug file of the ELF file at `path`, or None if none is found.

    This looks where GDB does: first by the build id, and then by the name in `.gnu_debuglink`.
    """
    return _find_by_build_id(elf) or _find_by_debug_link(elf, path.parent)


def _find_by_build_id(elf: ELFFile) -> ELFFile | None:
    note = elf.get_section_by_name(".note.gnu.build-id")
    if not note:
        return None
    build_id = note.data()[_BUILD_ID_OFFSET:].hex()
    return open_elf(_SYSTEM_DEBUG_FOLDER / ".build-id" / build_id[:2] / f"{build_id[2:]}.debug")


def _find_by_debug_link(elf: ELFFile, binary_folder: Path) -> ELFFile | None:
    link = elf.get_dwarf_link()
    if link is None:
        return None
    folders = (
        binary_folder,
        binary_folder / ".debug",
        _SYSTEM_DEBUG_FOLDER / binary_folder.relative_to("/"),
    )
    for folder in folders:
        debug_file = open_elf(folder / os.fsdecode(link.filename))
        # The checksum rules out the file of an earlier build, which would give wrong names and
        # lines.
        if debug_file and zlib.crc32(cast("mmap.mmap", debug_file.stream)) == link.checksum:
            return debug_file
    return None
