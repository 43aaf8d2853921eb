"""This module writes a file whole or not at all.

The content goes into a temporary file in the same folder, which is then renamed to the target.
A stream, such as a pipe or /dev/stdout, cannot be replaced, so it is written to directly.
"""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from mmas_core.errors import InputError

# These errors occur where a file can be written but not replaced: in a read-only folder, or if
# the file itself is a mount point, as in a container.
_CANNOT_REPLACE = (errno.EACCES, errno.EPERM, errno.EBUSY)
_DESCRIPTOR_PREFIXES = ("/dev/std", "/dev/fd/", "/proc/")


def write_atomically(path: Path, content: bytes) -> None:
    """Write `content` to `path`, following a link and keeping an existing file's permissions.

    A failure raises an OSError that names `path`, and leaves the file's old content in place.
    """
    with _errors_naming(path):
        if _is_stream(path):
            path.write_bytes(content)
            return
        target = Path(os.path.realpath(path))
        # Renaming ignores the target's permissions, so it would replace a write-protected file.
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        try:
            _replace(target, content)
        except OSError as error:
            if error.errno not in _CANNOT_REPLACE or not target.exists():
                raise
            _overwrite_in_place(target, content)


def check_destination(path: Path, size: int) -> None:
    """Check that `size` bytes can be written to `path`, before work that may take hours.

    Raise InputError if the path is unusable, and OSError if a trial write beside it fails.
    """
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file")
    is_stream = _is_stream(path)
    target = path if is_stream else Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist")
    must_be_writable = target if target.exists() else target.parent
    if not os.access(must_be_writable, os.W_OK):
        raise InputError(f"{path}: no permission to write")
    if not is_stream and os.access(target.parent, os.W_OK):
        with _errors_naming(path), _temporary_file_beside(target, b"?" * size):
            pass  # Writing the temporary file has shown that the disk has room.


def _is_stream(path: Path) -> bool:
    """Return whether `path` is an open descriptor, a pipe or a device, and so no regular file."""
    if os.path.abspath(path).startswith(_DESCRIPTOR_PREFIXES):
        return True
    return path.exists() and not path.is_file()


def _replace(target: Path, content: bytes) -> None:
    """Replace `target` in one step, by renaming a complete temporary file."""
    with _temporary_file_beside(target, content) as temporary:
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)


def _overwrite_in_place(target: Path, content: bytes) -> None:
    with target.open("r+b") as file:
        # Reserving the space first makes a full disk fail before any old content is lost.
        os.posix_fallocate(file.fileno(), 0, max(len(content), 1))
        file.write(content)
        file.truncate()


@contextlib.contextmanager
def _temporary_file_beside(target: Path, content: bytes) -> Iterator[Path]:
    """Write `content` to a new file in the folder of `target`, yield its path, then delete it."""
    temporary = target.with_name(f".mmas-bench-{secrets.token_hex(6)}.part")
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield temporary
    finally:
        with contextlib.suppress(OSError):  # The caller may have renamed the file.
            temporary.unlink()


@contextlib.contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    """Make any OSError in the block name `path`, rather than a temporary file or none."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
