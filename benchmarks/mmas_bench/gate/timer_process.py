"""One build's timer process, which is frozen whenever it is not being asked."""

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

from mmas_bench.contenders.kernels import fixed_environment
from mmas_bench.contenders.process import failure_from, text_in
from mmas_bench.measure.turns import freeze, run_until
from mmas_bench.records.run import RunFailedError
from mmas_profiling.child import describe_status, guarded_child

_TIMER = Path(__file__).with_name("timer.py")


class TimerAnswer(msgspec.Struct, frozen=True):
    """To a set-up, what the build lacks. To a run, the rest."""

    lacks: tuple[str, ...] = ()
    seconds: float = 0
    length: int = 0
    tour: list[int] | None = None


class TimerProcess:
    def __init__(self, process: subprocess.Popen[bytes], errors: IO[bytes]) -> None:
        self._process = process
        self._errors = errors

    def ask(self, request: object, timeout: float) -> TimerAnswer:
        process = self._process
        assert process.stdin
        assert process.stdout
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(json.dumps(request).encode() + b"\n")
            process.stdin.flush()
        if not run_until(process, process.stdout.fileno(), timeout):
            raise failure_from(f"no answer in {timeout:.3g} s", text_in(self._errors))
        if not (line := process.stdout.readline()):
            raise failure_from(describe_status(process.wait()), text_in(self._errors))
        freeze(process)
        try:
            return msgspec.json.decode(line, type=TimerAnswer)
        except msgspec.DecodeError as error:
            raise RunFailedError("unreadable output") from error


@contextlib.contextmanager
def started_timer(build: Path, threads: int) -> Iterator[TimerProcess]:
    # Without `site`, since an editable install would answer the imports ahead of any path.
    libraries = Path(np.__file__).parent.parent
    environment = fixed_environment(threads) | {"PYTHONPATH": f"{build}{os.pathsep}{libraries}"}
    command = [sys.executable, "-S", "-P", str(_TIMER)]
    with (
        tempfile.TemporaryFile() as errors,
        contextlib.suppress(BrokenPipeError),  # from closing the input of one that crashed
        guarded_child(
            command, environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
        ) as process,
    ):
        yield TimerProcess(process, errors)
