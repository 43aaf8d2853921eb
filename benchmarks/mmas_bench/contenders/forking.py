"""This module starts a worker in milliseconds, by having a `fork_server` fork it.

The harness must be the worker's parent, to wait for it and to see it stop. So the server orphans
the worker, and for that moment the harness is a "subreaper", which adopts orphaned descendants.
"""

import contextlib
import ctypes
import json
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

from mmas_bench.contenders import fork_server
from mmas_bench.contenders.fork_server import MOST_MESSAGE_BYTES, ORPHANED, READY, ForkRequest
from mmas_bench.contenders.job import Job

_PR_SET_CHILD_SUBREAPER = 36
_IMPORT_SECONDS = 120
_FORK_SECONDS = 30
_WAIT_POLL_SECONDS = 0.0005


class ForkedChild:
    """A forked worker, with the members of `subprocess.Popen` that the harness uses."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self.returncode: int | None = None
        self._reaping = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.wait()

    def poll(self) -> int | None:
        """Return the exit status, which is negative for a signal, or None if it still runs."""
        with self._reaping:
            if self.returncode is None:
                ended_pid, status = os.waitpid(self.pid, os.WNOHANG)
                if ended_pid:
                    self.returncode = os.waitstatus_to_exitcode(status)
            return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        """Return the exit status once there is one, or raise TimeoutExpired after `timeout` s."""
        started = time.monotonic()
        while True:
            status = self.poll()
            if status is not None:
                return status
            if timeout is None:
                with contextlib.suppress(ChildProcessError):  # another thread has just reaped it
                    os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOWAIT)
            elif time.monotonic() - started > timeout:
                raise subprocess.TimeoutExpired("a forked worker", timeout)
            else:
                time.sleep(_WAIT_POLL_SECONDS)


class _ForkServer:
    """A running `fork_server`. It ends when this process closes the connection, or dies."""

    def __init__(self, module: str, environment: Mapping[str, str] | None) -> None:
        self._connection, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            # -P keeps the current folder off the import path. Each worker puts its own there.
            command = [sys.executable, "-P", "-m", fork_server.__name__]
            self._process = subprocess.Popen(
                [*command, str(theirs.fileno()), module],
                env=environment,
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )

    def prepare(self, libraries: Sequence[str]) -> bool:
        """Have the server import the libraries. Return whether it can then fork safely."""
        self._connection.settimeout(_IMPORT_SECONDS)
        try:
            self._connection.send(json.dumps(libraries).encode())
            return self._connection.recv(MOST_MESSAGE_BYTES) == READY
        except OSError:
            return False

    def fork(self, request: ForkRequest, descriptors: Sequence[int]) -> ForkedChild:
        """Start a worker as a child of this process. Raise OSError if the server has ended."""
        self._connection.settimeout(_FORK_SECONDS)
        with _adopting_orphans():
            socket.send_fds(self._connection, [json.dumps(request).encode()], descriptors)
            # The worker sends its id, and the server sends ORPHANED, in either order.
            answers = {self._connection.recv(MOST_MESSAGE_BYTES) for _ in range(2)}
        if b"" in answers:
            raise ConnectionError("the process that starts the workers has ended")
        (pid,) = answers - {ORPHANED}
        return ForkedChild(int(pid))

    def close(self) -> None:
        """End the server."""
        self._connection.close()
        self._process.kill()
        self._process.wait()


# There is a server for each environment, since OpenMP reads its variables as it is loaded.
_servers: dict[Hashable, _ForkServer] = {}
_servers_lock = threading.Lock()


def fork_worker(
    job: Job, folder: Path, descriptors: Sequence[int], variables: dict[str, str]
) -> ForkedChild:
    """Start a job whose command is `python -m MODULE ARGUMENT`, or raise OSError.

    The first two `descriptors` become its output streams, and it keeps the others open.
    `variables` are added to its environment.
    """
    *_, module, argument = job.arguments
    libraries = job.forks_after_importing or ()
    key = module, libraries, frozenset((job.environment or {}).items())
    request = ForkRequest(argument, str(folder), variables)
    with _servers_lock:
        if key in _servers:
            try:
                return _servers[key].fork(request, descriptors)
            except OSError:  # it was idle for too long, or a solver killed it
                _servers.pop(key).close()
        _servers[key] = _started_server(module, job.environment, libraries)
        return _servers[key].fork(request, descriptors)


def close_fork_servers() -> None:
    """End all the servers that this process has started."""
    with _servers_lock:
        while _servers:
            _, server = _servers.popitem()
            server.close()


def _started_server(
    module: str, environment: Mapping[str, str] | None, libraries: Sequence[str]
) -> _ForkServer:
    """Return a server that has imported the libraries, or none of them if that is not safe."""
    for imported in (libraries, ()):
        server = _ForkServer(module, environment)
        if server.prepare(imported):
            return server
        server.close()
    raise ConnectionError("the process that starts the workers failed")


@contextlib.contextmanager
def _adopting_orphans() -> Iterator[None]:
    """Make this process a subreaper within the block."""
    prctl = ctypes.CDLL(None, use_errno=True).prctl
    if prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1)) != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    try:
        yield
    finally:
        prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(0))
