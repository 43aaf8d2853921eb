"""A job is the command that a contender asks the harness to run. An output is what comes back."""

import bisect
import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mmas_profiling.execution import Command

INSTANCE_FILE = "instance.tsp"
# The process of a user's function prints this line just before the call, to start the clock.
FUNCTION_BEGINS = "mmas-bench calls the function"

# The limit on what a job may print to each stream, and on the size of each file that it writes.
MAX_OUTPUT_MEGABYTES = 64
MAX_OUTPUT_BYTES = MAX_OUTPUT_MEGABYTES << 20

# The grace period after a deadline lasts this share of the time budget, plus these seconds.
_GRACE_SHARE = 0.05
_GRACE_SECONDS = 0.25


def end_of_grace(deadline: float) -> float:
    """Return the time at which the grace period after a deadline ends, and the job is killed.

    The grace period exists because a solver that stops at the deadline needs a moment more to
    write its tour.
    """
    return deadline * (1 + _GRACE_SHARE) + _GRACE_SECONDS


class Watch(NamedTuple):
    """How the harness follows a job on its wall clock while the job runs.

    Attributes
    ----------
    clock_starts_after
        The clock starts when the job prints this text. With None, it starts with the process.
    deadline
        The time budget in seconds, or infinity if there is none.
    sends_sigterm
        Whether the job is sent SIGTERM at the deadline, because it has not been told its budget.
    rereads_files
        Whether the job's output files are read again and again, and not only when it has ended.
    is_final
        This is given the content of each output file that is read before the deadline. If it
        returns true, the job is stopped.
    """

    clock_starts_after: str | None
    deadline: float = math.inf
    sends_sigterm: bool = False
    rereads_files: bool = False
    is_final: Callable[[bytes], bool] | None = None


@dataclass(frozen=True)
class Job(Command):
    """The command for one run, which starts in a temporary folder that holds INSTANCE_FILE.

    Attributes
    ----------
    files
        The text of further files to put in that folder, by name.
    output_files
        A glob pattern for the files in that folder that the harness reads back.
    watch
        How to follow the job while it runs. With None, the harness only waits for it to end.
    extra_timeout_seconds
        The seconds that the job may take on top of the usual time-out.
    is_users_solver
        Whether the job is a user's program or function. This decides how file sizes are limited.
    waits_for_first_turn
        Whether the job stops itself with SIGSTOP once it is set up.
    reads_inf
        Whether the job can read `inf` for a forbidden edge. Any other job gets a large number.
    forks_after_importing
        With None, the job is started afresh. Otherwise it is a Python worker, and is forked from a
        process that has already imported the worker and these libraries.
    """

    files: Mapping[str, str] = field(default_factory=dict)
    output_files: str | None = None
    watch: Watch | None = None
    extra_timeout_seconds: float = 0
    is_users_solver: bool = False
    waits_for_first_turn: bool = False
    reads_inf: bool = False
    forks_after_importing: tuple[str, ...] | None = None


class PrintedText(NamedTuple):
    """What a job printed on one stream and, if the job was watched, when each chunk arrived."""

    text: str
    chunk_ends: Sequence[int] = ()  # positions in `text`
    chunk_seconds: Sequence[float] = ()

    def seconds_at(self, position: int) -> float:
        """Return when the text before `position` had arrived, or 0 if the job was not watched."""
        if not self.chunk_ends:
            return 0
        chunk = bisect.bisect_left(self.chunk_ends, position)
        last_chunk = len(self.chunk_ends) - 1
        return self.chunk_seconds[min(chunk, last_chunk)]


class OutputSnapshot(NamedTuple):
    """One of a job's output files, as it was at one moment."""

    seconds: float  # when the file was read, or 0 if the job was not watched
    name: str
    content: bytes


@dataclass(frozen=True)
class Output:
    """What a job printed and wrote, and how long it ran.

    The times of a watched job are on the clock of its `Watch`. Those of any other job count from
    the start of its process.
    """

    printed: PrintedText  # standard output
    errors: PrintedText  # standard error
    wall_seconds: float
    snapshots: Sequence[OutputSnapshot] = ()  # the earliest first
    was_stopped: bool = False  # the harness ended the job, or the job crashed after its deadline

    @property
    def text(self) -> str:
        """The text of the job's standard output."""
        return self.printed.text


def snapshot_files(folder: Path, pattern: str | None, seconds: float) -> list[OutputSnapshot]:
    """Return the files that match a glob pattern, in order of name, each dated at `seconds`."""
    if not pattern:
        return []
    snapshots = []
    for path in sorted(folder.glob(pattern)):
        with contextlib.suppress(OSError):  # the job may be replacing the file just now
            if path.is_file() and path.stat().st_size <= MAX_OUTPUT_BYTES:
                snapshots.append(OutputSnapshot(seconds, path.name, path.read_bytes()))
    return snapshots
