"""Drawing figures on the other cores, while this process makes the tables."""

import os
import pickle
import tempfile
import threading
import warnings
from collections.abc import Callable
from typing import IO

from matplotlib.figure import Figure

from mmas_reports.plotting import render

_MOST_AT_ONCE = 4


class Rendering:
    """A figure as SVG and PDF, by ending. Ask for the `result` once all else is done."""

    def __init__(self, draw: Callable[[], Figure], earlier: list["Rendering"]) -> None:
        self._draw, self._files = draw, dict[str, bytes]()
        self._child: tuple[int, IO[bytes]] | None = None
        cores = min(len(os.sched_getaffinity(0)), _MOST_AT_ONCE)
        for each in earlier[: max(0, len(earlier) + 1 - cores)]:
            each.result()
        if cores > 1 and threading.active_count() == 1:  # a notebook's threads may hold locks
            self._fork()

    def result(self) -> dict[str, bytes]:
        if self._child:
            (pid, file), self._child = self._child, None
            with file:
                if os.waitpid(pid, 0)[1] == 0:
                    file.seek(0)
                    self._files = pickle.load(file)
        self._files = self._files or render(self._draw)  # here, a fault has its traceback
        return self._files

    def _fork(self) -> None:
        """Not a pool, whose idle workers would outlive a killed parent and keep its locks."""
        try:
            file = tempfile.TemporaryFile()  # noqa: SIM115
            with warnings.catch_warnings(action="ignore"):  # about BLAS's idle threads
                pid = os.fork()
        except OSError:
            return
        if pid:
            self._child = pid, file
            return
        status = 1
        try:
            pickle.dump(render(self._draw), file)
            file.flush()
            status = 0
        finally:
            os._exit(status)
