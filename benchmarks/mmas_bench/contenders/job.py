"""What a contender asks to have run, and what comes back."""

import bisect
import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mmas_profiling.execution import Command

INSTANCE_FILE = "instance.tsp"
FUNCTION_BEGINS = "mmas-bench calls the function"  # which starts its clock
MAX_OUTPUT_BYTES = 64 << 20

_GRACE_SHARE, _GRACE_SECONDS = 0.05, 0.25


class Watch(NamedTuple):
    """To follow a job on the harness's clock."""

    starts_after: str | None  # the text that starts the clock; None for the start of the process
    deadline: float = math.inf
    terminates: bool = False  # SIGTERM tells it of the deadline
    rewrites: bool = False  # its file is read again as it changes

    @property
    def cutoff(self) -> float:
        """One that stops at the deadline needs a moment more to hand its tour over."""
        return self.deadline * (1 + _GRACE_SHARE) + _GRACE_SECONDS


@dataclass(frozen=True)
class Job(Command):
    files: Mapping[str, str] = field(default_factory=dict)  # for its folder, by name
    output_files: str | None = None  # a pattern for the names of the files that it writes there
    watch: Watch | None = None
    patience: float = 0  # seconds, on top of the usual time-out
    is_users_solver: bool = False
    waits_for_first_turn: bool = False  # once it is set up, it stops itself with SIGSTOP


class Printed(NamedTuple):
    text: str
    pieces: Sequence[tuple[int, float]] = ()  # if watched: where each ends, and when it came

    def seconds_at(self, end: int) -> float:
        """When the text up to there had come. 0 if nobody watched."""
        place = bisect.bisect_left(self.pieces, (end, -math.inf))
        return self.pieces[min(place, len(self.pieces) - 1)][1] if self.pieces else 0


class OutputSnapshot(NamedTuple):
    """A file, as it was at some time."""

    seconds: float  # 0 if nobody watched
    name: str
    content: bytes


@dataclass(frozen=True)
class Output:
    """Times are on the clock of the job's watch, or from the start of its process."""

    printed: Printed
    errors: Printed
    wall_seconds: float
    snapshots: Sequence[OutputSnapshot] = ()
    was_stopped: bool = False  # by the harness

    @property
    def text(self) -> str:
        return self.printed.text


def snapshot_files(folder: Path, pattern: str | None, seconds: float) -> list[OutputSnapshot]:
    handed = []
    for path in sorted(folder.glob(pattern)) if pattern else ():
        with contextlib.suppress(OSError):  # it may be replacing the file just now
            if path.is_file() and path.stat().st_size <= MAX_OUTPUT_BYTES:
                handed.append(OutputSnapshot(seconds, path.name, path.read_bytes()))
    return handed
