"""This module starts a child process that leaves nothing behind, however this process ends.

The child gets a process group of its own, so that one signal ends it and most of its descendants.
A descendant may leave that group, so the child is also marked with a random token, which all its
descendants inherit. The token is put in an environment variable. Because a program may clear its
environment, it is also the value of the limit RLIMIT_LOCKS, which Linux ignores but passes on.
"""

import contextlib
import os
import resource
import secrets
import signal
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar

import psutil

_TOKEN_VARIABLE = "MMAS_BENCH_CHILD"
# Linux does not enforce this limit. Descendants inherit it, even with a cleared environment.
_TOKEN_LIMIT = psutil.RLIMIT_LOCKS
_TOKEN_RANDOM_BITS = 61
_MOST_SWEEPS = 20

# The guard is a shell that cleans up if this process dies. Its arguments are the token ($0) and
# the folder to remove, if there is one ($1). It reads the child's process group from its input,
# and then waits for that input to close. The input closes when this process dies, even by SIGKILL,
# which no signal handler would see. The guard then kills the group, kills every process whose
# environment or limits (the line "Max file locks") hold the token, and removes the folder.
_GUARD_SCRIPT = """
read group; read until_closed; kill -s KILL -- "-$group"
for file in $(grep -lsaE "(MMAS_BENCH_CHILD=|locks +)$0" /proc/[0-9]*/environ /proc/[0-9]*/limits)
do
    id=${file#/proc/}; kill -s KILL "${id%/*}"
done
[ -z "$1" ] || rm -rf -- "$1"
"""


class ChildProcess(Protocol):
    """A child that leads a process group. `subprocess.Popen` has these members."""

    pid: int
    returncode: Any  # the exit status, or None while the child runs

    def poll(self) -> int | None:
        """Return the exit status, or None if the child still runs."""

    def wait(self, timeout: float | None = None) -> int:
        """Return the exit status once there is one, or raise `subprocess.TimeoutExpired`."""


_Child = TypeVar("_Child", bound=ChildProcess)


def guarded_child(
    command: Sequence[str],
    environment: Mapping[str, str] | None,
    scratch: Path | None = None,
    **options: Any,  # noqa: ANN401
) -> contextlib.AbstractContextManager[subprocess.Popen[bytes]]:
    """Start a command under `guarded`.

    An `environment` of None stands for this process's. `options` are passed to `subprocess.Popen`.
    """

    def start(marker: dict[str, str]) -> subprocess.Popen[bytes]:
        marked_environment = {**(os.environ if environment is None else environment), **marker}
        return subprocess.Popen(command, env=marked_environment, start_new_session=True, **options)

    return guarded(start, scratch)


@contextlib.contextmanager
def guarded(
    start: Callable[[dict[str, str]], contextlib.AbstractContextManager[_Child]],
    scratch: Path | None = None,
) -> Iterator[_Child]:
    """Start a child and yield it. On leaving, end the child and every process that it started.

    If this process dies instead, they are ended too, and the folder `scratch` is removed. `start`
    starts the child in a new session, with the variables that it is given in its environment.
    """
    token = _new_token()
    earlier_pids = set(psutil.pids())
    with _running_guard(token, scratch) as guard, start({_TOKEN_VARIABLE: str(token)}) as child:
        try:
            with contextlib.suppress(OSError, ValueError):
                resource.prlimit(child.pid, _TOKEN_LIMIT, (token, token))
            assert guard.stdin
            os.write(guard.stdin.fileno(), f"{child.pid}\n".encode())
            yield child
        finally:
            kill_group(child)
            _kill_marked_processes(token, earlier_pids)


def kill_group(child: ChildProcess) -> None:
    """Kill the process group that the child leads, if any of it is left."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)


def describe_status(status: int) -> str:
    """Return how a process ended, in words. A negative status is a signal, as in `subprocess`."""
    if status < 0:
        return f"killed by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def _new_token() -> int:
    """Return a random token of fixed length, so that the guard's grep matches no longer token."""
    leading_bit = 1 << _TOKEN_RANDOM_BITS
    return leading_bit | secrets.randbits(_TOKEN_RANDOM_BITS)


@contextlib.contextmanager
def _running_guard(token: int, scratch: Path | None) -> Iterator[subprocess.Popen[bytes]]:
    """Start the guard and yield it. On leaving, kill it before its input closes."""
    with subprocess.Popen(
        ["/bin/sh", "-c", _GUARD_SCRIPT, str(token), scratch or ""],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as guard:
        try:
            yield guard
        finally:
            guard.kill()


def _kill_marked_processes(token: int, earlier_pids: set[int]) -> None:
    """Kill every process that has the token, which includes those that left the process group."""
    killed: set[int] = set()
    # A marked process may start another during a sweep, so sweep until one finds nothing new.
    for _ in range(_MOST_SWEEPS):
        killed_before = len(killed)
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.pid not in killed and _has_token(process, token, earlier_pids):
                    process.kill()
                    killed.add(process.pid)
        if len(killed) == killed_before:
            return


def _has_token(process: psutil.Process, token: int, earlier_pids: set[int]) -> bool:
    _, hard_limit = process.rlimit(_TOKEN_LIMIT)
    if hard_limit == token:
        return True
    # Reading the environment of each of a host's hundreds of processes would outlast a short run.
    is_new = process.pid not in earlier_pids
    return is_new and process.environ().get(_TOKEN_VARIABLE) == str(token)
