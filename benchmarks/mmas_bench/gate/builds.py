"""This module builds a git revision, or the uncommitted tree, without touching the checkout.

The source is copied to a temporary folder, and pip installs it from there into a cache of builds.
"""

import hashlib
import importlib.metadata
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from mmas_bench.contenders.process import text_in
from mmas_bench.records.record import Warn
from mmas_core import InputError
from mmas_core.instances.lookup import cache_folder
from mmas_profiling.child import guarded_child

_BUILDS_KEPT = 8
_BUILD_VARIABLES = ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS")
_BUILD_TOOLS = ("meson-python", "cython")
_FINGERPRINT_DIGITS = 24
_SHORT_COMMIT_DIGITS = 10
# In the cache, the name of a build's folder begins with this until the build is finished.
_UNFINISHED_PREFIX = "."


@dataclass(frozen=True)
class Revision:
    """A version of the source that can be built."""

    label: str  # its name in messages and in the comparison
    checkout: Path  # the top folder of the git checkout
    commit: str | None  # None for the uncommitted tree: the files as they are


@dataclass(frozen=True)
class BuiltRevision:
    """A revision that is ready to be timed."""

    label: str
    commit: str | None
    folder: Path  # holds its installed packages
    compiler: str | None = None


def find_revision(name: str) -> Revision:
    """Return the revision that a name stands for. Raise InputError if there is none.

    A dot, or the folder of a checkout, stands for that checkout's uncommitted tree. Any other name
    is looked up by git, in the checkout that holds the current folder.
    """
    if os.path.isdir(name) and (name == "." or Path(name, ".git").exists()):
        return Revision("the uncommitted tree", _top_of_checkout(Path(name), name), commit=None)
    checkout = _top_of_checkout(Path(), name)
    as_commit = f"{name}^{{commit}}"  # git's notation for the commit that a name leads to
    output = _git(checkout, "rev-parse", "--verify", "--quiet", "--end-of-options", as_commit)
    if not output:
        raise InputError(f"{name} is neither a folder with runs.jsonl nor a git revision")
    commit = output.decode().strip()
    if commit.startswith(name):
        return Revision(name, checkout, commit)
    return Revision(f"{name} ({commit[:_SHORT_COMMIT_DIGITS]})", checkout, commit)


def build(revision: Revision, announce: Warn) -> BuiltRevision:
    """Return a build of the revision. It is compiled only if the cache has none of the same source.

    `announce` is called with a message before compiling. Raises InputError if the build fails.
    """
    cache = cache_folder() / "builds"
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="mmas-bench-") as scratch:
        source_folder = Path(scratch, "source")
        _export(revision, source_folder)
        build_folder = cache / _fingerprint(source_folder)
        if not build_folder.is_dir():
            announce(f"Building {revision.label}...")
            _install(revision, source_folder, build_folder)
    build_folder.touch()  # marks it as the most recently used
    _remove_old_builds(cache)
    return BuiltRevision(revision.label, revision.commit, build_folder, _compiler_of(build_folder))


def _remove_old_builds(cache: Path) -> None:
    """Remove all finished builds but the most recently used ones."""
    finished = [path for path in cache.iterdir() if not path.name.startswith(_UNFINISHED_PREFIX)]
    oldest_first = sorted(finished, key=os.path.getmtime)
    for build_folder in oldest_first[:-_BUILDS_KEPT]:
        shutil.rmtree(build_folder, ignore_errors=True)


def _compiler_of(build_folder: Path) -> str | None:
    """Return the compiler that a build names, without importing any of its code."""
    facts_file = build_folder / "mmas_core" / "_build_facts.py"
    if not facts_file.is_file():
        return None
    assignment = re.search(r'^COMPILER = "(.*)"$', facts_file.read_text(), re.MULTILINE)
    return assignment[1] if assignment else None


def _git(folder: Path, *arguments: str, index_file: Path | None = None) -> bytes | None:
    """Run git in a folder. Return what it prints, or None if it fails."""
    environment = dict(os.environ)
    if index_file:
        environment["GIT_INDEX_FILE"] = str(index_file)
    command = ["git", "-C", str(folder), *arguments]
    completed = subprocess.run(command, capture_output=True, env=environment)
    return completed.stdout if completed.returncode == 0 else None


