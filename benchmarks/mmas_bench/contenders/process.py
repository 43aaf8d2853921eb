"""Running one contender's command, timed or profiled, in a folder that holds INSTANCE_FILE."""

import contextlib
import errno
import os
import resource
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from mmas_bench.records.run import RunFailedError
from mmas_core import Instance
from mmas_core.instances.tsplib import write_instance
from mmas_profiling.child import describe_status, guarded_child, kill_group
from mmas_profiling.execution import Command
from mmas_profiling.interface import ProfilingError, Reading, Source
from mmas_profiling.profiler import profile

INSTANCE_FILE = "instance.tsp"
_MAX_OUTPUT_BYTES = 64 << 20
_FULL_BELOW_BYTES = 1 << 20


@dataclass(frozen=True)
class Output:
    text: str
    errors: str
    wall_seconds: float


@dataclass(frozen=True)
class StartedJob:
    job: Command
    child: subprocess.Popen[bytes]
    started: float
    folder: Path
    output: IO[bytes]
    errors: IO[bytes]

    def has_begun(self) -> bool:
        """Whether it has said that its set-up is over."""
        printed = os.pread(self.output.fileno(), _MAX_OUTPUT_BYTES >> 10, 0)
        return os.fsencode(self.job.start_after or "") in printed

    def finish(self, seconds: float, timeout: float) -> Output:
        """After it has run for `seconds`. Raises RunFailedError unless it has ended well."""
        status = self.child.poll()
        if status is None:
            kill_group(self.child)
        if status is None or (status != 0 and seconds >= timeout):
            raise RunFailedError(f"still running after {timeout:.3g} s, the study's timeout")
        if status != 0:
            raise failure_from(describe_status(status), self.errors)
        return Output(_read(self.output), _read(self.errors), seconds)


@contextlib.contextmanager
def started_job(
    job: Command, instance: Instance, pass_fds: Sequence[int] = ()
) -> Iterator[StartedJob]:
    with _workspace(instance) as (folder, output, errors), contextlib.ExitStack() as stack:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": errors}
        try:
            child = stack.enter_context(
                guarded_child(
                    job.arguments, job.environment, cwd=folder, pass_fds=pass_fds, **streams
                )
            )
        except OSError as error:
            raise RunFailedError(f"could not be started: {error.strerror}") from error
        started = time.perf_counter()
        with contextlib.suppress(OSError, ValueError):  # it has ended, or has a lower limit
            resource.prlimit(child.pid, resource.RLIMIT_FSIZE, (_MAX_OUTPUT_BYTES,) * 2)
        yield StartedJob(job, child, started, folder, output, errors)


def run_job(job: Command, instance: Instance, timeout: float) -> Output:
    """Whole, with no break. Raises RunFailedError unless it ends well within `timeout` seconds."""
    with started_job(job, instance) as running:
        # Popen.wait(timeout) polls, which would blur the wall time.
        watchdog = threading.Timer(timeout, kill_group, [running.child])
        watchdog.start()
        try:
            running.child.wait()
        finally:
            watchdog.cancel()
        return running.finish(time.perf_counter() - running.started, timeout)


def profile_job(
    job: Command, instance: Instance, timeout: float, sources: dict[str, Source | Reading]
) -> tuple[Output, dict[str, Reading]]:
    with _workspace(instance) as (folder, output, errors):
        command = replace(job, folder=folder, timeout=timeout)
        started = time.perf_counter()
        try:
            readings = profile(command, sources, output, errors)
        except ProfilingError as error:
            raise failure_from(str(error), errors) from error
        return Output(_read(output), _read(errors), time.perf_counter() - started), readings


def check_scratch_space() -> None:
    """A run that failed on a full disk is not the contender's fault, and must be done again."""
    if shutil.disk_usage(folder := tempfile.gettempdir()).free < _FULL_BELOW_BYTES:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), folder)


@contextlib.contextmanager
def _workspace(instance: Instance) -> Iterator[tuple[Path, IO[bytes], IO[bytes]]]:
    # Files for the output, since a pipe would wake this process in the middle of a timing.
    with (
        tempfile.TemporaryDirectory(prefix="mmas-bench-") as folder,
        tempfile.TemporaryFile() as output,
        tempfile.TemporaryFile() as errors,
    ):
        write_instance(instance, Path(folder, INSTANCE_FILE))
        yield Path(folder), output, errors


def failure_from(cause: str, errors: IO[bytes]) -> RunFailedError:
    last_words = _read(errors).strip().splitlines()[-1:]
    return RunFailedError(": ".join([cause, *last_words])[:300])


def _read(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")
