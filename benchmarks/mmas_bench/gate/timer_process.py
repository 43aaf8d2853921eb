"""This module starts the script `timer.py` on one build, and sends it requests."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import msgspec
import numpy as np

from mmas_bench.contenders.environment import fixed_environment
from mmas_bench.contenders.process import failure_from, text_in
from mmas_bench.measure.turns import freeze, resume_until_readable
from mmas_bench.records.run import Run, RunFailedError
from mmas_bench.records.settings import SETTINGS
from mmas_core.parameters import DEPOSIT_FIRST, Parameters
from mmas_profiling.child import describe_status, guarded_child

_TIMER_SCRIPT = Path(__file__).with_name("timer.py")

Request = dict[str, object]


class TimerAnswer(msgspec.Struct, frozen=True):
    """The timer's answer: `lacks` after setting up a colony, and the other fields after a run."""

    lacks: tuple[str, ...] = ()  # the features that the colony needs and the build does not have
    seconds: float = 0
    cpu_seconds: float = 0  # of the main thread
    queued_seconds: float = 0  # the longest that one thread waited for a core
    share_in_runs: float = 1
    length: int = 0
    tour: list[int] | None = None


class FeatureMissingError(Exception):
    """A build lacks a kernel, setting or method that the run needs. `side` is BASE or NEW."""

    def __init__(self, side: int, feature: str) -> None:
        super().__init__(side, feature)
        self.side = side
        self.feature = feature


class TimerFailedError(Exception):
    """A build's run failed, so its timer process must not be used again. `side` is BASE or NEW."""

    def __init__(self, side: int, failure: RunFailedError) -> None:
        super().__init__(side, failure)
        self.side = side
        self.failure = failure


class TimerProcess:
    """A running timer. It is frozen between requests, so that it takes no time from the other."""

    def __init__(self, process: subprocess.Popen[bytes], stderr: IO[bytes]) -> None:
        self._process = process
        self._stderr = stderr

    @property
    def pid(self) -> int:
        """The id of the process."""
        return self._process.pid

    def ask(
        self,
        request: Request,
        timeout: float,
        meanwhile: contextlib.AbstractContextManager[object] | None = None,
    ) -> TimerAnswer:
        """Send one of the requests that `timer.py` describes, and return the answer.

        `meanwhile` is a context that is entered while the timer works. Raises RunFailedError if
        the timer ends, or gives no readable answer in `timeout` seconds.
        """
        process = self._process
        assert process.stdin
        assert process.stdout
        with contextlib.suppress(BrokenPipeError):  # a timer that has ended is reported below
            process.stdin.write(json.dumps(request).encode() + b"\n")
            process.stdin.flush()
        with meanwhile or contextlib.nullcontext():
            has_answered = resume_until_readable(process, process.stdout.fileno(), timeout)
        if not has_answered:
            raise failure_from(f"no answer in {timeout:.3g} s", text_in(self._stderr))
        line = process.stdout.readline()
        if not line:
            raise failure_from(describe_status(process.wait()), text_in(self._stderr))
        freeze(process)
        return decode_answer(line)


def decode_answer(line: bytes) -> TimerAnswer:
    """Return the answer in a line of the timer's output. Raise RunFailedError if there is none."""
    try:
        return msgspec.json.decode(line, type=TimerAnswer)
    except msgspec.DecodeError as error:
        raise RunFailedError("the kernel printed something in place of its result") from error


def set_up_request(run: Run, instance_file: Path) -> Request:
    """Return the request that sets up a colony for the run.

    A setting's default is what the kernels did before the setting existed. So a build need not know
    a setting that has its default value. `order` is the exception, as its default varies by kernel.
    """
    arguments = run.settings.kernel_arguments()
    earlier_values = {name: getattr(Parameters, name) for name in SETTINGS}
    earlier_values["order"] = DEPOSIT_FIRST
    return {
        "file": str(instance_file),
        "rule": run.instance.rule,
        "settings": arguments,
        "optional": [name for name in SETTINGS if arguments[name] == earlier_values[name]],
    }


def timer_command() -> list[str]:
    """Return the command that starts the timer."""
    # -S leaves out the module `site`, through which an editable install of this project would be
    # imported ahead of the build. -P keeps the script's own folder off the path.
    return [sys.executable, "-S", "-P", str(_TIMER_SCRIPT)]


def timer_environment(build_folder: Path, threads: int) -> dict[str, str]:
    """Return the environment in which the timer finds numpy, and the build in this folder."""
    site_packages = Path(np.__file__).parent.parent
    return fixed_environment(threads) | {"PYTHONPATH": f"{build_folder}{os.pathsep}{site_packages}"}


@contextlib.contextmanager
def started_timer(
    build_folder: Path, threads: int, *, may_spin: bool = True
) -> Iterator[TimerProcess]:
    """Start a timer on the build that is installed in a folder, and yield it. End it on leaving.

    Without `may_spin`, a thread that waits for another sleeps.
    """
    environment = timer_environment(build_folder, threads)
    if not may_spin:
        environment["OMP_WAIT_POLICY"] = "passive"
    with (
        tempfile.TemporaryFile() as stderr,
        contextlib.suppress(BrokenPipeError),  # from closing the input of a timer that crashed
        guarded_child(
            timer_command(),
            environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
        ) as process,
    ):
        yield TimerProcess(process, stderr)
