"""The user's files that a solver's runs depend on, and their hashes.

Runs of two versions of a solver must never be pooled. Its *code* must stay as it was when the study
began. Any other file that its command names is *data*. The solver may write to such a file, as to
a log, so a data file is held only to the hashes that it had all through a run.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from mmas_bench.contenders.python_imports import module_files, with_imports
from mmas_core import InputError

Hashes = dict[str, str]  # by a name that holds no folder of this host

_CODE_SUFFIXES = {
    ".py", ".pyz", ".sh", ".bash", ".jar", ".class", ".jl", ".r", ".js", ".mjs", ".pl", ".rb",
    ".lua", ".m", ".so", ".dll",
}  # fmt: skip
_EXECUTABLE_STARTS = (b"\x7fELF", b"#!")
_BETWEEN_PATHS = re.compile(r"""[\s=:,;'"]+""")
_NO_FILES = ("/proc/", "/sys/", "/dev/")


class SolverChangedError(InputError):
    """A file of a solver is not the one that its earlier runs used."""

    def __init__(self, solver: str, file: str) -> None:
        super().__init__(solver, file)  # both, so that it can travel from a cluster's worker

    def __str__(self) -> str:
        solver, file = self.args
        return (
            f"the solver {solver} has changed: {file} is not as it was when the study began, and "
            "runs of two versions cannot be pooled. Restore the file and run the same command to "
            "continue, or choose a new --out for the new version"
        )


class SolverFiles:
    """One solver's files. Their names start from `folder`, which is the study's."""

    def __init__(
        self, solver: str, folder: Path, code: Iterable[Path] = (), data: Iterable[Path] = ()
    ) -> None:
        self._solver = solver
        code_paths = sorted(set(code))
        data_paths = sorted(set(data) - set(code_paths))
        names = _names([*code_paths, *data_paths], Path(os.path.abspath(folder)))
        self._code = {names[path]: path for path in code_paths}
        self._data = {names[path]: path for path in data_paths}
        self.code_hashes = _hashes(self._code)
        self.first_hashes = self.code_hashes | self.data_hashes()  # as the study begins

    @property
    def digest(self) -> str | None:
        """One SHA-256 for all of the code. For a single file, it is that file's."""
        digests = sorted(self.code_hashes.values())
        if len(digests) < 2:
            return digests[0] if digests else None
        return hashlib.sha256("".join(digests).encode()).hexdigest()

    def check_code(self) -> None:
        """Raise SolverChangedError if a file of code has changed or gone since the study began."""
        check_unchanged(self._solver, self.code_hashes, _hashes(self._code))

    def data_hashes(self) -> Hashes:
        """Return the hashes of the data files as they are now."""
        return _hashes(self._data)


def check_unchanged(solver: str, earlier: Hashes, now: Hashes) -> None:
    """Raise SolverChangedError for the first file that both know, and with different hashes."""
    for name, digest in earlier.items():
        if now.get(name, digest) != digest:
            raise SolverChangedError(solver, name)


def files_of_command(
    solver: str, folder: Path, words: Sequence[str], templates: Iterable[str]
) -> SolverFiles:
    """Return the executable, the files named by full path, and what a Python script imports."""
    texts = [*words, *templates]
    pieces = [*words, *(piece for text in texts for piece in _BETWEEN_PATHS.split(text))]
    named = {Path(piece) for piece in pieces if _is_file(piece)}
    code = {Path(words[0]), *filter(_is_code, named)}

    search_path = [Path(each) for each in os.environ.get("PYTHONPATH", "").split(":") if each]
    for script in filter(_is_python, list(code)):
        code |= with_imports([script], [script.parent, *search_path])
    if "-m" in words[:-1] and Path(words[0]).name.startswith("python"):
        module = words[words.index("-m") + 1]
        code |= with_imports(module_files(f"{module}.__main__", search_path), search_path)
    return SolverFiles(solver, folder, code, named)


def _is_file(text: str) -> bool:
    return os.path.isabs(text) and not text.startswith(_NO_FILES) and os.path.isfile(text)


def _is_code(path: Path) -> bool:
    return path.suffix.lower() in _CODE_SUFFIXES or _first_line(path).startswith(_EXECUTABLE_STARTS)


def _is_python(path: Path) -> bool:
    return path.suffix == ".py" or bool(re.match(b"#!.*python", _first_line(path)))


def _first_line(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.readline(200)
    except OSError:
        return b""


def _names(paths: list[Path], folder: Path) -> dict[Path, str]:
    """A file outside the folder gets as much of the end of its path as tells it from the others."""
    names = {path: str(path.relative_to(folder)) for path in paths if path.is_relative_to(folder)}
    for path in paths:
        if path not in names:
            endings = (str(Path(*path.parts[-count:])) for count in range(1, len(path.parts) + 1))
            names[path] = next(ending for ending in endings if ending not in names.values())
    return names


def _hashes(files: dict[str, Path]) -> Hashes:
    return {name: _hash(path) for name, path in files.items()}


def _hash(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"
