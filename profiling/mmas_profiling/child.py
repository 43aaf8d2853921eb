"""A child process that leaves nothing behind, however this process ends."""

import contextlib
import os
import resource
import secrets
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import psutil

_TOKEN = "MMAS_BENCH_CHILD"
# Its input closes when this process dies, even by SIGKILL, which no handler of ours would see.
# It is given the token, which marks the descendants, and the folder to remove, if there is one.
_GUARD = """
read group; read never; kill -s KILL -- "-$group"
for file in $(grep -lsaE "(MMAS_BENCH_CHILD=|locks +)$0" /proc/[0-9]*/environ /proc/[0-9]*/limits)
do
    id=${file#/proc/}; kill -s KILL "${id%/*}"
done
[ -z "$1" ] || rm -rf -- "$1"
"""
# Linux does not enforce this limit. Descendants inherit it, even with a cleared environment.
_UNUSED_LIMIT = psutil.RLIMIT_LOCKS
_MOST_SWEEPS = 20


@contextlib.contextmanager
def guarded_child(
    command: Sequence[str],
    environment: Mapping[str, str] | None,
    scratch: Path | None = None,
    **options: Any,  # noqa: ANN401
) -> Iterator[subprocess.Popen[bytes]]:
    """Start a child. On leaving, the child and all that it started are ended.

    If this process dies instead, they are ended too, and the folder `scratch` is removed.
    """
    token = secrets.randbits(61) | 1 << 61
    marked = {**(os.environ if environment is None else environment), _TOKEN: str(token)}
    with subprocess.Popen(
        ["/bin/sh", "-c", _GUARD, str(token), scratch or ""],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as guard:
        try:
            with subprocess.Popen(command, env=marked, start_new_session=True, **options) as child:
                try:
                    with contextlib.suppress(OSError, ValueError):
                        resource.prlimit(child.pid, _UNUSED_LIMIT, (token, token))
                    assert guard.stdin
                    os.write(guard.stdin.fileno(), f"{child.pid}\n".encode())
                    yield child
                finally:
                    kill_group(child)
                    _kill_marked(token)
        finally:
            guard.kill()


def kill_group(child: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)


def describe_status(status: int) -> str:
    if status < 0:
        return f"killed by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def _kill_marked(token: int) -> None:
    """Descendants that left the process group still carry the token."""
    killed: set[int] = set()
    for _ in range(_MOST_SWEEPS):  # one may start another meanwhile
        before = len(killed)
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.pid not in killed and _carries(process, token):
                    process.kill()
                    killed.add(process.pid)
        if len(killed) == before:
            return


def _carries(process: psutil.Process, token: int) -> bool:
    return process.rlimit(_UNUSED_LIMIT)[1] == token or process.environ().get(_TOKEN) == str(token)
