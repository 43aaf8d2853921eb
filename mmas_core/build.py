"""This module says where the build in use came from, so that results can be traced to it."""

import hashlib
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from mmas_core import _build_facts
from mmas_core.errors import InputError

# Importing the registry loads every kernel, which `_KERNEL_FILES` relies on.
from mmas_core.kernels import registry as registry

_PACKAGE_FOLDER = Path(__file__).parent
_SOURCE_ROOT = _PACKAGE_FOLDER.parent
_SOURCE_SUFFIXES = (".py", ".pyx", ".pxd", ".c", ".h")
# These are the modules that the registry has loaded. The list is made at import, because modules
# that some processes load later are no part of a kernel.
_KERNEL_FILES = [
    Path(sys.modules[name].__file__ or "")
    for name in sorted(sys.modules)
    if name.startswith("mmas_core.kernels.")
]


def build_info() -> dict[str, str | None]:
    """Return the version, commit, compiler and checksums of the build in use.

    Returns
    -------
    dict
        The keys are listed below. Every value is a string, but the commit may be None.

        `version`
            The package's version.
        `commit`
            The git commit, or None if it is unknown. It ends in `-dirty` if tracked files
            differed from that commit.
        `compiler`
            The name and version of the C compiler.
        `flags`
            The compiler's flags, followed by those for each instruction set.
        `source_sha256`
            The SHA-256 of the Python, Cython and C sources of `mmas_core`.
        `binary_sha256`
            The SHA-256 of the compiled kernels.

    Examples
    --------
    >>> from mmas_core import build_info
    >>> info = build_info()
    >>> list(info)
    ['version', 'commit', 'compiler', 'flags', 'source_sha256', 'binary_sha256']
    >>> len(info["binary_sha256"])
    64
    """
    return {
        "version": _build_facts.VERSION,
        "commit": _commit(),
        "compiler": _build_facts.COMPILER,
        "flags": _build_facts.FLAGS,
        "source_sha256": _source_hash(),
        "binary_sha256": binary_hash(),
    }


def check_can_be_timed() -> None:
    """Raise InputError if this build's AVX-512 is emulated, as that of `make test-avx512` is."""
    if _build_facts.IS_EMULATED:
        raise InputError(
            "this build emulates AVX-512 for tests, so its times would mean nothing. "
            "Use a normal build, such as that of `make install`"
        )


def binary_hash() -> str:
    """Return the SHA-256 of the compiled kernels."""
    return _hash_files(path for path in _KERNEL_FILES if path.suffix == ".so")


def _source_hash() -> str:
    """Return the SHA-256 of this package's sources, without the file that the build generates."""
    return _hash_files(
        path
        for path in sorted(_PACKAGE_FOLDER.rglob("*"))
        if path.suffix in _SOURCE_SUFFIXES and path.name != "_build_facts.py"
    )


def _hash_files(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def _commit() -> str | None:
    """Return the commit of the code in use, or None if it is unknown."""
    is_editable = (_SOURCE_ROOT / ".git").exists() and (_SOURCE_ROOT / "meson.build").exists()
    if is_editable:
        # An editable install rebuilds on import, so it is at whatever commit its checkout is.
        return _checkout_commit()
    return _build_facts.COMMIT or None


def _checkout_commit() -> str | None:
    """Return the checkout's commit, with `-dirty` if it has changes, or None if git fails."""
    # With every tag excluded, `git describe` prints the commit's hash.
    options = ["--always", "--dirty", "--abbrev=40", "--exclude=*"]
    command = ["git", "-C", str(_SOURCE_ROOT), "describe", *options]
    try:
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    except (OSError, subprocess.CalledProcessError):
        return None
