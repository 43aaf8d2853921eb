"""This module limits what a solver writes to its temporary folder, and notices a full folder."""

import contextlib
import errno
import os
import tempfile
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from mmas_bench.contenders.job import MAX_OUTPUT_BYTES, MAX_OUTPUT_MEGABYTES
from mmas_bench.records.run import RunDisturbedError, RunFailedError
from mmas_profiling.child import ChildProcess, kill_group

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
                f"the temporary folder {folder.parent} was full (free some space, or set TMPDIR "
                "to another folder)"
            ) from error


@contextlib.contextmanager
def limiting_file_sizes(
    child: ChildProcess, folder: Path, streams: Sequence[IO[bytes]]
) -> Iterator[None]:
    """End the child and raise RunFailedError, if its output or one of its files grows too large.

    `streams` are the files that take its standard output and standard error. A thread checks the
    sizes at intervals, because the system's own limit on file sizes would also hold for shared
    memory, which solvers need.
    """
    reasons: list[str] = []
    run_has_ended = threading.Event()

    def check_sizes() -> None:
        reason = _discard_oversized_file(folder, streams)
        if reason:
            reasons.append(reason)
            kill_group(child)

    def keep_checking() -> None:
        while not run_has_ended.wait(_SECONDS_BETWEEN_CHECKS):
            check_sizes()

    checker = threading.Thread(target=keep_checking, daemon=True)
    checker.start()
    try:
        yield
    except RunFailedError:
        # If the checker killed the child, its reason replaces the failure that this caused.
        if not reasons:
            raise
    finally:
        run_has_ended.set()
        checker.join()
    check_sizes()
    if reasons:
        raise RunFailedError(reasons[0])


def _discard_oversized_file(folder: Path, streams: Sequence[IO[bytes]]) -> str | None:
    """Discard the first file that is too large, and return why the run fails, or else None.

    If the file were kept, it might fill the folder, and the host would be blamed for the failure.
    """
    for stream in streams:
        if os.fstat(stream.fileno()).st_size > MAX_OUTPUT_BYTES:
            os.ftruncate(stream.fileno(), 0)
            return f"the solver printed more than the limit of {MAX_OUTPUT_MEGABYTES} MB"
    for parent, _, names in os.walk(folder):
        for name in names:
            path = os.path.join(parent, name)
            with contextlib.suppress(OSError):  # the solver may be removing the file just now
                if os.lstat(path).st_size > MAX_OUTPUT_BYTES:
                    os.unlink(path)
                    return (
                        f"the solver wrote more than the limit of {MAX_OUTPUT_MEGABYTES} MB to "
                        f"{name}"
                    )
    return None
