"""This module samples a process that is already running, while the caller gives it work."""

import contextlib
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Self

import psutil

from mmas_profiling.interface import ProbeContext
from mmas_profiling.scheduling import prompt_waking
from mmas_profiling.spots.samples import AddressSamples
from mmas_profiling.threads import CommandThreads
from mmas_profiling.trace import Trace


class _ProcessThreads(CommandThreads):
    """The threads of one process, without those of its children."""

    def __init__(self, pid: int) -> None:
        super().__init__(root_file=Path())
        with contextlib.suppress(psutil.Error):
            self._processes = {psutil.Process(pid)}

    def processes(self) -> set[psutil.Process]:
        """Return the process, or nothing if it had ended before it was first looked for."""
        return self._processes


class ProcessSampler:
    """A context manager that samples the threads of a process which this process has started.

    It may be entered many times, and the samples add up. Being sampled slows the process, so take
    no timings meanwhile. Within the context, do not call `wait` or `poll` on the process: Linux
    would report the sampler's stops to those calls.

    Parameters
    ----------
    pid
        The id of the process.
    expected_seconds
        The wall-clock time that all the contexts are expected to last together. About 1000 samples
        are spread over that time, and they become sparser after it.

    Examples
    --------
    >>> with ProcessSampler(worker.pid, expected_seconds=2) as sampler:  # doctest: +SKIP
    ...     ask_for_work_and_read_the_answer(worker)
    >>> sampler.samples.seconds_by_function  # doctest: +SKIP
    """

    def __init__(self, pid: int, expected_seconds: float = 1.0) -> None:
        trace = Trace()
        self._obstacle = trace.obstacle()
        context = ProbeContext(
            metrics=(),
            folder=Path(),  # The trace writes no files.
            threads=_ProcessThreads(pid),
            starts_paused=True,
            expected_seconds=expected_seconds,
        )
        self._probe = None if self._obstacle else trace.probe(context)
        self._elapsed_seconds = 0.0
        self._stop = threading.Event()
        self._sampling: Future[None] | None = None

    def __enter__(self) -> Self:
        """Start sampling, in a thread of this process."""
        if self._probe:
            self._probe.enable()
            self._stop.clear()
            executor = ThreadPoolExecutor(max_workers=1)
            self._sampling = executor.submit(self._sample_until_stopped)
            executor.shutdown(wait=False)
        return self

    def __exit__(self, *_: object) -> None:
        """Stop sampling, and raise any error that the sampling met."""
        self._stop.set()
        if self._sampling:
            self._sampling.result()

    @property
    def samples(self) -> AddressSamples:
        """The samples from all the contexts so far. The process may have ended by now."""
        return self._probe.samples if self._probe else AddressSamples()

    @property
    def obstacle(self) -> str | None:
        """Why there are no samples, or None if there are some."""
        if self.samples.total_seconds:
            return None
        return self._obstacle or "the process was never found running"

    def _sample_until_stopped(self) -> None:
        assert self._probe
        origin = time.monotonic() - self._elapsed_seconds
        sleep_seconds = 0.0
        with prompt_waking():
            while not self._stop.wait(sleep_seconds):
                due = self._probe.poll(time.monotonic() - origin)
                sleep_seconds = max(0, origin + due - time.monotonic())
        self._elapsed_seconds = time.monotonic() - origin
