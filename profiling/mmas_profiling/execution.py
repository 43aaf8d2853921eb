"""This module runs a command once, with probes switched on during its measured region.

The measured region is the part of the command's run that is profiled, by default all of it.
`Command` can narrow it. A probe is an object that watches the run and takes measurements.
"""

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
from mmas_profiling.threads import CommandThreads

# The command runs under this shell script, whose $0 is the scratch folder. The script writes its
# process id to `root`, which tells the command's processes from those of a tool that wraps it. It
# writes the command's exit status to `status`, because the tool's status cannot stand for it: perf
# exits with 0 when a signal has killed the command.
_WRAPPER_SCRIPT = 'echo $$ >"$0/root"; (exec "$@"); echo $? >"$0/status"'
# A shell reports death by a signal as this status plus the signal's number.
_SHELL_SIGNAL_BASE = 128
_LONGEST_SLEEP_SECONDS = 0.05
# A pipe holds no more than this, so one read takes all that is left after the command has ended.
_PIPE_BYTES = 1 << 20


class CommandFailedError(ProfilingError):
    """The profiled command exited with an error, was killed, or ran out of time."""


@dataclass(frozen=True)
class Command:
    """A command to profile, and the region of its run that is measured.

    Attributes
    ----------
    arguments
        The program and its arguments.
    environment
        The command's environment variables. By default it has those of this process.
    start_after
        The measured region begins when the command prints this text. By default it begins at once.
    stop_at
        The region ends when the command prints this text. By default it ends with the command.
    expected_seconds
        The expected length of the region, if known. It lets the samples be spread evenly.
    folder
        The command's working directory.
    timeout
        The seconds that the command may run, without the time for which a probe holds it still.
    """

    arguments: Sequence[str]
    environment: Mapping[str, str] | None = None
    start_after: str | None = None
    stop_at: str | None = None
    expected_seconds: float | None = None
    folder: Path | None = None
    timeout: float = math.inf


class Execution:
    """One run of a command. `threads` gives the command's threads while it runs."""

    def __init__(self, command: Command, scratch: Path) -> None:
        self.threads = CommandThreads(scratch / "root")
        self._command = command
        self._scratch = scratch
        # Each probe is next polled at this many seconds into the region.
        self._next_polls: dict[Probe, float] = {}
        self._region_start: float | None = None
        self._region_has_ended = False
        # The end of the output so far is kept, since a marker may be split across two chunks.
        self._output_tail = b""

    def run(self, probes: list[Probe], output: IO[bytes], errors: IO[bytes]) -> None:
        """Run the command to its end under the probes, with its two streams sent to the files.

        Raise `CommandFailedError` if the command fails. Raise `ProfilingError` if a tool around it
        fails, or if the measured region never begins.
        """
        command = self._command
        arguments = ["/bin/sh", "-c", _WRAPPER_SCRIPT, str(self._scratch), *command.arguments]
        for probe in probes:
            arguments = probe.wrap(arguments)
        self._next_polls = dict.fromkeys(probes, 0.0)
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
        if self._region_start is None:
            raise ProfilingError(f"the command never printed {command.start_after!r}")

    def _clock(self) -> float:
        """Return the time in seconds on a clock that stops while a probe holds the command."""
        return time.monotonic() - self.threads.frozen_seconds

    def _watch(self, child: subprocess.Popen[bytes], output: IO[bytes]) -> None:
        """Copy the child's output and poll the probes, until the child ends or runs out of time."""
        assert child.stdout
        open_pipes = [child.stdout]
        deadline = self._clock() + self._command.timeout
        self._track_region(b"")  # Without a start marker, the region begins before any output.
        while True:
            has_ended = child.poll() is not None
            sleep_seconds = 0 if has_ended else self._poll_probes()
            readable, _, _ = select.select(open_pipes, [], [], sleep_seconds)
            if readable:
                chunk = os.read(child.stdout.fileno(), _PIPE_BYTES)
                output.write(chunk)
                output.flush()
                self._track_region(chunk)
                if not chunk:  # The child has closed its output, but it may still be running.
                    open_pipes = []
            if has_ended:
                return
            if self._clock() > deadline:
                raise CommandFailedError(f"still running after {self._command.timeout:.3g} s")

    def _poll_probes(self) -> float:
        """Poll each probe that is due, and return the seconds to sleep before the next poll."""
        if self._region_start is None or self._region_has_ended:
            return _LONGEST_SLEEP_SECONDS
        for probe, due in self._next_polls.items():
            elapsed = self._clock() - self._region_start
            if due <= elapsed:
                self._next_polls[probe] = probe.poll(elapsed)
        next_poll = self._region_start + min(self._next_polls.values())
        return max(0, min(_LONGEST_SLEEP_SECONDS, next_poll - self._clock()))

    def _track_region(self, chunk: bytes) -> None:
        """Enable or disable the probes if this chunk of output begins or ends the region."""
        if self._region_start is None:
            rest = self._output_after(self._command.start_after or "", chunk)
            if rest is None:
                return
            for probe in self._next_polls:
                probe.enable()
            self._region_start = self._clock()
            chunk = rest

        stop_at = self._command.stop_at
        if not stop_at or self._region_has_ended:
            return
        if self._output_after(stop_at, chunk) is not None:
            self._region_has_ended = True
            for probe in self._next_polls:
                probe.disable()

    def _output_after(self, text: str, chunk: bytes) -> bytes | None:
        """Return the output that follows the text, or None if the text has not been printed yet."""
        marker = os.fsencode(text)
        printed = self._output_tail + chunk
        position = printed.find(marker)
        if position < 0:
            self._output_tail = printed[-len(marker) :]
            return None
        self._output_tail = b""
        return printed[position + len(marker) :]

    def _check_status(self, tool: str, tool_status: int) -> None:
        """Raise an error if the command failed, or if the outermost tool ended before it did."""
        try:
            status = int((self._scratch / "status").read_text())
        except (OSError, ValueError) as error:
            raise ProfilingError(f"{Path(tool).name} {describe_status(tool_status)}") from error
        signal_number = status - _SHELL_SIGNAL_BASE
        if signal_number in signal.valid_signals():
            raise CommandFailedError(
                f"{describe_status(status)} or was {describe_status(-signal_number)}"
            )
        if status != 0:
            raise CommandFailedError(describe_status(status))
