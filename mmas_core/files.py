"""Writing a file whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from mmas_core.errors import InputError


def write_whole(path: Path, content: bytes) -> None:
    """A failure names the file, and leaves what it held."""
    with _naming(path):
        if _is_stream(path):
            path.write_bytes(content)
            return
        target = Path(os.path.realpath(path))
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        try:
            with _beside(target, content) as unfinished:
                if target.exists():
                    shutil.copymode(target, unfinished)
                os.replace(unfinished, target)
        except OSError as error:
            # In a read-only folder, or mounted on its own as in a container.
            if error.errno not in (errno.EACCES, errno.EPERM, errno.EBUSY) or not target.exists():
                raise
            _overwrite(target, content)


def check_destination(path: Path, size: int) -> None:
    """Before work that may take hours."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file")
    target = path if _is_stream(path) else Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write")
    if not _is_stream(path) and os.access(target.parent, os.W_OK):
        with _naming(path), _beside(target, b"?" * size):
            pass


def _is_stream(path: Path) -> bool:
    is_descriptor = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    return is_descriptor or (path.exists() and not path.is_file())


@contextlib.contextmanager
def _beside(target: Path, content: bytes) -> Iterator[Path]:
    unfinished = target.with_name(f".mmas-bench-{secrets.token_hex(6)}.part")
    try:
        with unfinished.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield unfinished
    finally:
        with contextlib.suppress(OSError):
            unfinished.unlink()


def _overwrite(target: Path, content: bytes) -> None:
    with target.open("r+b") as file:
        os.posix_fallocate(file.fileno(), 0, max(len(content), 1))  # fails before anything is lost
        file.write(content)
        file.truncate()


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
