"""Following a job on the harness's clock: when it prints and writes, and stopping it in time."""

import codecs
import contextlib
import math
import os
import select
import signal
import subprocess
import threading
import time
import tty
from itertools import accumulate
from pathlib import Path

from mmas_bench.contenders.job import (
    MAX_OUTPUT_BYTES,
    Job,
    Output,
    OutputSnapshot,
    Printed,
    snapshot_files,
)
from mmas_bench.records.run import RunDisturbedError, RunFailedError
from mmas_profiling.child import kill_group

# Each waking takes a core from the job for a moment, so the looks at its file thin out.
_LOOK_SECONDS, _LOOK_SHARE = 0.005, 0.04
_NAP_SECONDS, _FLOOD_BYTES = 0.001, 1024


class _Stream:
    def __init__(self, readable: int, writable: int) -> None:
        self.readable, self.writable = readable, writable
        self.pieces: list[tuple[float, str]] = []
        self._decoder, self._size = codecs.getincrementaldecoder("utf-8")("replace"), 0
        os.set_blocking(readable, False)

    def read(self) -> int:
        try:
            data = os.read(self.readable, 1 << 16)
        except BlockingIOError:
            return 0
        self.pieces.append((time.perf_counter(), self._decoder.decode(data)))
        self._size += len(data)
        if self._size > MAX_OUTPUT_BYTES:
            raise RunFailedError(f"it printed over {MAX_OUTPUT_BYTES >> 20} MB")
        return len(data)

    @property
    def text(self) -> str:
        return "".join(piece for _, piece in self.pieces)

    def has_just_printed(self, text: str) -> bool:
        return text in "".join(piece for _, piece in self.pieces[-len(text) :])

    def printed(self, origin: float, was_stopped: bool) -> Printed:
        text = self.text
        if was_stopped:  # half a number would read as a short tour
            text = text[: max(text.rfind("\n"), text.rfind("\r")) + 1]
        ends = accumulate(len(piece) for _, piece in self.pieces)
        times = [round(max(0, at - origin), 6) for at, _ in self.pieces]
        return Printed(text, list(zip(ends, times, strict=True)))


class Watcher(contextlib.ExitStack):
    """Give the job `ends` as its standard output and error, and then `follow` it."""

    def __init__(self, job: Job) -> None:
        super().__init__()
        assert job.watch
        self._watch, self._pattern = job.watch, job.output_files
        self._streams = [_Stream(*self._owned(ends)) for ends in (_terminal(), os.pipe())]
        self.ends = [stream.writable for stream in self._streams]
        self._origin = self._ended = math.inf
        self._handed: list[OutputSnapshot] = []

    def follow(
        self, child: subprocess.Popen[bytes], folder: Path, started: float, timeout: float
    ) -> Output | None:
        """Return what the job printed and wrote, or None if it hangs."""
        watch, (ending, ended) = self._watch, self._owned(os.pipe())
        self._origin = math.inf if watch.starts_after else started
        waiter = threading.Thread(target=self._await, args=(child, ended), daemon=True)
        waiter.start()
        try:
            was_stopped = self._attend(child, folder, ending, started + timeout)
        finally:
            kill_group(child)
            waiter.join()
        if was_stopped is None:
            return None
        while self._read():
            pass
        origin = started if self._origin == math.inf else self._origin
        seconds = max(0, self._ended - origin)
        # One that crashes after the deadline is held to the deadline, like one that runs on.
        was_stopped = was_stopped or (child.returncode != 0 and seconds > watch.deadline)
        self._look(folder, seconds)
        printed, errors = (stream.printed(origin, was_stopped) for stream in self._streams)
        return Output(printed, errors, seconds, self._handed, was_stopped)

    def texts(self) -> list[str]:
        """Return its standard output and its standard error so far."""
        return [stream.text for stream in self._streams]

    def _attend(
        self, child: subprocess.Popen[bytes], folder: Path, ending: int, give_up: float
    ) -> bool | None:
        """Until it ends, or must. Returns whether it was stopped, or None at the time-out."""
        watch, events = self._watch, select.poll()
        for readable in (ending, *(stream.readable for stream in self._streams)):
            events.register(readable, select.POLLIN)
        next_look, is_over = _LOOK_SECONDS if watch.rewrites else math.inf, False
        while self._ended == math.inf:
            if (now := time.perf_counter()) >= give_up:
                return None
            if (seconds := now - self._origin) >= watch.cutoff:
                if not is_over:
                    raise RunDisturbedError("mmas-bench was held up, and missed the run's deadline")
                return True
            if not is_over and seconds >= min(next_look, watch.deadline):
                if watch.rewrites:
                    self._look(folder, min(seconds, watch.deadline))
                    next_look = seconds + max(_LOOK_SECONDS, _LOOK_SHARE * seconds)
                if (is_over := seconds >= watch.deadline) and watch.terminates:
                    with contextlib.suppress(ProcessLookupError):
                        os.killpg(child.pid, signal.SIGTERM)
            due = watch.cutoff if is_over else min(next_look, watch.deadline)
            events.poll(1e3 * max(0, min(due - seconds, give_up - now, 1e6)))
            if 0 < self._read() < _FLOOD_BYTES:
                time.sleep(_NAP_SECONDS)
        return is_over and watch.terminates

    def _read(self) -> int:
        count, marker = 0, self._watch.starts_after
        for stream in self._streams:
            count += (read := stream.read())
            if read and marker and self._origin == math.inf and stream.has_just_printed(marker):
                self._origin = stream.pieces[-1][0]
        return count

    def _look(self, folder: Path, seconds: float) -> None:
        for each in snapshot_files(folder, self._pattern, round(seconds, 6)):
            if not self._handed or each[1:] != self._handed[-1][1:]:
                self._handed.append(each)

    def _await(self, child: subprocess.Popen[bytes], ended: int) -> None:
        child.wait()
        self._ended = time.perf_counter()
        os.write(ended, b".")

    def _owned(self, ends: tuple[int, int]) -> tuple[int, int]:
        for end in ends:
            self.callback(os.close, end)
        return ends


def _terminal() -> tuple[int, int]:
    """To a terminal, programs print each line at once. To a file or a pipe, they hold it back."""
    try:
        readable, writable = os.openpty()
    except OSError:
        return os.pipe()
    tty.setraw(writable)
    return readable, writable
