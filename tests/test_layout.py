"""Imports run one way: Python's, Cython's and C's."""

import re
import sys
from pathlib import Path

import pytest

from mmas_core import KERNELS

ROOT = Path(__file__).parent.parent
FOLDERS = {
    "mmas_core": ROOT / "mmas_core",
    "mmas_bench": ROOT / "benchmarks" / "mmas_bench",
    "mmas_profiling": ROOT / "profiling" / "mmas_profiling",
    "mmas_reports": ROOT / "reports" / "mmas_reports",
}
CYTHONS_OWN = {"cython", "cpython", "libc", "openmp"}


def imports_in(folder):
    """Pairs of a file and a dotted name that it imports, wherever in the file."""
    for path in folder.rglob("*.*"):
        text = path.read_text() if path.suffix in (".py", ".pyx", ".pxd", ".c", ".h") else ""
        for module, names in re.findall(r"^ *from (\S+) c?import (\([^)]*\)|.*)", text, re.M):
            yield from ((path, f"{module}.{name}") for name in re.findall(r"\w+", names))
        yield from ((path, name) for name in re.findall(r"^ *c?import (\S+)", text, re.M))
        for included in re.findall(r'(?:#include|extern from) "(\w+)/', text):
            yield path, f"mmas_core.kernels.{included}"


def packages_used_by(package):
    return {name.partition(".")[0] for _, name in imports_in(FOLDERS[package])} - {package}


def test_the_core_needs_numpy_only():
    assert packages_used_by("mmas_core") - sys.stdlib_module_names - CYTHONS_OWN == {"numpy"}


@pytest.mark.parametrize(
    ("package", "ours"), [("mmas_profiling", set()), ("mmas_reports", {"mmas_core"})]
)
def test_packages_import_one_way(package, ours):
    assert packages_used_by(package) & FOLDERS.keys() == ours


def test_the_reports_take_only_names_colours_and_writing_from_the_core_and_have_no_scipy():
    used = {name for _, name in imports_in(FOLDERS["mmas_reports"])}
    assert {name for name in used if name.startswith(("mmas_core", "scipy", "statistics"))} == {
        "mmas_core.files.write_whole",
        "mmas_core.kernels.registry.REGISTRY",
    }


@pytest.mark.parametrize(
    ("package", "layers"),
    [
        ("mmas_bench", "records contenders analysis study measure gate,cluster workflow cli"),
        # Any other folder is a kernel's own, and comes last.
        ("mmas_core.kernels", "common search dense"),
    ],
)
def test_a_folder_imports_only_those_before_it(package, layers):
    top, *below = package.split(".")
    root = FOLDERS[top].joinpath(*below)
    rank = {name: n for n, layer in enumerate(layers.split()) for name in layer.split(",")}
    crossings = {
        (path.relative_to(root).parts[0], name.removeprefix(f"{package}.").partition(".")[0])
        for path, name in imports_in(root)
        if name.startswith(f"{package}.") and path.parent != root
    }
    assert len(crossings) > len(rank)
    assert not [
        (user, used)
        for user, used in crossings
        if user != used and rank.get(used, len(rank)) >= rank.get(user, len(rank))
    ]


def test_no_code_tells_kernels_apart_by_name():
    """`serial` is also a baseline, which a study asks for by that name."""
    names = "|".join(KERNELS)
    test = re.compile(rf"""(?<!baseline )(?:[=!]=|\bin) [(\[]?["'](?:{names})["']""")
    sources = [path for folder in FOLDERS.values() for path in folder.rglob("*.py*")]
    found = [p.name for p in sources if p.suffix != ".pyc" and test.search(p.read_text())]
    assert found == []
