"""Running one contender's command, timed or profiled, in a folder that holds INSTANCE_FILE."""

import contextlib
import os
import re
import resource
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from mmas_bench.contenders.job import (
    FUNCTION_BEGINS,
    INSTANCE_FILE,
    MAX_OUTPUT_BYTES,
    Job,
    Output,
    Printed,
    snapshot_files,
)
from mmas_bench.contenders.scratch import check_room, limiting_file_sizes
from mmas_bench.contenders.watcher import Watcher
from mmas_bench.records.run import RunFailedError
from mmas_core import Instance
from mmas_core.instances.tsplib import write_instance
from mmas_profiling.child import describe_status, guarded_child, kill_group
from mmas_profiling.interface import CounterSource, ProfilingError, Reading
from mmas_profiling.profiler import Profile, profile

_TAIL_LINES, _TAIL_CHARACTERS = 20, 2000
_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0e-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class StartedJob:
    job: Job
    child: subprocess.Popen[bytes]
    started: float
    folder: Path
    output: IO[bytes]
    errors: IO[bytes]

    def has_begun(self) -> bool:
        """Whether it has said that its set-up is over."""
        printed = os.pread(self.output.fileno(), MAX_OUTPUT_BYTES >> 10, 0)
        return os.fsencode(self.job.start_after or "") in printed

    def finish(self, seconds: float, timeout: float) -> Output:
        """After it has run for `seconds`. Raises RunFailedError unless it has ended well."""
        status = self.child.poll()
        if status is None:
            kill_group(self.child)
        if status == 0:
            return _output(self.job, self.folder, self.output, self.errors, seconds)
        printed, errors = text_in(self.output), text_in(self.errors)
        if status is None or seconds >= timeout:
            raise with_tails(_hung(timeout), printed, errors)
        raise _ended_badly(describe_status(status), printed, errors)


@contextlib.contextmanager
def started_job(
    job: Job, instance: Instance, pass_fds: Sequence[int] = (), prints_to: Sequence[int] = ()
) -> Iterator[StartedJob]:
    with _workspace(job, instance) as (folder, output, errors), contextlib.ExitStack() as stack:
        stdout, stderr = prints_to or (output.fileno(), errors.fileno())
        streams = {"stdin": subprocess.DEVNULL, "stdout": stdout, "stderr": stderr}
        try:
            child = stack.enter_context(
                guarded_child(
                    job.arguments,
                    job.environment,
                    scratch=folder,
                    cwd=folder,
                    pass_fds=pass_fds,
                    **streams,
                )
            )
        except OSError as error:
            raise RunFailedError(f"could not be started: {error.strerror}") from error
        started = time.perf_counter()
        if job.is_users_solver:
            stack.enter_context(limiting_file_sizes(child, folder, [output, errors]))
        else:
            with contextlib.suppress(OSError, ValueError):  # it has ended, or has a lower limit
                resource.prlimit(child.pid, resource.RLIMIT_FSIZE, (MAX_OUTPUT_BYTES,) * 2)
        yield StartedJob(job, child, started, folder, output, errors)


def run_job(job: Job, instance: Instance, timeout: float) -> Output:
    """Whole, with no break. Raises RunFailedError unless it ends well within `timeout` seconds."""
    if job.watch:
        return _watched(job, instance, timeout)
    with started_job(job, instance) as running:
        # Popen.wait(timeout) polls, which would blur the wall time.
        watchdog = threading.Timer(timeout, kill_group, [running.child])
        watchdog.start()
        try:
            running.child.wait()
        finally:
            watchdog.cancel()
        return running.finish(time.perf_counter() - running.started, timeout)


def _watched(job: Job, instance: Instance, timeout: float) -> Output:
    with Watcher(job) as watcher, started_job(job, instance, prints_to=watcher.ends) as running:
        output = watcher.follow(running.child, running.folder, running.started, timeout)
    if output is None:
        raise with_tails(_hung(timeout), *watcher.texts())
    if (status := running.child.returncode) and not output.was_stopped:
        raise _ended_badly(describe_status(status), output.text, output.errors.text)
    return output


def profile_job(
    job: Job, instance: Instance, timeout: float, sources: dict[str, CounterSource | Reading]
) -> tuple[Output, Profile]:
    with _workspace(job, instance) as (folder, output, errors):
        command = replace(job, folder=folder, timeout=timeout)
        started = time.perf_counter()
        try:
            found = profile(command, sources, output, errors)
        except ProfilingError as error:
            raise _ended_badly(str(error), text_in(output), text_in(errors)) from error
        return _output(job, folder, output, errors, time.perf_counter() - started), found


@contextlib.contextmanager
def _workspace(job: Job, instance: Instance) -> Iterator[tuple[Path, IO[bytes], IO[bytes]]]:
    # Files for the output, since a pipe would wake this process in the middle of a timing.
    with (
        tempfile.TemporaryDirectory(prefix="mmas-bench-", ignore_cleanup_errors=True) as folder,
        tempfile.TemporaryFile() as output,
        tempfile.TemporaryFile() as errors,
    ):
        write_instance(instance, Path(folder, INSTANCE_FILE))
        for name, text in job.files.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        try:
            yield Path(folder), output, errors
        except RunFailedError:
            check_room(Path(folder))
            raise
        # A run can end well and yet have had no room for its last tour.
        check_room(Path(folder))


def _output(job: Job, folder: Path, output: IO[bytes], errors: IO[bytes], seconds: float) -> Output:
    printed = Printed(text_in(output)), Printed(text_in(errors))
    return Output(*printed, seconds, snapshot_files(folder, job.output_files, 0))


def _hung(timeout: float) -> RunFailedError:
    return RunFailedError(f"still running after {timeout:.3g} s, the study's timeout")


def failure_from(cause: str, text: str) -> RunFailedError:
    """Return a failure whose reason ends with the last line of the text."""
    last_words = text.strip().splitlines()[-1:]
    return RunFailedError(": ".join([cause, *last_words])[:300])


def with_tails(failure: RunFailedError, printed: str, errors: str) -> RunFailedError:
    """Return the failure, with the end of the job's standard output and standard error."""
    failure.stdout_tail = _tail(printed)
    failure.stderr_tail = _tail(errors)
    return failure


def _ended_badly(cause: str, printed: str, errors: str) -> RunFailedError:
    """Some programs, such as GA-EAX, print their errors on standard output."""
    failure = failure_from(cause, _tail(errors) or _tail(printed))
    return with_tails(failure, printed, errors)


def _tail(text: str) -> str:
    """The last lines, without our own marker, or codes that would steer a reader's terminal."""
    end = text[-_TAIL_CHARACTERS:].replace(f"{FUNCTION_BEGINS}\n", "")
    plain = _TERMINAL_CODES.sub("", end).rstrip()
    return "\n".join(plain.splitlines()[-_TAIL_LINES:])


def text_in(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")
