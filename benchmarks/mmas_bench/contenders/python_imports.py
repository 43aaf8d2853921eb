"""The user's own Python files that a file imports, found without running it.

Reading the source also finds an import inside a function, which runs only when that is called.
"""

import ast
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

_OUR_PACKAGES = ("mmas_core", "mmas_bench", "mmas_profiling", "mmas_reports", "mmas_results")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def is_library(path: Path) -> bool:
    """Whether the file or folder belongs to Python itself or to an installed package."""
    is_standard = path.is_relative_to(sysconfig.get_path("stdlib"))
    return is_standard or not _LIBRARY_FOLDERS.isdisjoint(path.parts)


def is_ours(module: str) -> bool:
    """Whether the module is part of mmas-bench, whose version the records hold already."""
    return module.partition(".")[0] in _OUR_PACKAGES


def with_imports(files: Iterable[Path], folders: Sequence[Path]) -> set[Path]:
    """Return the files, and all that they import from these folders, directly or not."""
    found = set(files)
    unread = list(found)
    while unread:
        for imported in _imported_by(unread.pop(), folders):
            if imported not in found:
                found.add(imported)
                unread.append(imported)
    return found


def module_files(module: str, folders: Sequence[Path]) -> Iterator[Path]:
    """Yield the file of a dotted module in these folders, and those of the packages above it."""
    if is_ours(module):
        return
    for part in filter(None, module.split(".")):
        endings = ["/__init__.py", *EXTENSION_SUFFIXES, ".py"]
        candidates = (folder / f"{part}{ending}" for folder in folders for ending in endings)
        file = next((path for path in candidates if path.is_file()), None)
        if file:
            yield file
        folders = [folder / part for folder in folders if (folder / part).is_dir()]


def _imported_by(file: Path, folders: Sequence[Path]) -> Iterator[Path]:
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):  # a compiled module, or another Python's syntax
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(alias.name, folders)
        elif isinstance(node, ast.ImportFrom):
            start = file.parents[node.level - 1 : node.level] if node.level else folders
            for alias in node.names:  # which may be modules themselves
                yield from module_files(f"{node.module or ''}.{alias.name}", start)
