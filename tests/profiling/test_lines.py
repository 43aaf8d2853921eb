"""Source lines from each form of debug information, against the source itself."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from mmas_profiling.spots.binaries import Binary
from mmas_profiling.spots.lines import SourceLines

SOURCE = (Path(__file__).parent / "programs" / "spots.c").read_text().splitlines()
(LINE,) = [number for number, text in enumerate(SOURCE, 1) if " narrow(void) {" in text]


def name_and_line(executable, with_symbols):
    symbols = subprocess.check_output(["nm", with_symbols], text=True)
    address = int(re.search(r"(\w+) . narrow\n", symbols)[1], 16)
    binary = Binary(str(executable))
    return binary.part_at(address).name, SourceLines(binary).at(address)


def objcopy(*words):
    if subprocess.run(["objcopy", *words]).returncode:
        pytest.skip(f"this objcopy lacks {words[0]}")


@pytest.mark.parametrize("flags", ["-g -gdwarf64", "-gdwarf-4 -gdwarf64"])
def test_64_bit_dwarf(program, flags):
    built = program("spots", *flags.split())
    assert name_and_line(built, built) == ("narrow", f"spots.c:{LINE}")


@pytest.mark.parametrize("method", ["zlib", "zstd"])
def test_compressed_sections(program, tmp_path, method):
    built = program("spots", "-g")
    objcopy(f"--compress-debug-sections={method}", built, tmp_path / "packed")
    assert name_and_line(tmp_path / "packed", built) == ("narrow", f"spots.c:{LINE}")


@pytest.mark.parametrize("folder", [".", ".debug"])
def test_a_linked_debug_file_counts_only_if_it_is_of_this_build(program, tmp_path, folder):
    built, debug_file = program("spots", "-g"), tmp_path / folder / "spots.debug"
    debug_file.parent.mkdir(exist_ok=True)
    objcopy("--only-keep-debug", built, debug_file)
    objcopy(f"--add-gnu-debuglink={debug_file}", "--strip-all", built, tmp_path / "bare")
    assert name_and_line(tmp_path / "bare", built) == ("narrow", f"spots.c:{LINE}")

    shutil.copy(program("spots", "-g", "-gdwarf64"), debug_file)
    name, line = name_and_line(tmp_path / "bare", built)
    assert (name.partition("+")[0], line) == ("bare", None)
