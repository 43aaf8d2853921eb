"""Where this build came from."""

import hashlib
import subprocess
import sys
from pathlib import Path

from mmas_core import _build_facts

_SOURCE_ROOT = Path(__file__).parent.parent
_SOURCE_ENDINGS = (".py", ".pyx", ".pxd", ".c", ".h")


def build_info() -> dict[str, str | None]:
    """The `version`, `commit`, `compiler`, `flags`, `source_sha256` and `binary_sha256` in use.

    The commit ends in `-dirty` if tracked files differed from it, and is None where unknown.
    """
    return {
        "version": _build_facts.VERSION,
        "commit": _checkout_commit() if _is_editable() else _build_facts.COMMIT or None,
        "compiler": _build_facts.COMPILER,
        "flags": _build_facts.FLAGS,
        "source_sha256": _source_hash(),
        "binary_sha256": _binary_hash(),
    }


def _binary_hash() -> str:
    """Of the compiled modules, all of which the registry has loaded."""
    names = sorted(name for name in list(sys.modules) if name.startswith("mmas_core.kernels."))
    paths = [Path(sys.modules[name].__file__ or "") for name in names]
    return hashlib.sha256(b"".join(p.read_bytes() for p in paths if p.suffix == ".so")).hexdigest()


def _source_hash() -> str:
    """Tells one set of uncommitted changes from the next."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for path in sorted(package.rglob("*")):
        if path.suffix in _SOURCE_ENDINGS and path.name != "_build_facts.py":
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _is_editable() -> bool:
    return (_SOURCE_ROOT / ".git").exists() and (_SOURCE_ROOT / "meson.build").exists()


def _checkout_commit() -> str | None:
    """An editable install rebuilds on import, so it is at whatever commit its checkout is."""
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        described = subprocess.run(
            command, cwd=_SOURCE_ROOT, capture_output=True, text=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return described.stdout.strip()
