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
from mmas_bench.records.run import RunFailedError
from mmas_profiling.child import describe_status, guarded_child

_TIMER_SCRIPT = Path(__file__).with_name("timer.py")


class TimerAnswer(msgspec.Struct, frozen=True):
    """The timer's answer: `lacks` after setting up a colony, and the other fields after a run."""

    lacks: tuple[str, ...] = ()  # the features that the colony needs and the build does not have
    seconds: float = 0
    length: int = 0
    tour: list[int] | None = None


class TimerProcess:
    """A running timer. It is frozen between requests, so that it takes no time from the other."""

    def __init__(self, process: subprocess.Popen[bytes], stderr: IO[bytes]) -> None:
        self._process = process
        self._stderr = stderr

    def ask(self, request: dict[str, object], timeout: float) -> TimerAnswer:
        """Send one of the requests that `timer.py` describes, and return the answer.

        Raises RunFailedError if the timer ends, or gives no readable answer in `timeout` seconds.
        """
        process = self._process
        assert process.stdin
        assert process.stdout
        with contextlib.suppress(BrokenPipeError):  # a timer that has ended is reported below
            process.stdin.write(json.dumps(request).encode() + b"\n")
            process.stdin.flush()
        if not resume_until_readable(process, process.stdout.fileno(), timeout):
            raise failure_from(f"no answer in {timeout:.3g} s", text_in(self._stderr))
        line = process.stdout.readline()
        if not line:
            raise failure_from(describe_status(process.wait()), text_in(self._stderr))
        freeze(process)
        try:
            return msgspec.json.decode(line, type=TimerAnswer)
        except msgspec.DecodeError as error:
            raise RunFailedError("unreadable output") from error


@contextlib.contextmanager
def started_timer(build_folder: Path, threads: int) -> Iterator[TimerProcess]:
    """Start a timer on the build that is installed in a folder, and yield it. End it on leaving."""
    # -S leaves out the module `site`, through which an editable install of this project would be
    # imported ahead of the build. So the folder that holds numpy is put on the path explicitly.
    # -P keeps the script's own folder off the path.
    command = [sys.executable, "-S", "-P", str(_TIMER_SCRIPT)]
    site_packages = Path(np.__file__).parent.parent
    python_path = f"{build_folder}{os.pathsep}{site_packages}"
    environment = fixed_environment(threads) | {"PYTHONPATH": python_path}
    with (
        tempfile.TemporaryFile() as stderr,
        contextlib.suppress(BrokenPipeError),  # from closing the input of a timer that crashed
        guarded_child(
            command, environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=stderr
        ) as process,
    ):
        yield TimerProcess(process, stderr)
