"""This module finds the user's own Python files that a file imports, without running the file.

The harness hashes those files, to notice a solver that changes while a study runs.
Reading the source also finds an import inside a function, which runs only when that is called.
"""

import ast
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

_PROJECT_PACKAGES = ("mmas_core", "mmas_bench", "mmas_profiling", "mmas_reports", "mmas_results")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
# What may follow a module's name in the path of its file, in the order in which Python tries them.
_MODULE_ENDINGS = ("/__init__.py", *EXTENSION_SUFFIXES, ".py")


def is_library(path: Path) -> bool:
    """Return whether the file or folder belongs to Python itself or to an installed package."""
    is_standard = path.is_relative_to(sysconfig.get_path("stdlib"))
    return is_standard or not _LIBRARY_FOLDERS.isdisjoint(path.parts)


def is_project_module(module: str) -> bool:
    """Return whether the module is part of mmas-bench, whose version the records hold already."""
    package, _, _ = module.partition(".")
    return package in _PROJECT_PACKAGES


def with_imports(files: Iterable[Path], folders: Sequence[Path]) -> set[Path]:
    """Return the files, and all that they import from these folders, directly or not.

    `folders` is the import path, from which the caller has left out the folders of libraries.
    """
    all_files = set(files)
    unread = list(all_files)
    while unread:
        for imported in _imported_by(unread.pop(), folders):
            if imported not in all_files:
                all_files.add(imported)
                unread.append(imported)
    return all_files


def module_files(module: str, folders: Sequence[Path]) -> Iterator[Path]:
    """Yield the file of a dotted module in these folders, and those of the packages above it."""
    if is_project_module(module):
        return
    names = [name for name in module.split(".") if name]  # `from . import x` asks for ".x"
    for name in names:
        file = _find_module_file(name, folders)
        if file:
            yield file
        folders = [folder / name for folder in folders if (folder / name).is_dir()]


def _find_module_file(name: str, folders: Sequence[Path]) -> Path | None:
    """Return the first file in these folders for a module or package with this undotted name."""
    for folder in folders:
        for ending in _MODULE_ENDINGS:
            file = folder / f"{name}{ending}"
            if file.is_file():
                return file
    return None


def _imported_by(file: Path, folders: Sequence[Path]) -> Iterator[Path]:
    """Yield the files that this file imports directly."""
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):  # a compiled module, or another Python's syntax
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(alias.name, folders)
        elif isinstance(node, ast.ImportFrom):
            start_folders = _start_folders(file, node.level, folders)
            for alias in node.names:  # each imported name may be a module itself
                yield from module_files(f"{node.module or ''}.{alias.name}", start_folders)


def _start_folders(file: Path, leading_dots: int, folders: Sequence[Path]) -> Sequence[Path]:
    """Return where a `from` import in this file looks: for a relative import, a folder above."""
    if leading_dots == 0:
        return folders
    if leading_dots > len(file.parents):
        return []
    return [file.parents[leading_dots - 1]]