def _top_of_checkout(folder: Path, name: str) -> Path:
    """Return the top of the checkout that holds the folder. `name` is for the error message."""
    output = _git(folder, "rev-parse", "--show-toplevel")
    if not output:
        raise InputError(f"{name} is no folder with runs.jsonl, and this is no git checkout")
    return Path(os.fsdecode(output.removesuffix(b"\n")))


def _export(revision: Revision, source_folder: Path) -> None:
    """Copy a revision's files into a new folder. Raise InputError if they lack the kernels."""
    if revision.commit:
        _export_commit(revision.checkout, revision.commit, source_folder)
    else:
        _export_uncommitted_tree(revision.checkout, source_folder)
    if not (source_folder / "mmas_core" / "meson.build").is_file():
        raise InputError(f"{revision.label} has no mmas_core to build")


def _export_commit(checkout: Path, commit: str, source_folder: Path) -> None:
    """Copy a commit's files through a temporary git index, which leaves the checkout's alone."""
    index_file = source_folder.with_name("index")
    _git(checkout, "read-tree", commit, index_file=index_file)
    _git(checkout, "checkout-index", "--all", f"--prefix={source_folder}/", index_file=index_file)


def _export_uncommitted_tree(checkout: Path, source_folder: Path) -> None:
    """Copy every file that git tracks, and every other file that it does not ignore."""
    listing = _git(checkout, "ls-files", "-z", "--cached", "--others", "--exclude-standard") or b""
    for name in os.fsdecode(listing).split("\0"):
        if (checkout / name).is_file():  # a tracked file may have been deleted
            (source_folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(checkout / name, source_folder / name)


def _fingerprint(source_folder: Path) -> str:
    """Return a hash of all that decides what the kernels compile to.

    That is the tools and their variables, the files at the top of the source, and `mmas_core`.
    Markdown files are left out.
    """
    compiler = shlex.split(os.environ.get("CC") or "cc")
    compiler_version = subprocess.run([*compiler, "--version"], capture_output=True).stdout
    variables = [os.environ.get(name) for name in _BUILD_VARIABLES]
    tools = [sys.version, compiler_version, _build_tool_versions(), variables]
    digest = hashlib.sha256(repr(tools).encode())

    paths = [*source_folder.glob("*.*"), *(source_folder / "mmas_core").rglob("*")]
    for path in sorted(paths):
        if path.is_file() and path.suffix != ".md":
            name = os.fsencode(path.relative_to(source_folder))
            digest.update(name + b"\0" + path.read_bytes())
    return digest.hexdigest()[:_FINGERPRINT_DIGITS]


def _build_tool_versions() -> list[str]:
    """Return the versions of the build tools, or an empty list unless all are installed."""
    try:
        return [importlib.metadata.version(tool) for tool in _BUILD_TOOLS]
    except importlib.metadata.PackageNotFoundError:
        return []


def _install(revision: Revision, source_folder: Path, build_folder: Path) -> None:
    """Compile the source, and install it as `build_folder`, which appears only once it is whole."""
    # The build tools' commands are beside this Python, whose environment may not be activated.
    search_path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")])
    with (
        tempfile.TemporaryDirectory(prefix=_UNFINISHED_PREFIX, dir=build_folder.parent) as scratch,
        tempfile.TemporaryFile() as log,
    ):
        unfinished = Path(scratch, "packages")
        with guarded_child(
            _pip_command(source_folder, unfinished),
            os.environ | {"PATH": search_path},
            cwd=scratch,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        ) as pip:
            status = pip.wait()
        if status != 0:
            raise InputError(f"{revision.label} does not build: {_first_error(text_in(log))}")
        if not build_folder.is_dir():  # another comparison may have built it meanwhile
            unfinished.rename(build_folder)


def _pip_command(source_folder: Path, target: Path) -> list[str]:
    """Return the command that installs the source. pip fetches the build tools only if it must."""
    command = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", str(target)]
    if _build_tool_versions():
        command.append("--no-build-isolation")
    return [*command, str(source_folder)]


def _first_error(log: str) -> str:
    """Return the first line of pip's log that names an error, or else the log's first line."""
    lines = log.strip().splitlines()
    for line in lines:
        # pip's own lines about a subprocess that failed do not give the cause.
        if "error" in line.lower() and "subprocess" not in line:
            return line.strip()
    return lines[0].strip() if lines else "?"
