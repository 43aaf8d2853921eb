"""The temporary folder of a run: what a solver may put there, and whether there was room."""

import contextlib
import errno
import os
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from mmas_bench.contenders.job import MAX_OUTPUT_BYTES
from mmas_bench.records.run import RunDisturbedError, RunFailedError
from mmas_profiling.child import kill_group

_TRIAL_BYTES = 1 << 16
_SECONDS_BETWEEN_CHECKS = 0.5


def check_room(folder: Path) -> None:
    """Raise RunDisturbedError if the folder is full. Call it before the run's files are removed.

    A trial write also notices a quota, and a file system that has no inode left.
    """
    try:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as trial:
            os.posix_fallocate(trial.fileno(), 0, _TRIAL_BYTES)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise RunDisturbedError(
                f"the temporary folder {folder.parent} was full (TMPDIR chooses another)"
            ) from error


@contextlib.contextmanager
def limiting_file_sizes(
    child: subprocess.Popen[bytes], folder: Path, streams: Sequence[IO[bytes]]
) -> Iterator[None]:
    """End the child and raise RunFailedError, if its output or one of its files grows too large.

    The system's own limit on file sizes would also hold for shared memory, which solvers need.
    """
    causes: list[str] = []
    is_over = threading.Event()

    def check() -> None:
        cause = _emptied_oversized_file(folder, streams)
        if cause:
            causes.append(cause)
            kill_group(child)

    def keep_checking() -> None:
        while not is_over.wait(_SECONDS_BETWEEN_CHECKS):
            check()

    checker = threading.Thread(target=keep_checking, daemon=True)
    checker.start()
    try:
        yield
    except RunFailedError:
        if not causes:
            raise
    finally:
        is_over.set()
        checker.join()
    check()
    if causes:
        raise RunFailedError(causes[0])


def _emptied_oversized_file(folder: Path, streams: Sequence[IO[bytes]]) -> str | None:
    """Say which file was too large. It is emptied, so that a full folder is not blamed instead."""
    limit = f"{MAX_OUTPUT_BYTES >> 20} MB"
    for stream in streams:
        if os.fstat(stream.fileno()).st_size > MAX_OUTPUT_BYTES:
            os.ftruncate(stream.fileno(), 0)
            return f"it printed over {limit}"
    for parent, _, names in os.walk(folder):
        for name in names:
            with contextlib.suppress(OSError):  # the solver may be removing it just now
                if os.lstat(os.path.join(parent, name)).st_size > MAX_OUTPUT_BYTES:
                    os.unlink(os.path.join(parent, name))
                    return f"it wrote over {limit} to {name}"
    return None
