"""The threads of a command and of every process that it starts."""

import contextlib
import os
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import psutil

_SEARCH_SHARE, _IDLE_SEARCH_SHARE = 0.03, 0.3  # of the time, spent looking for new processes
_STATE, _USER_TICKS, _SYSTEM_TICKS, _CPU = 0, 11, 12, 36  # fields of stat, after the name


class Thread(NamedTuple):
    pid: int
    tid: int

    def is_running(self) -> bool:
        return self._stat()[:1] == ["R"]

    def is_gone(self) -> bool:
        stat = self._stat()
        return not stat or stat[_STATE] in "ZX"

    def last_cpu(self) -> int | None:
        stat = self._stat()
        return int(stat[_CPU]) if stat else None

    def cpu_seconds(self) -> float | None:
        nanoseconds = int((self._read("schedstat").split() or ["0"])[0])
        if nanoseconds:
            return nanoseconds / 1e9
        stat = self._stat()  # coarser, but every kernel has it
        ticks = int(stat[_USER_TICKS]) + int(stat[_SYSTEM_TICKS]) if stat else None
        return None if ticks is None else ticks / os.sysconf("SC_CLK_TCK")

    def _stat(self) -> list[str]:
        return self._read("stat").rpartition(")")[2].split()

    def _read(self, name: str) -> str:
        try:
            with open(f"/proc/{self.pid}/task/{self.tid}/{name}", "rb", buffering=0) as file:
                return file.read(4096).decode(errors="replace")
        except OSError:
            return ""


class Threads:
    """Everything below the process whose id will appear in `root_file`."""

    def __init__(self, root_file: Path) -> None:
        self._root_file = root_file
        self._processes: set[psutil.Process] = set()
        self._next_search = self._soonest_search = 0.0
        self._clocks: dict[Thread, float] = {}
        self._overhead: dict[Thread, float] = defaultdict(float)
        self.frozen_seconds = 0.0  # for which a probe has held the command still

    def cpu_seconds(self) -> dict[Thread, float]:
        """Of every thread seen so far. One that has ended keeps its last reading."""
        for thread in self.all():
            if (seconds := self.clock_of(thread)) is not None:
                self._clocks[thread] = seconds
        return dict(self._clocks)

    def clock_of(self, thread: Thread) -> float | None:
        seconds = thread.cpu_seconds()
        return None if seconds is None else seconds - self._overhead[thread]

    def discount(self, thread: Thread, clock: float) -> None:
        """What the thread has used since its clock read this was the profiler's doing."""
        if (seconds := thread.cpu_seconds()) is not None:
            self._overhead[thread] = seconds - clock

    def processes(self) -> set[psutil.Process]:
        started = time.monotonic()
        if started >= self._next_search or not self._processes:
            self._processes = {process for process in self._processes if process.is_running()}
            with contextlib.suppress(OSError, ValueError, psutil.Error):
                root = psutil.Process(int(self._root_file.read_text()))
                self._processes.update(root.children(recursive=True))
            took = time.monotonic() - started
            self._next_search = started + took / _SEARCH_SHARE
            self._soonest_search = started + took / _IDLE_SEARCH_SHARE
        return self._processes

    def running(self) -> list[Thread]:
        """With none, a new process may be at work, so the next search comes sooner."""
        if not (found := [thread for thread in self.all() if thread.is_running()]):
            self._next_search = min(self._next_search, self._soonest_search)
        return found

    def all(self) -> list[Thread]:
        threads = []
        for process in self.processes():
            with contextlib.suppress(OSError):
                tids = os.listdir(f"/proc/{process.pid}/task")
                threads += [Thread(process.pid, int(tid)) for tid in tids]
        return threads
