"""The watcher follows a running job on the harness's wall clock.

It notes when the job prints each chunk of text, takes snapshots of the job's output files, and
stops the job once its time is up.

Names that end in `_at` hold readings of `time.perf_counter`. Times that are called `seconds` are on
the job's clock, which starts with its process or when it prints a marker.
"""

import codecs
import contextlib
import enum
import math
import os
import select
import signal
import threading
import time
import tty
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from mmas_bench.contenders.job import (
    MAX_OUTPUT_BYTES,
    MAX_OUTPUT_MEGABYTES,
    Job,
    Output,
    OutputSnapshot,
    PrintedText,
    end_of_grace,
    snapshot_files,
)
from mmas_bench.records.run import RunDisturbedError, RunFailedError
from mmas_profiling.child import ChildProcess, kill_group

# Each time that the watcher wakes, it takes a core from the job for a moment. So the interval
# between two looks at the job's files grows, as a share of the time that has elapsed.
_LOOK_INTERVAL_SHARE = 0.04
_SHORTEST_LOOK_INTERVAL_SECONDS = 0.005
# For the same reason, the watcher pauses after it has read only a little text. It does not pause
# after a larger read, since a job that prints that fast would have to wait for it.
_SMALL_READ_BYTES = 1024
_PAUSE_SECONDS = 0.001

_MOST_BYTES_PER_READ = 1 << 16
_LONGEST_POLL_SECONDS = 1e6  # `poll` refuses a time-out that overflows a C int of milliseconds


class _Channel(NamedTuple):
    """The two file descriptors of a pipe or a pseudo-terminal."""

    read_end: int
    write_end: int


class _JobEnding(enum.Enum):
    """The ways in which a watched job can end."""

    BY_ITSELF = enum.auto()
    STOPPED = enum.auto()  # at the deadline, after the grace period, or with a final result
    TIMED_OUT = enum.auto()


class _Stream:
    """A job's standard output or standard error, which is read in chunks as they arrive."""

    def __init__(self, channel: _Channel) -> None:
        self.channel = channel
        self.arrived_at: list[float] = []  # for each chunk
        self._chunks: list[str] = []
        self._total_bytes = 0
        # A chunk may end in the middle of a character.
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        os.set_blocking(channel.read_end, False)

    def read(self) -> int:
        """Read the next chunk, and return its size in bytes. Return 0 if none is waiting."""
        try:
            chunk = os.read(self.channel.read_end, _MOST_BYTES_PER_READ)
        except BlockingIOError:
            return 0
        self.arrived_at.append(time.perf_counter())
        self._chunks.append(self._decoder.decode(chunk))
        self._total_bytes += len(chunk)
        if self._total_bytes > MAX_OUTPUT_BYTES:
            raise RunFailedError(
                f"the solver printed more than the limit of {MAX_OUTPUT_MEGABYTES} MB"
            )
        return len(chunk)

    @property
    def text(self) -> str:
        """All the text that has been read so far."""
        return "".join(self._chunks)

    def has_just_printed(self, marker: str) -> bool:
        """Return whether the latest chunks hold the marker, even with one character in each."""
        return marker in "".join(self._chunks[-len(marker) :])

    def printed_text(self, clock_started_at: float, was_stopped: bool) -> PrintedText:
        """Return the text, with the time of each chunk on the job's clock.

        A job that was stopped loses its unfinished last line, where half a number would read as
        the length of a short tour.
        """
        text = self.text
        if was_stopped:
            last_line_break = max(text.rfind("\n"), text.rfind("\r"))
            text = text[: last_line_break + 1]
        chunk_ends = list(accumulate(len(chunk) for chunk in self._chunks))
        chunk_seconds = [round(max(0, moment - clock_started_at), 6) for moment in self.arrived_at]
        return PrintedText(text, chunk_ends, chunk_seconds)


