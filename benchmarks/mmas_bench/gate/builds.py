"""This module builds a revision, and keeps finished builds in a cache.

The source is copied to a temporary folder, and `build_wheel.py` compiles what has changed since the
last build. The wheel's `mmas_core` is then unpacked into the cache.
"""

import compileall
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mmas_bench.contenders.process import text_in
from mmas_bench.gate import build_wheel
from mmas_bench.gate.git import Revision, export
from mmas_bench.records.record import Warn
from mmas_core import InputError
from mmas_core.instances.lookup import cache_folder
from mmas_profiling.child import guarded_child

_PACKAGE = "mmas_core"
_BUILDS_KEPT = 32
_FINGERPRINT_DIGITS = 24
# In the cache, the name of a build's folder begins with this until the build is finished.
_UNFINISHED_PREFIX = "."
# This finds a compiler's or meson's "error:", and the place in the source that Cython names.
_ERROR_LINE = re.compile(r"\berror:|\.(pyx|pxd):\d+:\d+: ", re.IGNORECASE)

Variables = Mapping[str, str]  # environment variables, such as CC, for one side's build


class BuildFailedError(InputError):
    """A revision's source does not build."""


@dataclass(frozen=True)
class BuiltRevision:
    """A revision that is ready to be timed."""

    label: str
    commit: str | None
    folder: Path  # holds its `mmas_core`
    compiler: str | None = None
    flags: str | None = None
    variables: Variables = field(default_factory=dict)


def build(revision: Revision, variables: Variables, announce: Warn) -> BuiltRevision:
    """Return a build of the revision. It is compiled only if the cache has none of the same source.

    `announce` is called with a message before compiling. Raises BuildFailedError if that fails.
    """
    label = revision.label
    if variables:
        label += f" with {' '.join(_assignments(variables))}"
    cache = cache_folder() / "builds"
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="mmas-bench-") as scratch:
        source_folder = Path(scratch, "source")
        export(revision, source_folder)
        if not (source_folder / _PACKAGE / "meson.build").is_file():
            raise BuildFailedError(f"{label} has no {_PACKAGE} to build")
        build_folder = cache / _fingerprint(source_folder, variables)
        if not build_folder.is_dir():
            announce(f"Building {label}...")
            wheel = _compile(label, source_folder, variables)
            _unpack(wheel, build_folder)
    build_folder.touch()  # marks it as the most recently used
    _remove_old_builds(cache)
    compiler = _build_fact(build_folder, "COMPILER")
    flags = _build_fact(build_folder, "FLAGS")
    return BuiltRevision(label, revision.commit, build_folder, compiler, flags, variables)


def check_compiler(variables: Variables) -> None:
    """Raise InputError if the C compiler that a build with these variables needs cannot start."""
    environment = _environment(variables)
    try:
        build_wheel.describe_toolchain(environment)
    except (OSError, ValueError) as error:
        compiler = environment.get("CC") or "cc"
        raise InputError(
            f"cannot start the C compiler {compiler!r}. Install it, or name another in CC"
        ) from error


def _assignments(variables: Variables) -> list[str]:
    return [f"{name}={value}" for name, value in sorted(variables.items())]


def _environment(variables: Variables) -> dict[str, str]:
    """Return the environment of a build."""
    environment = {**os.environ, **variables}
    # The build tools' commands are beside this Python, whose environment may not be activated.
    search_path = [os.path.dirname(sys.executable), environment.get("PATH", "")]
    return environment | {"PATH": os.pathsep.join(search_path)}


def _remove_old_builds(cache: Path) -> None:
    """Remove all finished builds but the most recently used ones."""
    finished = [path for path in cache.iterdir() if not path.name.startswith(_UNFINISHED_PREFIX)]
    oldest_first = sorted(finished, key=os.path.getmtime)
    for build_folder in oldest_first[:-_BUILDS_KEPT]:
        shutil.rmtree(build_folder, ignore_errors=True)


def _build_fact(build_folder: Path, name: str) -> str | None:
    """Return a fact that a build states of itself, without importing any of its code."""
    facts_file = build_folder / _PACKAGE / "_build_facts.py"
    if not facts_file.is_file():
        return None
    pattern = rf"""^{name} = r?("|''')(.*)\1"""
    assignment = re.search(pattern, facts_file.read_text(), re.MULTILINE)
    return assignment[2].strip() if assignment else None


def _fingerprint(source_folder: Path, variables: Variables) -> str:
    """Return a hash of all that decides what the kernels compile to.

    That is the tools and their variables, the files at the top of the source, and `mmas_core`.
    Markdown files are left out.
    """
    tools = [build_wheel.describe_toolchain(_environment(variables)), _assignments(variables)]
    digest = hashlib.sha256(repr(tools).encode())

    paths = [*source_folder.glob("*.*"), *(source_folder / _PACKAGE).rglob("*")]
    for path in sorted(paths):
        if path.is_file() and path.suffix != ".md":
            name = os.fsencode(path.relative_to(source_folder))
            digest.update(name + b"\0" + path.read_bytes())
    return digest.hexdigest()[:_FINGERPRINT_DIGITS]


def _compile(label: str, source_folder: Path, variables: Variables) -> Path:
    """Build a wheel beside the source folder, and return its path."""
    wheel_folder = source_folder.with_name("wheel")
    folders = [source_folder, cache_folder() / "workspaces", wheel_folder]
    command = [sys.executable, "-P", build_wheel.__file__, *map(str, folders)]
    with tempfile.TemporaryFile() as log:
        with guarded_child(
            command + _assignments(variables),
            _environment(variables),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        ) as builder:
            status = builder.wait()
        if status != 0:
            raise BuildFailedError(f"{label} does not build: {_first_error(text_in(log))}")
    return next(wheel_folder.glob("*.whl"))


def _unpack(wheel: Path, build_folder: Path) -> None:
    """Unpack the wheel's kernels as `build_folder`, which appears only once it is whole."""
    with tempfile.TemporaryDirectory(prefix=_UNFINISHED_PREFIX, dir=build_folder.parent) as scratch:
        unfinished = Path(scratch, "packages")
        with zipfile.ZipFile(wheel) as archive:
            names = [name for name in archive.namelist() if name.startswith(f"{_PACKAGE}/")]
            archive.extractall(unfinished, names)
        # Every round starts a new timer, which would otherwise compile the Python files again.
        compileall.compile_dir(unfinished, quiet=2)
        if not build_folder.is_dir():  # another comparison may have built it meanwhile
            unfinished.rename(build_folder)


def _first_error(log: str) -> str:
    """Return the first line of the build's log that names an error, or else its last line."""
    lines = log.strip().splitlines()
    for line in lines:
        # pip's own lines about a subprocess that failed do not give the cause.
        if _ERROR_LINE.search(line) and "subprocess" not in line:
            return line.strip()
    return lines[-1].strip() if lines else "the build printed no message"
