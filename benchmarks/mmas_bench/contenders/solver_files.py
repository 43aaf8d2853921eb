"""The user's files that a solver's runs depend on, and their hashes.

Runs of two versions of a solver must never be pooled. Its *code* must stay as it was when the study
began. Any other file that its command names is *data*. The solver may write to such a file, as to
a log, so a data file is held only to the hashes that it had all through a run.
"""

import hashlib
import os
import re
from collections.abc import Container, Iterable, Sequence
from pathlib import Path

from mmas_bench.contenders.python_imports import module_files, with_imports
from mmas_core import InputError

# The SHA-256 of each file, by a name that is the same on any host, and so is not a full path.
Hashes = dict[str, str]

_CODE_SUFFIXES = {
    ".py", ".pyz", ".sh", ".bash", ".jar", ".class", ".jl", ".r", ".js", ".mjs", ".pl", ".rb",
    ".lua", ".m", ".so", ".dll",
}  # fmt: skip
_EXECUTABLE_STARTS = (b"\x7fELF", b"#!")  # the first bytes of a compiled program and of a script
_MOST_FIRST_LINE_BYTES = 200
# A path may be part of a longer text, as in `--data=/a/b` or `FILE = "/a/b"`. This matches what may
# stand around it: white space, quotes, and the signs = : , and ;.
_PATH_SEPARATORS = re.compile(r"""[\s=:,;'"]+""")
_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/")  # whose entries are not stored files


class SolverChangedError(InputError):
    """A file of a solver is not the one that its earlier runs used."""

    def __init__(self, solver: str, file: str) -> None:
        # Both go into `args`, so that the error can be unpickled when a cluster's worker raises it.
        super().__init__(solver, file)

    def __str__(self) -> str:
        solver, file = self.args
        return (
            f"the solver {solver} has changed: {file} is not as it was when the study began, and "
            "runs of two versions cannot be pooled. Run the same command again. It continues if "
            "you have restored the file, and otherwise runs the new version from the start"
        )


class SolverFiles:
    """One solver's files of code and of data, which are named relative to the study's `folder`.

    Attributes
    ----------
    code_hashes
        The hashes of the code when the study began.
    first_hashes
        The hashes of both the code and the data when the study began.
    """

    def __init__(
        self, solver: str, folder: Path, code: Iterable[Path] = (), data: Iterable[Path] = ()
    ) -> None:
        self._solver = solver
        code_paths = sorted(set(code))
        data_paths = sorted(set(data) - set(code_paths))
        names = _portable_names([*code_paths, *data_paths], Path(os.path.abspath(folder)))
        self._code = {names[path]: path for path in code_paths}
        self._data = {names[path]: path for path in data_paths}
        self.code_hashes = _hashes(self._code)
        self.first_hashes = self.code_hashes | self.data_hashes()

    @property
    def digest(self) -> str | None:
        """One SHA-256 for all of the code, or None if there is none.

        For a single file, it is that file's own SHA-256.
        """
        digests = sorted(self.code_hashes.values())
        if not digests:
            return None
        if len(digests) == 1:
            return digests[0]
        return hashlib.sha256("".join(digests).encode()).hexdigest()

    def check_code(self) -> None:
        """Raise SolverChangedError if a file of code has changed or gone since the study began."""
        check_unchanged(self._solver, self.code_hashes, _hashes(self._code))

    def data_hashes(self) -> Hashes:
        """Return the hashes of the data files as they are now."""
        return _hashes(self._data)


def check_unchanged(solver: str, earlier: Hashes, now: Hashes) -> None:
    """Raise SolverChangedError for the first file that is in both, with different hashes."""
    for name, digest in earlier.items():
        if name in now and now[name] != digest:
            raise SolverChangedError(solver, name)


def files_of_command(
    solver: str, folder: Path, command: Sequence[str], templates: Iterable[str]
) -> SolverFiles:
    """Return the files of a user's program.

    They are the executable, the files that the command or a template names by a full path, and the
    user's modules that a Python script or a `python -m` command imports.
    """
    executable = Path(command[0])
    named_files = _files_named_in(command, templates)
    code = {executable} | {path for path in named_files if _is_code(path)}

    python_path = [Path(entry) for entry in os.environ.get("PYTHONPATH", "").split(":") if entry]
    scripts = [path for path in code if _is_python(path)]
    for script in scripts:
        code |= with_imports([script], [script.parent, *python_path])
    if executable.name.startswith("python") and "-m" in command[:-1]:
        module = command[command.index("-m") + 1]
        # Asking for `__main__` finds the module itself, and its `__main__.py` if it is a package.
        code |= with_imports(module_files(f"{module}.__main__", python_path), python_path)
    return SolverFiles(solver, folder, code, data=named_files)


def _files_named_in(command: Sequence[str], templates: Iterable[str]) -> set[Path]:
    """Return the files whose full path is a word of the command, or part of a word or template."""
    candidates = list(command)  # a whole word may be a path with a space in it
    for text in (*command, *templates):
        candidates += _PATH_SEPARATORS.split(text)
    return {Path(text) for text in candidates if _is_full_path_of_file(text)}


def _is_full_path_of_file(text: str) -> bool:
    return os.path.isabs(text) and not text.startswith(_SYSTEM_FOLDERS) and os.path.isfile(text)


def _is_code(path: Path) -> bool:
    return path.suffix.lower() in _CODE_SUFFIXES or _first_line(path).startswith(_EXECUTABLE_STARTS)


def _is_python(path: Path) -> bool:
    if path.suffix == ".py":
        return True
    first_line = _first_line(path)
    return first_line.startswith(b"#!") and b"python" in first_line


def _first_line(path: Path) -> bytes:
    """Return the start of a file's first line, or nothing if the file cannot be read."""
    try:
        with path.open("rb") as file:
            return file.readline(_MOST_FIRST_LINE_BYTES)
    except OSError:
        return b""


def _portable_names(paths: list[Path], folder: Path) -> dict[Path, str]:
    """Return a distinct name for each file, which does not depend on where the folder is.

    A file in the folder is named by its relative path. Any other file is named by as much of the
    end of its path as tells it from the files that have a name already.
    """
    names = {path: str(path.relative_to(folder)) for path in paths if path.is_relative_to(folder)}
    for path in paths:
        if path not in names:
            names[path] = _shortest_unused_ending(path, names.values())
    return names


def _shortest_unused_ending(path: Path, used_names: Container[str]) -> str:
    for part_count in range(1, len(path.parts)):
        ending = str(Path(*path.parts[-part_count:]))
        if ending not in used_names:
            return ending
    return str(path)


def _hashes(files: dict[str, Path]) -> Hashes:
    return {name: _hash(path) for name, path in files.items()}


def _hash(path: Path) -> str:
    """Return a file's SHA-256, or a word that differs from any hash if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"
