"""This module finds the threads of a command and of every process that it starts, in /proc.

A thread's clock is the CPU time that it has used, without the time that the profiler caused.
"""

import contextlib
import os
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import psutil

# Searching for new processes is slow, so it may take only this share of the time. It may take the
# larger share while no known thread is running.
_SEARCH_TIME_SHARE = 0.03
_IDLE_SEARCH_TIME_SHARE = 0.3

# These are positions among the fields of a thread's `stat` file that follow its name.
_STATE_FIELD = 0
_USER_TICKS_FIELD = 11
_SYSTEM_TICKS_FIELD = 12
_CPU_FIELD = 36

_RUNNING_STATE = "R"
_ENDED_STATES = ("Z", "X")
_LONGEST_FILE_BYTES = 4096


class Thread(NamedTuple):
    """A Linux thread, given by the id of its process and its own id."""

    pid: int
    tid: int

    def is_running(self) -> bool:
        """Return whether the thread is on a CPU or is waiting for one."""
        fields = self._stat_fields()
        return bool(fields) and fields[_STATE_FIELD] == _RUNNING_STATE

    def is_gone(self) -> bool:
        """Return whether the thread has ended, even if it has not been reaped yet."""
        fields = self._stat_fields()
        return not fields or fields[_STATE_FIELD] in _ENDED_STATES

    def last_cpu(self) -> int | None:
        """Return the CPU that the thread last ran on, or None if the thread is gone."""
        fields = self._stat_fields()
        return int(fields[_CPU_FIELD]) if fields else None

    def cpu_seconds(self) -> float | None:
        """Return the CPU time that the thread has used, or None if the thread is gone."""
        schedstat = self._read("schedstat").split()
        nanoseconds = int(schedstat[0]) if schedstat else 0
        if nanoseconds:
            return nanoseconds / 1e9
        # The times in `stat` are coarser, but every build of Linux has them.
        fields = self._stat_fields()
        if not fields:
            return None
        ticks = int(fields[_USER_TICKS_FIELD]) + int(fields[_SYSTEM_TICKS_FIELD])
        return ticks / os.sysconf("SC_CLK_TCK")

    def _stat_fields(self) -> list[str]:
        """Return the fields of `stat` after the thread's name, or none if the thread is gone."""
        # The name is in parentheses, and may itself hold spaces and parentheses.
        _, _, after_name = self._read("stat").rpartition(")")
        return after_name.split()

    def _read(self, name: str) -> str:
        """Return the text of one of the thread's files in /proc, or "" if it cannot be read."""
        try:
            with open(f"/proc/{self.pid}/task/{self.tid}/{name}", "rb", buffering=0) as file:
                return file.read(_LONGEST_FILE_BYTES).decode(errors="replace")
        except OSError:
            return ""


class CommandThreads:
    """The threads of all descendants of the process whose id will be written to `root_file`.

    Attributes
    ----------
    frozen_seconds
        The wall-clock time for which probes have held the command still. The probes add to it.
    """

    def __init__(self, root_file: Path) -> None:
        self.frozen_seconds = 0.0
        self._root_file = root_file
        self._processes: set[psutil.Process] = set()
        self._next_search = 0.0
        self._next_idle_search = 0.0
        self._latest_clocks: dict[Thread, float] = {}
        self._overhead_seconds: dict[Thread, float] = defaultdict(float)

    def clocks(self) -> dict[Thread, float]:
        """Return the clock of every thread seen so far. One that has ended keeps its last value."""
        for thread in self.all():
            clock = self.clock_of(thread)
            if clock is not None:
                self._latest_clocks[thread] = clock
        return dict(self._latest_clocks)

    def clock_of(self, thread: Thread) -> float | None:
        """Return the thread's CPU seconds without the profiler's overhead, or None if it ended."""
        seconds = thread.cpu_seconds()
        if seconds is None:
            return None
        return seconds - self._overhead_seconds[thread]

    def rewind_clock(self, thread: Thread, clock: float) -> None:
        """Set the thread's clock back to `clock`, since the profiler caused the time used since."""
        seconds = thread.cpu_seconds()
        if seconds is not None:
            self._overhead_seconds[thread] = seconds - clock

    def processes(self) -> set[psutil.Process]:
        """Return the command's processes, as of the latest search for them."""
        if time.monotonic() >= self._next_search or not self._processes:
            self._search_for_processes()
        return self._processes

    def running(self) -> list[Thread]:
        """Return the threads that are on a CPU or are waiting for one."""
        running = [thread for thread in self.all() if thread.is_running()]
        if not running:
            # A new process may be doing the work, so the next search comes sooner.
            self._next_search = min(self._next_search, self._next_idle_search)
        return running

    def all(self) -> list[Thread]:
        """Return the present threads of the command's processes."""
        threads = []
        for process in self.processes():
            with contextlib.suppress(OSError):
                tids = os.listdir(f"/proc/{process.pid}/task")
                threads += [Thread(process.pid, int(tid)) for tid in tids]
        return threads

    def _search_for_processes(self) -> None:
        """Drop the processes that have ended, add new ones, and plan the next search."""
        started = time.monotonic()
        self._processes = {process for process in self._processes if process.is_running()}
        with contextlib.suppress(OSError, ValueError, psutil.Error):
            root = psutil.Process(int(self._root_file.read_text()))
            self._processes.update(root.children(recursive=True))
        search_seconds = time.monotonic() - started
        self._next_search = started + search_seconds / _SEARCH_TIME_SHARE
        self._next_idle_search = started + search_seconds / _IDLE_SEARCH_TIME_SHARE
