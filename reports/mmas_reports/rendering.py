"""This module draws figures on the other cores, while the main process makes the tables.

The workers only save time. Whenever they cannot be started or do not deliver a figure, the main
process draws it, so that a fault in the drawing is raised with its traceback.
"""

import ctypes
import gc
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Self

from matplotlib.figure import Figure

from mmas_reports.figures.images import FigureImages, render

_MOST_WORKERS = 4
_PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>


class PendingFigure:
    """A figure that a worker may still be drawing. Ask for its images once all else is done."""

    def __init__(self, draw: Callable[[], Figure], future: Future[FigureImages] | None) -> None:
        self._draw = draw
        self._future = future
        self._images: FigureImages | None = None

    def images(self) -> FigureImages:
        """Return the worker's images once they are ready, or else draw them in this process."""
        if self._images is None:
            if self._future is not None and self._future.exception() is None:
                self._images = self._future.result()
            else:
                self._images = render(self._draw)
        return self._images


class FigurePool:
    """The processes that draw figures. They run only within a `with` block."""

    def __init__(self) -> None:
        self._executor: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        worker_count = min(len(os.sched_getaffinity(0)), _MOST_WORKERS)
        # Another thread, as in a notebook, may hold a lock that a forked worker would wait for.
        if worker_count > 1 and threading.active_count() == 1:
            self._executor = _start_workers(worker_count)
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor is not None:
            self._executor.shutdown(cancel_futures=True)

    def submit(self, draw: Callable[[], Figure]) -> PendingFigure:
        """Have a worker start on the figure, if there are workers, and return at once."""
        if self._executor is None:
            return PendingFigure(draw, None)
        try:
            return PendingFigure(draw, self._executor.submit(_render_in_worker, draw))
        except BrokenExecutor:
            return PendingFigure(draw, None)


def _start_workers(count: int) -> ProcessPoolExecutor | None:
    """Return an executor whose workers are running, or None if the system does not allow one."""
    if multiprocessing.current_process().daemon:  # such a process may have no children
        return None
    earlier_children = set(multiprocessing.active_children())
    try:
        # The workers are forked. Any other start method would import the user's script in each
        # worker, and so run a script again that has no `__main__` guard.
        executor = ProcessPoolExecutor(
            count,
            mp_context=multiprocessing.get_context("fork"),
            initializer=_prepare_worker,
            initargs=(os.getpid(),),
        )
        # Python warns of forking beside other threads, but those of BLAS are idle.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            executor.submit(os.getpid)  # the first task forks all of the workers
    except (OSError, RuntimeError):  # there are no semaphores, or no more processes or threads
        # A worker that did start would wait for tasks for ever, and Python for it at exit.
        for worker in set(multiprocessing.active_children()) - earlier_children:
            worker.kill()
            worker.join()
        return None
    return executor


def _prepare_worker(parent_id: int) -> None:
    """Make this worker die with its parent, and leave signals from the terminal to the parent."""
    # A worker shares its parent's open files, and so the lock on runs.jsonl. If it outlived a
    # killed parent, the study could not be continued.
    status = ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    has_parent_died = os.getppid() != parent_id
    if status != 0 or has_parent_died:
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    # A broken executor ends its workers with SIGTERM, which the parent's handler might survive.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    gc.freeze()  # so that collecting garbage neither visits nor copies the parent's objects


def _render_in_worker(draw: Callable[[], Figure]) -> FigureImages:
    images = render(draw)
    gc.collect()  # a figure is full of reference cycles, and would stay beside the next ones
    return images
