"""The process from which the runs on a set are forked: `python -m ...fork_server SOCKET MODULE`.

Starting Python and importing numpy takes longer than solving a small instance. This process does
both once. It never runs a solver itself, so each run still starts from a clean state, and a run
that crashes or hangs harms no other.

SOCKET is the file descriptor of its connection to the harness, and MODULE is a worker's module.
`forking.py` is the harness's side of the conversation.
"""

import contextlib
import gc
import importlib
import json
import os
import socket
import sys
import traceback
from types import ModuleType
from typing import NamedTuple, NoReturn

from numpy import random as numpy_random

from mmas_core.machine import unpin

MOST_MESSAGE_BYTES = 1 << 17
READY = b"ready"
HAS_THREADS = b"has threads"  # a library started threads, which a forked process would lack
ORPHANED = b"orphaned"  # the new process has lost its parent, and so has passed to the harness

_MOST_DESCRIPTORS = 8
_IDLE_SECONDS = 120  # it ends after this long, since a cluster's worker is not told of the end
_STDOUT_DESCRIPTOR = 1
_STDERR_DESCRIPTOR = 2


class ForkRequest(NamedTuple):
    """One process to start. Its file descriptors come with it, first its two output streams."""

    argument: str  # the worker's only argument
    folder: str
    variables: dict[str, str]  # to add to the environment


def serve(connection: socket.socket, module_name: str) -> None:
    """Import the worker and the libraries that the first message lists, and then serve requests."""
    worker = importlib.import_module(module_name)
    _import_libraries(json.loads(connection.recv(MOST_MESSAGE_BYTES)))
    if len(os.listdir("/proc/self/task")) > 1:
        connection.send(HAS_THREADS)
        os._exit(0)
    gc.freeze()  # or else each process's garbage collector would copy all the shared pages
    connection.send(READY)

    while True:
        connection.settimeout(_IDLE_SECONDS)
        try:
            message, descriptors, _, _ = socket.recv_fds(
                connection, MOST_MESSAGE_BYTES, _MOST_DESCRIPTORS
            )
        except OSError:
            return
        if not message:
            return
        _fork_orphan(connection, worker, ForkRequest(*json.loads(message)), descriptors)
        for descriptor in descriptors:
            os.close(descriptor)


def _import_libraries(names: list[str]) -> None:
    """Import the libraries, which see all the cores, as they do when a worker imports them."""
    pinned_to = os.sched_getaffinity(0)
    unpin()
    for name in names:
        # The user's module imports it again in each run, and any error then fails that run.
        with contextlib.suppress(Exception):
            importlib.import_module(name)
    os.sched_setaffinity(0, pinned_to)
    sys.stdout.flush()
    sys.stderr.flush()


def _fork_orphan(
    connection: socket.socket, worker: ModuleType, request: ForkRequest, descriptors: list[int]
) -> None:
    """Start the run as the child of a process that ends at once, so that the harness adopts it."""
    go_between = os.fork()
    if go_between == 0:
        if os.fork() == 0:
            _become_worker(connection, worker, request, descriptors)
        os._exit(0)
    os.waitpid(go_between, 0)
    connection.send(ORPHANED)


def _become_worker(
    connection: socket.socket, worker: ModuleType, request: ForkRequest, descriptors: list[int]
) -> NoReturn:
    """Put this process into the state of a newly started worker, and run the worker."""
    status = 1
    try:
        os.setsid()
        connection.send(str(os.getpid()).encode())
        connection.close()
        stdout, stderr, *_ = descriptors
        os.dup2(stdout, _STDOUT_DESCRIPTOR)
        os.dup2(stderr, _STDERR_DESCRIPTOR)
        os.close(stdout)
        os.close(stderr)
        os.chdir(request.folder)
        os.environ.update(request.variables)
        _reseed_global_generators()
        worker.main(request.argument)
        status = 0
    except SystemExit as error:  # the worker's way to fail with a message
        print(error.code, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)


def _reseed_global_generators() -> None:
    """Give each run its own random numbers. Python's `random` reseeds itself after a fork."""
    numpy_random.seed()
    torch = sys.modules.get("torch")
    if torch is not None:
        torch.default_generator.seed()


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2])
