"""What import-linter cannot see: Cython's and C's imports, and tests of a contender's name."""

import re
import sys
from pathlib import Path

from mmas_core import KERNELS

ROOT = Path(__file__).parent.parent
FOLDERS = {
    "mmas_core": ROOT / "mmas_core",
    "mmas_bench": ROOT / "benchmarks" / "mmas_bench",
    "mmas_profiling": ROOT / "profiling" / "mmas_profiling",
    "mmas_results": ROOT / "benchmarks" / "mmas_results",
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


def test_the_core_needs_only_numpy_and_a_reader_of_workbooks():
    packages = packages_used_by("mmas_core") - sys.stdlib_module_names - CYTHONS_OWN
    assert packages == {"numpy", "python_calamine"}


def test_a_kernels_folder_imports_only_the_shared_ones_before_it():
    package, root = "mmas_core.kernels", FOLDERS["mmas_core"] / "kernels"
    # Any other folder is a kernel's own, and comes last.
    rank = {name: n for n, name in enumerate(["common", "search", "dense", "ants"])}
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


def test_only_the_code_that_is_about_acotsp_names_it():
    """Any other code asks the contender for its limits and traits."""
    sources = [path for folder in FOLDERS.values() for path in folder.rglob("*.py")]
    naming = [path for path in sources if re.search(r'"acotsp"|acotsp\.NAME', path.read_text())]
    assert {"/".join(path.parts[-2:]) for path in naming} == {
        "contenders/acotsp.py",
        "contenders/catalogue.py",  # its traits
        "study/contenders.py",  # finding it, and making it the default baseline
        "study/kernel_tables.py",  # giving it another name
        "study/keys.py",  # reserving its name
        "analysis/claims.py",  # the paper's claim is about it
        "mmas_results/labels.py",
        "figures/palette.py",  # its colour
        "items/history.py",  # its benchmarks in the asv suite
    }
