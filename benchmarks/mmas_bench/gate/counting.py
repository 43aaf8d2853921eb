"""This module counts the instructions of both builds' runs, with Callgrind.

A count does not depend on what else the host does. So the two builds run at the same time, and
each does all its runs in one process, since Python takes seconds to start under Valgrind.
"""

import contextlib
import json
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from mmas_bench.contenders.process import failure_from
from mmas_bench.gate import callgrind
from mmas_bench.gate.builds import BuiltRevision
from mmas_bench.gate.timer_process import (
    FeatureMissingError,
    TimerFailedError,
    decode_answer,
    set_up_request,
    timer_command,
    timer_environment,
)
from mmas_bench.measure.durations import default_timeout
from mmas_bench.records.run import Run, RunFailedError
from mmas_core import InputError
from mmas_core.kernels.registry import REGISTRY
from mmas_profiling.child import describe_status, guarded_child

_TIMEOUT_FACTOR = 20  # on the time-out of the same runs without Valgrind, which is generous itself


class CountedRun(NamedTuple):
    """What one build's run executed, and the tour that it found."""

    counts: callgrind.Counts
    tour: list[int]


class CountRequest(NamedTuple):
    """A run to be counted, and the file from which the timer loads its instance."""

    run: Run
    instance_file: Path


CountOutcome = CountedRun | FeatureMissingError | TimerFailedError


def check_can_count() -> None:
    """Raise InputError, which says what to install, unless this host can count instructions."""
    with tempfile.TemporaryDirectory(prefix="mmas-bench-") as folder:
        try:
            callgrind.compile_control(Path(folder))
        except callgrind.CallgrindMissingError as error:
            raise InputError(str(error)) from error


def run_to_count(run: Run) -> Run | None:
    """Return the shorter run on one thread that stands for this one, or None if Valgrind cannot."""
    settings = run.settings
    if settings.isa in callgrind.UNSUPPORTED_ISAS:
        return None
    ants = settings.resolved().ants
    if REGISTRY[str(settings.kernel)].builds_whole_tours:
        ants = min(ants, callgrind.MOST_ANTS)
    return replace(run, settings=settings.with_parameters(threads=1, ants=ants))


def count_instructions(
    revisions: Sequence[BuiltRevision], requests: Sequence[CountRequest]
) -> list[list[CountOutcome]]:
    """Return, for each build, the outcome of each request.

    A crash costs only its own run, since a new process then does the remaining runs.
    """
    with tempfile.TemporaryDirectory(prefix="mmas-bench-") as scratch:
        control_library = callgrind.compile_control(Path(scratch))
        counters = [
            _BuildCounter(side, revision, requests, control_library)
            for side, revision in enumerate(revisions)
        ]
        while unfinished := [counter for counter in counters if counter.remaining]:
            with contextlib.ExitStack() as processes:
                for counter in unfinished:
                    processes.enter_context(counter.running())
    return [counter.outcomes for counter in counters]


@dataclass
class _BuildCounter:
    """The counting of one build's runs."""

    side: int
    revision: BuiltRevision
    requests: Sequence[CountRequest]
    control_library: Path
    outcomes: list[CountOutcome] = field(default_factory=list)

    @property
    def remaining(self) -> Sequence[CountRequest]:
        """The requests that have no outcome yet."""
        return self.requests[len(self.outcomes) :]

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Start a process for the remaining runs. On leaving, wait for it and read its results."""
        folder = Path(tempfile.mkdtemp(dir=self.control_library.parent))
        (folder / "stdin").write_text(self._request_lines())
        command = [*callgrind.command_prefix(), *timer_command(), str(self.control_library)]
        # OpenMP would bind the processes of both builds to the same core.
        environment = timer_environment(self.revision.folder, 1) | {"OMP_PROC_BIND": "false"}
        timeout = _TIMEOUT_FACTOR * sum(default_timeout(request.run) for request in self.remaining)
        deadline = time.monotonic() + timeout
        with (
            (folder / "stdin").open() as stdin,
            (folder / "stdout").open("w") as stdout,
            (folder / "stderr").open("w") as stderr,
            guarded_child(
                command, environment, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr
            ) as process,
        ):
            yield
            try:
                ending = describe_status(process.wait(max(0, deadline - time.monotonic())))
            except subprocess.TimeoutExpired:
                ending = f"no answer in {timeout:.0f} s"
        self._read_results(folder, ending)

    def _request_lines(self) -> str:
        lines = []
        for run, instance_file in self.remaining:
            lines.append(json.dumps(set_up_request(run, instance_file)))
            lines.append(json.dumps({"iterations": run.settings.iterations}))
        return "\n".join(lines) + "\n"

    def _read_results(self, folder: Path, ending: str) -> None:
        """Add the outcomes of a process's runs, up to the first that failed.

        `ending` says how the process ended.
        """
        lines = iter((folder / "stdout").read_bytes().splitlines())
        finished_runs = 0
        for request in self.remaining:
            set_up_line = next(lines, None)
            run_line = next(lines, None)
            try:
                if set_up_line is None or run_line is None:
                    errors = (folder / "stderr").read_text(errors="replace")
                    raise failure_from(f"{ending} under Valgrind", errors)
                lacks = decode_answer(set_up_line).lacks
                if lacks:
                    self.outcomes.append(FeatureMissingError(self.side, lacks[0]))
                    continue
                finished_runs += 1
                self.outcomes.append(self._counted(request.run, run_line, folder, finished_runs))
            except RunFailedError as failure:
                self.outcomes.append(TimerFailedError(self.side, failure))
                return

    def _counted(self, run: Run, answer_line: bytes, folder: Path, run_number: int) -> CountedRun:
        """Return a run's counts. Raise RunFailedError if its tour is wrong, or it has no counts."""
        answer = decode_answer(answer_line)
        tour = answer.tour or []
        run.check_tour(tour, answer.length)
        counts = callgrind.read_counts(folder, run_number, self.revision.folder / "mmas_core")
        if not counts:
            raise RunFailedError("Valgrind counted no instruction in the kernel")
        return CountedRun(counts, tour)
