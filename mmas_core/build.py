"""Where this build came from."""

import hashlib
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from mmas_core import _build_facts
from mmas_core.errors import InputError
from mmas_core.kernels import registry as registry

_SOURCE_ROOT = Path(__file__).parent.parent
_SOURCE_ENDINGS = (".py", ".pyx", ".pxd", ".c", ".h")
# What the registry has loaded. Modules that some processes load later are no part of a kernel.
_KERNEL_FILES = [
    Path(sys.modules[name].__file__ or "")
    for name in sorted(sys.modules)
    if name.startswith("mmas_core.kernels.")
]


def build_info() -> dict[str, str | None]:
    """The `version`, `commit`, `compiler`, `flags`, `source_sha256` and `binary_sha256` in use.

    The commit ends in `-dirty` if tracked files differed from it, and is None where unknown.
    """
    return {
        "version": _build_facts.VERSION,
        "commit": _checkout_commit() if _is_editable() else _build_facts.COMMIT or None,
        "compiler": _build_facts.COMPILER,
        "flags": _build_facts.FLAGS,
        "source_sha256": _hash_of(sorted(Path(__file__).parent.rglob("*")), _SOURCE_ENDINGS),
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
    return _hash_of(_KERNEL_FILES, (".so",))


def _hash_of(paths: Iterable[Path], endings: tuple[str, ...]) -> str:
    files = [path for path in paths if path.suffix in endings and path.name != "_build_facts.py"]
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()


def _is_editable() -> bool:
    return (_SOURCE_ROOT / ".git").exists() and (_SOURCE_ROOT / "meson.build").exists()


def _checkout_commit() -> str | None:
    """An editable install rebuilds on import, so it is at whatever commit its checkout is."""
    options = "--always", "--dirty", "--abbrev=40", "--exclude=*"
    command = ["git", "-C", str(_SOURCE_ROOT), "describe", *options]
    try:
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    except (OSError, subprocess.CalledProcessError):
        return None