class Watcher(contextlib.ExitStack):
    """A context manager that follows one job, and closes the job's streams on leaving.

    Start the job with the file descriptors `stdout_descriptor` and `stderr_descriptor`, and then
    call `follow`.
    """

    def __init__(self, job: Job) -> None:
        super().__init__()
        assert job.watch
        self._watch = job.watch
        self._output_files = job.output_files
        self._cutoff = end_of_grace(job.watch.deadline)

        self._stdout = _Stream(self._closed_on_leaving(_open_terminal()))
        self._stderr = _Stream(self._closed_on_leaving(_open_pipe()))
        self.stdout_descriptor = self._stdout.channel.write_end
        self.stderr_descriptor = self._stderr.channel.write_end

        self._clock_started_at: float | None = None
        self._ended_at: float | None = None
        self._has_handled_deadline = False
        self._next_look_seconds = math.inf
        if job.watch.rereads_files:
            self._next_look_seconds = _SHORTEST_LOOK_INTERVAL_SECONDS
        self._snapshots: list[OutputSnapshot] = []
        self._judged_snapshots = 0

    @property
    def stdout_text(self) -> str:
        """The job's standard output so far."""
        return self._stdout.text

    @property
    def stderr_text(self) -> str:
        """The job's standard error so far."""
        return self._stderr.text

    def follow(
        self, child: ChildProcess, folder: Path, started_at: float, timeout: float
    ) -> Output | None:
        """Follow the job to its end. Return its output, or None if it reaches the time-out.

        Raises RunDisturbedError if the harness itself was held up until after the grace period.
        """
        if not self._watch.clock_starts_after:
            self._clock_started_at = started_at
        wake_up = self._closed_on_leaving(_open_pipe())
        waiter = threading.Thread(target=self._note_end, args=(child, wake_up), daemon=True)
        waiter.start()
        try:
            ending = self._supervise(child, folder, wake_up, started_at + timeout)
        finally:
            kill_group(child)
            waiter.join()
        if ending is _JobEnding.TIMED_OUT:
            return None
        return self._final_output(child, folder, started_at, ending)

    def _note_end(self, child: ChildProcess, wake_up: _Channel) -> None:
        """Wait for the job to end, note the time, and wake `_supervise`. This runs in a thread."""
        child.wait()
        self._ended_at = time.perf_counter()
        os.write(wake_up.write_end, b".")

    def _supervise(
        self, child: ChildProcess, folder: Path, wake_up: _Channel, timeout_at: float
    ) -> _JobEnding:
        """Read the job's output and keep its deadline, until it has ended or has to be killed."""
        events = select.poll()
        for channel in (wake_up, self._stdout.channel, self._stderr.channel):
            events.register(channel.read_end, select.POLLIN)

        while self._ended_at is None:
            now = time.perf_counter()
            if now >= timeout_at:
                return _JobEnding.TIMED_OUT
            seconds = self._seconds_on_clock(now)
            if seconds >= self._cutoff:
                self._check_deadline_was_handled()
                return _JobEnding.STOPPED
            if seconds >= self._next_action_seconds():
                self._act(child, folder, seconds)
                if self._has_final_result():
                    return _JobEnding.STOPPED

            wait_seconds = min(self._next_action_seconds() - seconds, timeout_at - now)
            events.poll(1e3 * max(0, min(wait_seconds, _LONGEST_POLL_SECONDS)))
            if 0 < self._read_streams() < _SMALL_READ_BYTES:
                time.sleep(_PAUSE_SECONDS)

        was_sent_sigterm = self._has_handled_deadline and self._watch.sends_sigterm
        return _JobEnding.STOPPED if was_sent_sigterm else _JobEnding.BY_ITSELF

    def _seconds_on_clock(self, now: float) -> float:
        """Return the time on the job's clock.

        Until the clock starts this is minus infinity, so that nothing falls due.
        """
        if self._clock_started_at is None:
            return -math.inf
        return now - self._clock_started_at

    def _next_action_seconds(self) -> float:
        """Return when the watcher must next act: to look, at the deadline, or to kill the job."""
        if self._has_handled_deadline:
            return self._cutoff
        return min(self._next_look_seconds, self._watch.deadline)

    def _act(self, child: ChildProcess, folder: Path, seconds: float) -> None:
        """Look at the job's files if the watch asks for that, and handle a deadline that has come.

        The watcher always wakes a little after the deadline, so the last look is dated at the
        deadline itself. That look comes before SIGTERM is sent.
        """
        if self._watch.rereads_files:
            self._take_snapshots(folder, min(seconds, self._watch.deadline))
            interval = max(_SHORTEST_LOOK_INTERVAL_SECONDS, _LOOK_INTERVAL_SHARE * seconds)
            self._next_look_seconds = seconds + interval
        if seconds >= self._watch.deadline:
            self._has_handled_deadline = True
            if self._watch.sends_sigterm:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGTERM)

    def _has_final_result(self) -> bool:
        """Return whether a new snapshot lets the job be stopped before its deadline."""
        if self._watch.is_final is None or self._has_handled_deadline:
            return False
        new_snapshots = self._snapshots[self._judged_snapshots :]
        self._judged_snapshots = len(self._snapshots)
        return any(self._watch.is_final(snapshot.content) for snapshot in new_snapshots)

    def _check_deadline_was_handled(self) -> None:
        """Raise RunDisturbedError if the watcher never ran during the whole grace period."""
        if not self._has_handled_deadline:
            raise RunDisturbedError(
                "mmas-bench was held up, and could not stop the run at the end of its time budget"
            )

    def _read_streams(self) -> int:
        """Read a chunk from each stream, and return the number of bytes.

        The marker that starts the clock may come on either stream.
        """
        marker = self._watch.clock_starts_after
        total_bytes = 0
        for stream in (self._stdout, self._stderr):
            chunk_bytes = stream.read()
            total_bytes += chunk_bytes
            may_start_clock = chunk_bytes > 0 and self._clock_started_at is None
            if may_start_clock and marker and stream.has_just_printed(marker):
                self._clock_started_at = stream.arrived_at[-1]
        return total_bytes

    def _take_snapshots(self, folder: Path, seconds: float) -> None:
        """Take a snapshot of each output file, unless it would repeat the latest snapshot."""
        for snapshot in snapshot_files(folder, self._output_files, round(seconds, 6)):
            if not self._repeats_latest(snapshot):
                self._snapshots.append(snapshot)

    def _repeats_latest(self, snapshot: OutputSnapshot) -> bool:
        if not self._snapshots:
            return False
        latest = self._snapshots[-1]
        return snapshot.name == latest.name and snapshot.content == latest.content

    def _final_output(
        self, child: ChildProcess, folder: Path, started_at: float, ending: _JobEnding
    ) -> Output:
        """Read what the ended job has left in its streams and files, and return all its output."""
        while self._read_streams():
            pass
        clock_started_at = self._clock_started_at
        if clock_started_at is None:  # the job never printed its marker
            clock_started_at = started_at
        assert self._ended_at is not None
        seconds = max(0, self._ended_at - clock_started_at)
        self._take_snapshots(folder, seconds)

        # A job that crashes after the deadline is held to the deadline, like a job that runs on.
        crashed_after_deadline = child.returncode != 0 and seconds > self._watch.deadline
        was_stopped = ending is _JobEnding.STOPPED or crashed_after_deadline
        return Output(
            printed=self._stdout.printed_text(clock_started_at, was_stopped),
            errors=self._stderr.printed_text(clock_started_at, was_stopped),
            wall_seconds=seconds,
            snapshots=self._snapshots,
            was_stopped=was_stopped,
        )

    def _closed_on_leaving(self, channel: _Channel) -> _Channel:
        """Return the channel, after arranging for both its ends to be closed with the watcher."""
        self.callback(os.close, channel.read_end)
        self.callback(os.close, channel.write_end)
        return channel


def _open_pipe() -> _Channel:
    read_end, write_end = os.pipe()
    return _Channel(read_end, write_end)


def _open_terminal() -> _Channel:
    """Return a pseudo-terminal, or a pipe if the host has none to give.

    Programs print each line to a terminal at once, whereas they buffer what goes to a file or pipe.
    """
    try:
        read_end, write_end = os.openpty()
    except OSError:
        return _open_pipe()
    tty.setraw(write_end)
    return _Channel(read_end, write_end)
