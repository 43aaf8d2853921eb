"""This module knows how to start Valgrind's tool Callgrind, and how to read what it writes.

It needs only the standard library, because the asv suite loads it beside any older commit.

The counts cover the build's compiled code and the maths library. They leave out Python and the rest
of the C library, whose work depends on the state of the heap and so is not the same in every run.
"""

import os
import shutil
import subprocess
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

UNSUPPORTED_ISAS = ("avx512",)  # Valgrind cannot run these instruction sets
# Valgrind runs a kernel 10 to 1000 times as slowly as the CPU does, so a counted run is short. The
# limit on ants is for those that each build a whole tour, and so all run the same code.
MOST_ANTS = 4
MOST_ITERATIONS = 8

_CONTROL_SOURCE = Path(__file__).with_name("callgrind_control.c")
_OUTPUT_NAME = "callgrind.out"
_MATHS_LIBRARIES = ("libm.so", "libm-", "libmvec")


class Function(NamedTuple):
    """A compiled function: the path of its shared library, and its symbol."""

    library: str
    symbol: str


# How often the instruction at each address of each function was executed.
Counts = dict[Function, Counter[int]]


class CallgrindMissingError(Exception):
    """This host cannot count instructions. The message says what to install."""


def compile_control(folder: Path) -> Path:
    """Compile the library that starts and stops the counting, and return its path.

    Raises CallgrindMissingError if Valgrind, its headers or a C compiler is missing.
    """
    valgrind = shutil.which("valgrind")
    if not valgrind:
        raise CallgrindMissingError(
            "counting instructions needs Valgrind, which is not on PATH. Install it with "
            "`apt install valgrind`, `dnf install valgrind valgrind-devel` or "
            "`conda install -c conda-forge valgrind`"
        )
    compiler = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")
    if not compiler:
        raise CallgrindMissingError("counting instructions needs a C compiler: cc, gcc or clang")
    headers = Path(valgrind).resolve().parents[1] / "include"
    library = folder / "callgrind_control.so"
    options = ["-shared", "-fPIC", "-idirafter", str(headers), "-o", str(library)]
    compiled = subprocess.run([compiler, *options, str(_CONTROL_SOURCE)], capture_output=True)
    if compiled.returncode != 0:
        complaint = compiled.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise CallgrindMissingError(
            "counting instructions needs Valgrind's header `valgrind/callgrind.h`, which some "
            f"systems have in the package `valgrind-devel`. The compiler said: {complaint}"
        )
    return library


def command_prefix() -> list[str]:
    """Return the words that run a command under Callgrind, which writes to the current folder."""
    return [
        "valgrind",
        "--command-line-only=yes",  # ignores the user's ~/.valgrindrc and VALGRIND_OPTS
        "--tool=callgrind",
        "--quiet",
        "--vgdb=no",
        "--instr-atstart=no",
        "--dump-instr=yes",
        "--dump-line=no",
        "--compress-strings=no",
        "--compress-pos=no",
        f"--callgrind-out-file={_OUTPUT_NAME}",
    ]


def read_counts(folder: Path, run_number: int, package_folder: Path) -> Counts:
    """Return the counts of a process's run. Runs are numbered from 1.

    `folder` is where the process ran, and `package_folder` is the build's `mmas_core`.
    """
    package_prefix = os.path.join(os.path.realpath(package_folder), "")
    counts: Counts = defaultdict(Counter)
    library = ""
    function = None  # stays None in code that is not counted
    follows_call = False
    text = os.fsdecode((folder / f"{_OUTPUT_NAME}.{run_number}").read_bytes())
    for line in text.split("\n"):
        key, _, value = line.partition("=")
        if key == "ob":
            library = value
        elif key == "fn":
            is_maths = os.path.basename(library).startswith(_MATHS_LIBRARIES)
            is_counted = library.startswith(package_prefix) or is_maths
            # Callgrind adds '2 to the name of a function that has called itself.
            function = Function(library, value.partition("'")[0]) if is_counted else None
        elif line.startswith("0x") and function and not follows_call:
            address, executions = line.split()
            counts[function][int(address, 16)] += int(executions)
        # The line after a call has the cost of the whole callee, which is also listed by itself.
        follows_call = key == "calls"
    return dict(counts)


def total(counts: Counts) -> int:
    """Return the number of instructions in all the functions."""
    return sum(by_address.total() for by_address in counts.values())
