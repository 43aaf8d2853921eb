"""A user's own solver."""

import hashlib
import math
import os
import re
import shutil
from pathlib import Path

from msgspec.structs import asdict

from mmas_bench.contenders.interface import Outcome
from mmas_bench.contenders.kernels import fixed_environment
from mmas_bench.contenders.process import INSTANCE_FILE, Output
from mmas_bench.contenders.solvers import PLACEHOLDER, Solver
from mmas_bench.records.record import Measurements, Program
from mmas_bench.records.run import Run, RunFailedError
from mmas_core import InputError
from mmas_profiling.execution import Command
from mmas_profiling.usage import NO_SPINNING

_STOPPING_SHARE, _STOPPING_SECONDS = 0.02, 0.005


class External:
    def __init__(self, name: str, solver: Solver, folder: Path) -> None:
        """`folder` is the study's, from which relative paths start."""
        self._solver = solver
        self._words = [_located(word, folder) for word in solver.command]
        if not (executable := shutil.which(self._words[0])):
            raise InputError(f"solvers.{name}: {solver.command[0]} is not an executable file")
        self._words[0] = os.path.abspath(executable)
        digest = hashlib.sha256(Path(executable).read_bytes()).hexdigest()
        self.identity: Program | None = {"sha256": digest, **asdict(solver)}

    def job(self, run: Run) -> Command:
        settings = run.settings
        values = vars(settings) | {
            "instance": INSTANCE_FILE,
            "keep": 1 - settings.rho,
            "local_search": int(settings.local_search),
        }

        def filled(match: re.Match[str]) -> str:
            value = values.get(match[1], match[0])
            return f"{value:.15g}" if isinstance(value, float) else str(value)

        # Its thread usage can only come from the profiled run, so it must not spin there.
        waiting = NO_SPINNING if run.kind == "profile" else {}
        command = [PLACEHOLDER.sub(filled, word) for word in self._words]
        return Command(
            command, fixed_environment(settings.threads) | waiting, self._solver.start_after
        )

    def read(self, run: Run, output: Output) -> Outcome:
        text = f"{output.errors}\n{output.text}"
        seconds = _last_number(self._solver.time, text, "time")
        length = _last_number(self._solver.length, text, "length")
        if seconds == 0:
            raise RunFailedError("it reports a time of 0")
        if length < (run.instance.optimum or 0):
            raise RunFailedError(f"it reports length {length}, below the optimum")
        steps = re.finditer(self._solver.improvement or "(?!)", text, re.MULTILINE)
        found = [
            (_number(step["seconds"], "time"), _number(step["length"], "length")) for step in steps
        ]
        if not found or found[-1][1] > length:
            # The latest that it can have been found, but a solver needs a moment to stop.
            budget = run.settings.seconds or seconds
            is_punctual = budget < seconds <= budget * (1 + _STOPPING_SHARE) + _STOPPING_SECONDS
            found.append((budget if is_punctual else seconds, length))
        iterations = run.settings.iterations
        measurements = Measurements(
            length=length,
            iterations=iterations,
            seconds_per_iteration=seconds / iterations if iterations else None,
            reported_seconds=seconds,
            wall_seconds=output.wall_seconds,
            improvements=tuple(found),
        )
        return Outcome(measurements)


def _located(word: str, folder: Path) -> str:
    """Runs happen in a temporary folder, so files beside the study need their full path."""
    expanded = os.path.expanduser(os.path.expandvars(word))
    return os.path.abspath(folder / expanded) if os.path.isfile(folder / expanded) else expanded


def _last_number(pattern: str, text: str, what: str) -> float:
    found = re.findall(pattern, text, re.MULTILINE)
    if not found:
        raise RunFailedError(f"unreadable output: nothing matches the pattern for {what}")
    return _number(found[-1], what)


def _number(text: str | None, what: str) -> float:
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise RunFailedError(f"unreadable output: {what} is {text!r:.40}")
    return int(value) if value.is_integer() else value
