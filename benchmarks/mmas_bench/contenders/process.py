"""This module runs a contender's job in a temporary folder, either to time it or to profile it."""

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
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from mmas_bench.contenders.forking import fork_worker
from mmas_bench.contenders.job import (
    FUNCTION_BEGINS,
    INSTANCE_FILE,
    MAX_OUTPUT_BYTES,
    Job,
    Output,
    PrintedText,
    snapshot_files,
)
from mmas_bench.contenders.scratch import check_room, limiting_file_sizes
from mmas_bench.contenders.watcher import Watcher
from mmas_bench.records.run import RunFailedError
from mmas_core import Instance
from mmas_core.instances.tsplib import write_instance
from mmas_profiling.child import ChildProcess, describe_status, guarded, guarded_child, kill_group
from mmas_profiling.interface import CounterSource, ProfilingError, Reading
from mmas_profiling.profiler import Profile, profile

_SET_UP_TEXT_BYTES = 1 << 16  # how much of a job's output is searched for the end of its set-up
_MOST_REASON_CHARACTERS = 300
_MOST_TAIL_LINES = 20
_MOST_TAIL_CHARACTERS = 2000
# This matches an ANSI escape sequence, such as one for a colour, or a control character that is
# not white space.
_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0e-\x1f\x7f-\x9f]")


class JobFiles(NamedTuple):
    """A job's temporary folder, and the files that take what it prints.

    They are files because a pipe would wake the harness in the middle of a timing.
    """

    folder: Path
    stdout: IO[bytes]
    stderr: IO[bytes]


@dataclass(frozen=True)
class StartedJob:
    """A job whose process has been started."""

    job: Job
    child: ChildProcess
    started: float  # a reading of `time.perf_counter`
    files: JobFiles

    @property
    def folder(self) -> Path:
        """The temporary folder in which the job runs."""
        return self.files.folder

    def has_finished_set_up(self) -> bool:
        """Return whether the job has printed the text that marks the end of its set-up."""
        printed = os.pread(self.files.stdout.fileno(), _SET_UP_TEXT_BYTES, 0)
        return os.fsencode(self.job.start_after or "") in printed

    def finish(self, seconds: float, timeout: float) -> Output:
        """Return the output of the job, which has run for `seconds`.

        Raises RunFailedError unless it has exited with status 0. If it still runs, it is killed.
        """
        status = self.child.poll()
        if status == 0:
            return _read_output(self.job, self.files, seconds)
        if status is None:
            kill_group(self.child)
        stdout = text_in(self.files.stdout)
        stderr = text_in(self.files.stderr)
        if status is None or seconds >= timeout:
            raise _timeout_failure(timeout, stdout, stderr)
        raise _exit_failure(describe_status(status), stdout, stderr)


@contextlib.contextmanager
def started_job(
    job: Job, instance: Instance, pass_fds: Sequence[int] = (), watcher: Watcher | None = None
) -> Iterator[StartedJob]:
    """Start a job and yield it. On leaving, end all its processes and remove its folder.

    The job inherits the file descriptors `pass_fds`. It prints to the watcher if one is given, and
    otherwise to files.
    """
    with _job_files(job, instance) as files, contextlib.ExitStack() as stack:
        stdout = watcher.stdout_descriptor if watcher else files.stdout.fileno()
        stderr = watcher.stderr_descriptor if watcher else files.stderr.fileno()
        try:
            child = stack.enter_context(_guarded_job(job, files.folder, stdout, stderr, pass_fds))
        except OSError as error:
            cause = error.strerror or error
            raise RunFailedError(f"the program could not be started: {cause}") from error
        started = time.perf_counter()
        if job.is_users_solver:
            streams = [files.stdout, files.stderr]
            stack.enter_context(limiting_file_sizes(child, files.folder, streams))
        else:
            _set_file_size_limit(child)
        yield StartedJob(job, child, started, files)


def _guarded_job(
    job: Job, folder: Path, stdout: int, stderr: int, pass_fds: Sequence[int]
) -> contextlib.AbstractContextManager[ChildProcess]:
    """Return a context that starts the job's process in the folder, and at last ends it."""
    if job.forks_after_importing is not None:
        return guarded(partial(fork_worker, job, folder, [stdout, stderr, *pass_fds]), folder)
    return guarded_child(
        job.arguments,
        job.environment,
        scratch=folder,
        cwd=folder,
        pass_fds=pass_fds,
        stdin=subprocess.DEVNULL,
        stdout=stdout,
        stderr=stderr,
    )


def _set_file_size_limit(child: ChildProcess) -> None:
    # The call fails if the child has ended already, or has a lower limit.
    with contextlib.suppress(OSError, ValueError):
        resource.prlimit(child.pid, resource.RLIMIT_FSIZE, (MAX_OUTPUT_BYTES, MAX_OUTPUT_BYTES))


