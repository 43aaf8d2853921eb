"""Building a revision, or the uncommitted tree, without touching the checkout."""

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
from typing import Any

from mmas_bench.records.record import Warn
from mmas_core import InputError
from mmas_core.instances.lookup import cache_folder
from mmas_profiling.child import guarded_child

_BUILDS_KEPT = 8
_BUILD_VARIABLES = ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS")
_BUILD_TOOLS = ("meson-python", "cython")


@dataclass(frozen=True)
class Revision:
    label: str
    checkout: Path
    commit: str | None  # None for the files as they are


@dataclass(frozen=True)
class BuiltRevision:
    """A revision that is ready to be timed."""

    label: str
    commit: str | None
    folder: Path  # holds its packages
    compiler: str | None = None


def find_revision(name: str) -> Revision:
    """A checkout's folder stands for its files, and any other name for a revision."""
    if os.path.isdir(name) and (name == "." or Path(name, ".git").exists()):
        return Revision("the uncommitted tree", _checkout(Path(name), name), None)
    checkout = _checkout(Path(), name)
    revision = f"{name}^{{commit}}"
    found = _git(checkout, "rev-parse", "--verify", "--quiet", "--end-of-options", revision)
    if not found:
        raise InputError(f"{name} is neither a folder with runs.jsonl nor a git revision")
    commit = found.decode().strip()
    return Revision(
        name if commit.startswith(name) else f"{name} ({commit[:10]})", checkout, commit
    )


def build(source: Revision, say: Warn) -> BuiltRevision:
    """Build a revision, unless a build of the same source is still kept."""
    kept = cache_folder() / "builds"
    kept.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="mmas-bench-") as scratch:
        tree = Path(scratch, "source")
        _export(source, tree)
        target = kept / _fingerprint(tree)
        if not target.is_dir():
            say(f"Building {source.label}...")
            _install(source, tree, target)
    target.touch()
    finished = sorted(kept.glob("[!.]*"), key=lambda path: path.stat().st_mtime)
    for old in finished[:-_BUILDS_KEPT]:
        shutil.rmtree(old, ignore_errors=True)
    return BuiltRevision(source.label, source.commit, target, _compiler_of(target))


def _compiler_of(folder: Path) -> str | None:
    """Return the compiler that a build names, without importing any of its code."""
    facts = folder / "mmas_core" / "_build_facts.py"
    if not facts.is_file():
        return None
    named = re.search(r'^COMPILER = "(.*)"$', facts.read_text(), re.MULTILINE)
    return named[1] if named else None


def _git(checkout: Path, *arguments: str, **variables: str) -> bytes | None:
    command = ["git", "-C", str(checkout), *arguments]
    done = subprocess.run(command, capture_output=True, env=os.environ | variables)
    return done.stdout if done.returncode == 0 else None


def _checkout(folder: Path, name: str) -> Path:
    if not (top := _git(folder, "rev-parse", "--show-toplevel")):
        raise InputError(f"{name} is no folder with runs.jsonl, and this is no git checkout")
    return Path(os.fsdecode(top.removesuffix(b"\n")))


def _export(source: Revision, tree: Path) -> None:
    if source.commit:  # through an index of its own
        index = {"GIT_INDEX_FILE": str(tree.with_name("index"))}
        _git(source.checkout, "read-tree", source.commit, **index)
        _git(source.checkout, "checkout-index", "--all", f"--prefix={tree}/", **index)
    else:
        not_ignored = "--cached", "--others", "--exclude-standard"
        listed = _git(source.checkout, "ls-files", "-z", *not_ignored)
        for name in map(os.fsdecode, (listed or b"").split(b"\0")):
            if (source.checkout / name).is_file():
                (tree / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(source.checkout / name, tree / name)
    if not (tree / "mmas_core" / "meson.build").is_file():
        raise InputError(f"{source.label} has no mmas_core to build")


def _fingerprint(tree: Path) -> str:
    compiler = [*shlex.split(os.environ.get("CC") or "cc"), "--version"]
    tools = [
        sys.version,
        subprocess.run(compiler, capture_output=True).stdout,
        _tool_versions(),
        [os.environ.get(name) for name in _BUILD_VARIABLES],
    ]
    digest = hashlib.sha256(repr(tools).encode())
    for path in sorted([*tree.glob("*.*"), *(tree / "mmas_core").rglob("*")]):
        if path.is_file() and path.suffix != ".md":
            digest.update(os.fsencode(path.relative_to(tree)) + b"\0" + path.read_bytes())
    return digest.hexdigest()[:24]


def _tool_versions() -> list[str]:
    """Empty unless this environment can build by itself."""
    try:
        return [importlib.metadata.version(tool) for tool in _BUILD_TOOLS]
    except importlib.metadata.PackageNotFoundError:
        return []


def _install(source: Revision, tree: Path, target: Path) -> None:
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")])
    with (
        tempfile.TemporaryDirectory(prefix=".", dir=target.parent) as scratch,
        tempfile.TemporaryFile() as log,
    ):
        unfinished = Path(scratch, "packages")
        command = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", str(unfinished)]
        command += ["--no-build-isolation"] * bool(_tool_versions())
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        environment = os.environ | {"PATH": path}
        with guarded_child([*command, str(tree)], environment, cwd=scratch, **streams) as pip:
            status = pip.wait()
        if status != 0:
            log.seek(0)
            lines = log.read().decode(errors="replace").strip().splitlines()
            causes = [row for row in lines if "error" in row.lower() and "subprocess" not in row]
            cause = (causes or lines or ["?"])[0].strip()
            raise InputError(f"{source.label} does not build: {cause}")
        if not target.is_dir():  # another comparison may have built it meanwhile
            unfinished.rename(target)
