"""This script builds a wheel of any revision, and compiles only the files that changed.

    python build_wheel.py SOURCE WORKSPACES WHEEL_FOLDER

The gate and asv both run it. It needs only the standard library, because asv runs it in an
environment where mmas-bench is not installed.

A *workspace* is a folder in WORKSPACES with a copy of the source that was built last, and meson's
build folder for it. The script makes that copy equal to SOURCE, and writes only the files that
differ, so that ninja recompiles only what depends on them.
"""

import fcntl
import hashlib
import importlib.metadata
import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path

_COMPILER_VARIABLES = ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS")
_BUILD_TOOLS = ("meson-python", "meson", "cython")
# meson reads the default options in these files only when it makes a build folder.
_FILES_WITH_OPTIONS = ("meson.build", "meson.options")
_WORKSPACES_KEPT = 4
_KEY_DIGITS = 16


def describe_toolchain(environment: Mapping[str, str]) -> str:
    """Return a text that differs if other tools or compiler variables would be used.

    Raises OSError or ValueError if the compiler cannot be started.
    """
    compiler = shlex.split(environment.get("CC") or "cc")
    version = subprocess.run([*compiler, "--version"], capture_output=True, env=environment).stdout
    variables = [environment.get(name) for name in _COMPILER_VARIABLES]
    return repr([sys.version, version, _build_tool_versions(), variables])


def mirror(source: Path, copy: Path) -> None:
    """Make `copy` hold exactly the files of `source`, and leave equal files untouched."""
    wanted = _files_in(source)
    for name in _files_in(copy) - wanted:
        (copy / name).unlink()
    for folder, _, _ in os.walk(copy, topdown=False):
        if not os.listdir(folder):
            os.rmdir(folder)

    for name in wanted:
        content = (source / name).read_bytes()
        destination = copy / name
        if not destination.is_file() or destination.read_bytes() != content:
            destination.parent.mkdir(parents=True, exist_ok=True)
            destination.write_bytes(content)
        shutil.copymode(source / name, destination)


def build_wheel(source: Path, workspaces: Path, wheel_folder: Path, variant: str = "") -> int:
    """Write a wheel of `source` into `wheel_folder`, and return pip's exit status.

    Builds with different values of `variant` never share a workspace.
    """
    command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", str(wheel_folder)]
    if not _build_tool_versions():
        # pip fetches the tools into a new folder each time, so a build folder cannot be reused.
        return subprocess.call([*command, str(source)])

    workspaces.mkdir(parents=True, exist_ok=True)
    with (workspaces / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # another build may be using the same workspace
        workspace = workspaces / _workspace_name(source, variant)
        workspace.mkdir(exist_ok=True)
        workspace.touch()  # marks it as the most recently used
        _remove_old_workspaces(workspaces)
        mirror(source, workspace / "source")
        command += ["--no-build-isolation", f"--config-settings=build-dir={workspace / 'build'}"]
        return subprocess.call([*command, str(workspace / "source")])


def _files_in(folder: Path) -> set[Path]:
    """Return the relative path of every file in a folder, apart from git's own files."""
    files = set()
    for parent, subfolders, names in os.walk(folder):
        subfolders[:] = [name for name in subfolders if name != ".git"]
        for name in names:
            path = Path(parent, name)
            if name != ".git" and path.is_file():
                files.add(path.relative_to(folder))
    return files


def _workspace_name(source: Path, variant: str) -> str:
    """Return a hash of all that meson fixes when it makes a build folder."""
    fixed: list[object] = [describe_toolchain(os.environ), sys.executable, variant]
    for name in _FILES_WITH_OPTIONS:
        if (source / name).is_file():
            fixed.append((source / name).read_bytes())
    project = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))
    fixed.append(project.get("tool", {}).get("meson-python"))
    return hashlib.sha256(repr(fixed).encode()).hexdigest()[:_KEY_DIGITS]


def _remove_old_workspaces(workspaces: Path) -> None:
    oldest_first = sorted(filter(Path.is_dir, workspaces.iterdir()), key=os.path.getmtime)
    for workspace in oldest_first[:-_WORKSPACES_KEPT]:
        shutil.rmtree(workspace, ignore_errors=True)


def _build_tool_versions() -> list[str]:
    """Return the versions of the build tools, or an empty list unless all are installed."""
    try:
        return [importlib.metadata.version(tool) for tool in _BUILD_TOOLS]
    except importlib.metadata.PackageNotFoundError:
        return []


if __name__ == "__main__":
    source_folder, workspaces_folder, output_folder = map(os.path.abspath, sys.argv[1:4])
    folders = Path(source_folder), Path(workspaces_folder), Path(output_folder)
    sys.exit(build_wheel(*folders, variant=" ".join(sys.argv[4:])))