def run_job(job: Job, instance: Instance, timeout: float) -> Output:
    """Run a job from start to end with no pause, and return its output.

    Raises RunFailedError if the job fails, or still runs after `timeout` seconds.
    """
    if job.watch:
        return _run_watched(job, instance, timeout)
    with started_job(job, instance) as running:
        # Popen.wait(timeout) polls, which would blur the wall time.
        watchdog = threading.Timer(timeout, kill_group, [running.child])
        watchdog.start()
        try:
            running.child.wait()
        finally:
            watchdog.cancel()
        return running.finish(time.perf_counter() - running.started, timeout)


def _run_watched(job: Job, instance: Instance, timeout: float) -> Output:
    """Run a job that has a watch. Its exit status does not matter if the watcher stopped it."""
    with Watcher(job) as watcher, started_job(job, instance, watcher=watcher) as running:
        output = watcher.follow(running.child, running.folder, running.started, timeout)
    if output is None:
        raise _timeout_failure(timeout, watcher.stdout_text, watcher.stderr_text)
    status = running.child.returncode
    if status != 0 and not output.was_stopped:
        raise _exit_failure(describe_status(status), output.text, output.errors.text)
    return output


def profile_job(
    job: Job, instance: Instance, timeout: float, sources: dict[str, CounterSource | Reading]
) -> tuple[Output, Profile]:
    """Run a job under the profiler, and return its output and its profile.

    Raises RunFailedError if the job or the profiler fails.
    """
    with _job_files(job, instance) as files:
        command = replace(job, folder=files.folder, timeout=timeout)
        started = time.perf_counter()
        try:
            job_profile = profile(command, sources, files.stdout, files.stderr)
        except ProfilingError as error:
            raise _exit_failure(str(error), text_in(files.stdout), text_in(files.stderr)) from error
        return _read_output(job, files, time.perf_counter() - started), job_profile


@contextlib.contextmanager
def _job_files(job: Job, instance: Instance) -> Iterator[JobFiles]:
    """Yield a job's temporary files, with the instance and the job's own files in the folder.

    On leaving, raise RunDisturbedError if the folder is full, since the job is then not to blame.
    """
    with (
        tempfile.TemporaryDirectory(prefix="mmas-bench-", ignore_cleanup_errors=True) as path,
        tempfile.TemporaryFile() as stdout,
        tempfile.TemporaryFile() as stderr,
    ):
        folder = Path(path)
        write_instance(instance, folder / INSTANCE_FILE, writes_inf=job.reads_inf)
        for name, text in job.files.items():
            (folder / name).write_text(text, encoding="utf-8")
        try:
            yield JobFiles(folder, stdout, stderr)
        except RunFailedError:
            check_room(folder)
            raise
        # A run can end well and yet have had no room for its last tour.
        check_room(folder)


def _read_output(job: Job, files: JobFiles, wall_seconds: float) -> Output:
    """Return the output of a job that has ended, and was not watched."""
    return Output(
        printed=PrintedText(text_in(files.stdout)),
        errors=PrintedText(text_in(files.stderr)),
        wall_seconds=wall_seconds,
        snapshots=snapshot_files(files.folder, job.output_files, seconds=0),
    )


def text_in(file: IO[bytes]) -> str:
    """Return the whole text of a file that a process has printed to."""
    file.seek(0)
    return file.read().decode(errors="replace")


def failure_from(cause: str, text: str) -> RunFailedError:
    """Return a failure whose reason is the cause, followed by the last line of the text."""
    reason = cause
    lines = text.strip().splitlines()
    if lines:
        reason += f": {lines[-1]}"
    return RunFailedError(reason[:_MOST_REASON_CHARACTERS])


def with_tails(failure: RunFailedError, stdout: str, stderr: str) -> RunFailedError:
    """Add the end of a job's standard output and standard error to the failure, and return it."""
    failure.stdout_tail = _tail(stdout)
    failure.stderr_tail = _tail(stderr)
    return failure


def _timeout_failure(timeout: float, stdout: str, stderr: str) -> RunFailedError:
    failure = RunFailedError(
        f"still running after {timeout:.3g} s, so it was stopped. If it needs longer, raise the "
        "study's `timeout`"
    )
    return with_tails(failure, stdout, stderr)


def _exit_failure(cause: str, stdout: str, stderr: str) -> RunFailedError:
    """Return the failure of a job that ended with an error, quoting the job's last line.

    Some programs, such as GA-EAX, print their errors on standard output. So that is quoted if
    standard error is empty.
    """
    failure = failure_from(cause, _tail(stderr) or _tail(stdout))
    return with_tails(failure, stdout, stderr)


def _tail(text: str) -> str:
    """Return the last lines, without the harness's marker or codes that would steer a terminal."""
    end = text[-_MOST_TAIL_CHARACTERS:].replace(f"{FUNCTION_BEGINS}\n", "")
    plain = _TERMINAL_CODES.sub("", end).rstrip()
    return "\n".join(plain.splitlines()[-_MOST_TAIL_LINES:])
