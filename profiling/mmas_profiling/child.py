"""A child process that leaves nothing behind, however this process ends."""

import contextlib
import os
import signal
import subprocess
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import psutil

_TOKEN = "MMAS_BENCH_CHILD"
# Its input closes when this process dies, even by SIGKILL, which no handler of ours would see.
_GUARD = 'read group; read never; kill -s KILL -- "-$group"'


@contextlib.contextmanager
def guarded_child(
    command: Sequence[str],
    environment: Mapping[str, str] | None,
    **options: Any,  # noqa: ANN401
) -> Iterator[subprocess.Popen[bytes]]:
    """On leaving, the child and all that it started are ended."""
    token = uuid.uuid4().hex
    marked = {**(os.environ if environment is None else environment), _TOKEN: token}
    with subprocess.Popen(
        ["/bin/sh", "-c", _GUARD],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as guard:
        try:
            with subprocess.Popen(command, env=marked, start_new_session=True, **options) as child:
                try:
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


def _kill_marked(token: str) -> None:
    """Descendants that left the process group still carry the token in their environment."""
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.environ().get(_TOKEN) == token:
                process.kill()
