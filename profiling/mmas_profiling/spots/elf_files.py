"""Opening an ELF file, and finding the file that holds its symbols and lines."""

import contextlib
import mmap
import os
import sys
import zlib
from pathlib import Path
from typing import IO, cast

from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import Section

_DEBUG_FOLDER = Path("/usr/lib/debug")
_ZSTD = (2).to_bytes(4, "little")  # ELFCOMPRESS_ZSTD, as a compressed section begins with it


class _ZstdSection(Section):
    def data(self) -> bytes:
        # Imported late, since only the lines of hot spots need it.
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd

        header_bytes = self.structs.Elf_Chdr.sizeof()
        self.stream.seek(self["sh_offset"] + header_bytes)
        return zstd.decompress(self.stream.read(self["sh_size"] - header_bytes))


class _ElfFile(ELFFile):
    """pyelftools itself unpacks only the sections that zlib compressed."""

    def get_section_by_name(self, name: str) -> Section | None:
        section = super().get_section_by_name(name)
        if section is not None and section.compressed:
            self.stream.seek(section["sh_offset"])
            if self.stream.read(len(_ZSTD)) == _ZSTD:
                return _ZstdSection(section.header, name, self)
        return section


def open_elf(path: str | Path) -> ELFFile | None:
    """Map the file, since it may be gone by the time that its lines are asked for."""
    with contextlib.suppress(OSError, ValueError, ELFError), open(path, "rb") as file:
        elf = _ElfFile(cast("IO[bytes]", mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)))
        return elf if elf.elfclass == 64 and elf.little_endian else None
    return None


def separate_debug_file(elf: ELFFile, path: Path) -> ELFFile | None:
    """Look where GDB does: by the build id, and then by the name in `.gnu_debuglink`."""
    if note := elf.get_section_by_name(".note.gnu.build-id"):
        build = note.data()[16:].hex()
        if found := open_elf(_DEBUG_FOLDER / ".build-id" / build[:2] / f"{build[2:]}.debug"):
            return found
    link = elf.get_dwarf_link()
    if link is None:
        return None
    folder = path.parent
    for place in (folder, folder / ".debug", _DEBUG_FOLDER / folder.relative_to("/")):
        found = open_elf(place / os.fsdecode(link.filename))
        # The file of an earlier build would give wrong names and lines.
        if found and zlib.crc32(cast("mmap.mmap", found.stream)) == link.checksum:
            return found
    return None
