"""Source lines from each form of debug information, against the source itself."""

import platform
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from mmas_profiling.spots.binaries import Binary
from mmas_profiling.spots.lines import SourceLines
from mmas_profiling.spots.samples import AddressSample, AddressSamples, CodeSite
from mmas_profiling.spots.summary import timed_spots

PROGRAMS = Path(__file__).parent / "programs"
KERNELS = Path(__file__).parents[2] / "mmas_core" / "kernels"
SOURCE = (PROGRAMS / "spots.c").read_text().splitlines()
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


def frames_by_address(tool, binary):
    """Return what `addr2line -i` says of each instruction: functions and places, inner first."""
    listing = subprocess.check_output(["objdump", "-d", "-j", ".text", binary], text=True)
    instructions = re.findall(r"^ +(\w+):\t[^\t]+\t(.*)", listing, re.MULTILINE)
    addresses = [f"0x{at}" for at, text in instructions if not re.search("nop|xchg|int3", text)]
    answer = subprocess.check_output([tool, "-aif", "-e", binary, *addresses], text=True)
    frames = {}
    for block in re.split(r"^0x", answer, flags=re.MULTILINE)[1:]:
        address, *rest = block.splitlines()
        places = [place.partition(" (discriminator")[0] for place in rest[1::2]]
        frames[int(address, 16)] = list(zip(rest[::2], places, strict=True))
    return frames


def innermost_own_line(frames, folder):
    """Return the first frame that has a line in the folder, in the form of a `SourceLine`."""

    def location(place):
        return None if place.endswith((":0", ":?")) else Path(place).name

    for (function, place), (_, call) in zip(frames, [*frames[1:], (None, None)], strict=True):
        if location(place) and call is None:
            return location(place), None, None
        if location(place) and Path(place).resolve().is_relative_to(folder.resolve()):
            return location(place), function, location(call)
    return None


# GNU's addr2line 2.40 misreads the files of DWARF 5, and misses Clang's inlined calls in it.
@pytest.mark.parametrize(("tool", "version"), [("addr2line", 4), ("llvm-addr2line", 5)])
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(
    ("source", "folder", "inlined"),
    [
        (PROGRAMS / "inlined.c", PROGRAMS, "root"),
        pytest.param(KERNELS / "rows" / "avx2.c", KERNELS, "where_open", marks=pytest.mark.slow),
    ],
    ids=["small", "kernel"],
)
def test_inlined_lines_agree_with_addr2line(
    tmp_path, source, folder, inlined, compiler, tool, version
):
    if platform.machine() != "x86_64" or not (shutil.which(compiler) and shutil.which(tool)):
        pytest.skip(f"needs x86-64, {compiler} and {tool}")
    built = tmp_path / "built.so"
    flags = f"-O2 -gdwarf-{version} -g1 -shared -fPIC -mavx2 -mfma -mbmi -mbmi2 -mlzcnt".split()
    if compiler == "gcc":
        flags.append("-fopenmp")
    subprocess.run([compiler, *flags, "-I", folder, source, "-o", built], check=True)

    frames = frames_by_address(tool, built)
    expected = {address: innermost_own_line(frames[address], folder) for address in frames}
    lines = SourceLines(Binary(str(built)))
    assert {address: lines.innermost_at(address) for address in frames} == expected
    assert inlined in {line[1] for line in expected.values() if line}


def test_static_functions_of_one_name_stay_apart(tmp_path):
    for name in ("narrow", "wide"):
        code = f"static int scan(int x) {{ return x; }}\nint {name}(int x) {{ return scan(x); }}\n"
        (tmp_path / f"{name}.c").write_text(code)
    command = ["cc", "-g", "-shared", "-fPIC", "narrow.c", "wide.c", "-o", "both.so"]
    subprocess.run(command, cwd=tmp_path, check=True)
    symbols = subprocess.check_output(["nm", "-n", tmp_path / "both.so"], text=True)
    binary = Binary(str(tmp_path / "both.so"))
    samples = AddressSamples()
    for address, count in zip(re.findall(r"(\w+) t scan\n", symbols), (10, 30), strict=True):
        for _ in range(count):
            samples.add(AddressSample(0, 0.5, CodeSite(binary, int(address, 16))))
    found = [(spot.function, spot.file, spot.seconds) for spot in timed_spots(samples)]
    assert found == [("scan", "wide.c", 15), ("scan", "narrow.c", 5)]
