"""One execution of a command, with probes switched on for its measured region."""

import math
import os
import select
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from mmas_profiling.child import describe_status, guarded_child
from mmas_profiling.interface import Probe, ProfilingError
from mmas_profiling.scheduling import prompt_waking
from mmas_profiling.threads import Threads

# Tells the command's processes from a wrapping tool's, and its status from the tool's: perf exits
# with 0 when a signal has killed the command.
_SHIM = 'echo $$ >"$0/root"; (exec "$@"); echo $? >"$0/status"'
_LONGEST_SLEEP = 0.05


class CommandFailedError(ProfilingError):
    """The profiled command did not end well."""


@dataclass(frozen=True)
class Command:
    """The measured region is the whole command, or lies between two texts that it prints."""

    arguments: Sequence[str]
    environment: Mapping[str, str] | None = None
    start_after: str | None = None
    stop_at: str | None = None
    expected_seconds: float | None = None  # of the region; spreads the samples evenly
    folder: Path | None = None
    timeout: float = math.inf


class Execution:
    def __init__(self, command: Command, scratch: Path) -> None:
        self.threads = Threads(scratch / "root")
        self._command = command
        self._scratch = scratch
        self._due: dict[Probe, float] = {}
        self._began: float | None = None
        self._is_over = False
        self._carried = b""

    def run(self, probes: list[Probe], output: IO[bytes], errors: IO[bytes]) -> None:
        command = self._command
        arguments = ["/bin/sh", "-c", _SHIM, str(self._scratch), *command.arguments]
        for probe in probes:
            arguments = probe.wrap(arguments)
        self._due = dict.fromkeys(probes, 0.0)
        with (
            guarded_child(
                arguments,
                command.environment,
                cwd=command.folder,
                stdout=subprocess.PIPE,
                stderr=errors,
            ) as child,
            prompt_waking(),
        ):
            self._watch(child, output)
        self._check_status(arguments[0], child.returncode)
        if self._began is None:
            raise ProfilingError(f"the command never printed {command.start_after!r}")

    def _clock(self) -> float:
        return time.monotonic() - self.threads.frozen_seconds

    def _watch(self, child: subprocess.Popen[bytes], output: IO[bytes]) -> None:
        assert child.stdout
        pipes = [child.stdout]
        deadline = self._clock() + self._command.timeout
        self._follow(b"")
        while True:
            ended = child.poll() is not None
            if select.select(pipes, [], [], 0 if ended else self._poll())[0]:
                # A pipe holds no more than this, so after the end one read takes all.
                chunk = os.read(child.stdout.fileno(), 1 << 20)
                output.write(chunk)
                output.flush()
                self._follow(chunk)
                pipes = pipes if chunk else []
            if ended:
                return
            if self._clock() > deadline:
                raise CommandFailedError(f"still running after {self._command.timeout:.3g} s")

    def _poll(self) -> float:
        """Lets each probe do what is due, and returns how long to sleep."""
        if self._began is None or self._is_over:
            return _LONGEST_SLEEP
        for probe, due in self._due.items():
            if due <= (elapsed := self._clock() - self._began):
                self._due[probe] = probe.poll(elapsed)
        return max(0, min(_LONGEST_SLEEP, min(self._due.values()) + self._began - self._clock()))

    def _follow(self, chunk: bytes) -> None:
        start_after, stop_at = self._command.start_after or "", self._command.stop_at
        if self._began is None:
            rest = self._text_after(start_after, chunk)
            if rest is None:
                return
            for probe in self._due:
                probe.enable()
            self._began, chunk = self._clock(), rest
        if stop_at and not self._is_over and self._text_after(stop_at, chunk) is not None:
            self._is_over = True
            for probe in self._due:
                probe.disable()

    def _text_after(self, text: str, chunk: bytes) -> bytes | None:
        """None until the text has been printed, which may be across two chunks."""
        marker, printed = os.fsencode(text), self._carried + chunk
        position = printed.find(marker)
        self._carried = printed[-len(marker) :] if position < 0 else b""
        return None if position < 0 else printed[position + len(marker) :]

    def _check_status(self, tool: str, tool_status: int) -> None:
        try:
            status = int((self._scratch / "status").read_text())
        except (OSError, ValueError) as error:
            raise ProfilingError(f"{Path(tool).name} {describe_status(tool_status)}") from error
        if status - 128 in signal.valid_signals():  # how a shell reports a signal
            raise CommandFailedError(
                f"{describe_status(status)} or was {describe_status(128 - status)}"
            )
        if status != 0:
            raise CommandFailedError(describe_status(status))
