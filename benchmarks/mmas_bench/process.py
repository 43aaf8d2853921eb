"""Running one child process, so that it can neither hang the harness nor outlive it."""

import contextlib
import ctypes
import os
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from mmas_bench.runs import RunFailedError
from mmas_core import Instance
from mmas_core.instances.tsplib import write_instance
from mmas_core.machine import ALLOWED_CPUS

INSTANCE_FILE = "instance.tsp"
_MAX_OUTPUT_BYTES = 64 << 20
_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


@dataclass(frozen=True)
class Job:
    """A command, to be run in a folder that holds INSTANCE_FILE."""

    command: Sequence[str]
    environment: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Output:
    text: str
    wall_seconds: float


@contextlib.contextmanager
def workspace(instance: Instance) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="mmas-bench-") as folder:
        write_instance(instance, Path(folder, INSTANCE_FILE))
        yield Path(folder)


def run_job(job: Job, instance: Instance, timeout: float) -> Output:
    """Raises RunFailedError unless the command ends well within `timeout` seconds."""
    # Files, since a pipe would wake this process in the middle of the child's timing.
    with (
        workspace(instance) as folder,
        tempfile.TemporaryFile() as output,
        tempfile.TemporaryFile() as errors,
    ):
        started = time.perf_counter()
        try:
            child = subprocess.Popen(
                job.command,
                cwd=folder,
                env=job.environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                start_new_session=True,
                preexec_fn=_prepare_child,
            )
        except OSError as error:
            raise RunFailedError(f"could not be started: {error.strerror}") from error
        status = _wait(child, timeout)
        wall_seconds = time.perf_counter() - started
        if status != 0 and wall_seconds >= timeout:
            raise RunFailedError(f"still running after {timeout:.3g} s, the study's timeout")
        if status != 0:
            last_words = _read(errors).strip().splitlines()[-1:]
            raise RunFailedError(": ".join([describe_status(status), *last_words])[:300])
        return Output(_read(output), wall_seconds)


def describe_status(status: int) -> str:
    if status < 0:
        return f"killed by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def _wait(child: subprocess.Popen[bytes], timeout: float) -> int:
    # Popen.wait(timeout) polls, which would blur the wall time.
    watchdog = threading.Timer(timeout, _kill_group, [child.pid])
    try:
        watchdog.start()
        return child.wait()
    finally:
        watchdog.cancel()
        _kill_group(child.pid)
        child.wait()


def _kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _prepare_child() -> None:
    hard_limit = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    if hard_limit == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_FSIZE, (_MAX_OUTPUT_BYTES, hard_limit))
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        # The user's OMP_PROC_BIND may have pinned this process, and a child would inherit that.
        os.sched_setaffinity(0, ALLOWED_CPUS)


def _read(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")
