"""This module counts the instructions of both builds' runs, with Callgrind.

A count does not depend on what else the host does. So the two builds run at the same time, and
each does all its runs in one process, since Python takes seconds to start under Valgrind.
"""

import contextlib
import json
import re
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
    TimerAnswer,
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
_VALGRIND_MESSAGE = re.compile(r"^(?:==\d+==|vex \S+) +(\S.*)$", re.MULTILINE)
# A process holds all of its colonies at once. It gets runs until they would need this many entries
# in each of a dense kernel's matrices, which is some hundred megabytes in all.
_MOST_MATRIX_ENTRIES = 30_000_000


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
    iterations = min(settings.iterations or 1, callgrind.MOST_ITERATIONS)
    shortened = replace(settings.with_parameters(threads=1, ants=ants), iterations=iterations)
    return replace(run, settings=shortened)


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
        while unfinished := [counter for counter in counters if not counter.is_finished]:
            with contextlib.ExitStack() as processes:
                for counter in unfinished:
                    processes.enter_context(counter.running())
    return [[counter.outcomes[index] for index in range(len(requests))] for counter in counters]


@dataclass
class _BuildCounter:
    """The counting of one build's runs."""

    side: int
    revision: BuiltRevision
    requests: Sequence[CountRequest]
    control_library: Path
    outcomes: dict[int, CountOutcome] = field(default_factory=dict)  # by the request's index

    @property
    def is_finished(self) -> bool:
        """Whether every request has an outcome."""
        return len(self.outcomes) == len(self.requests)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Start a process for the next runs. On leaving, wait for it and read its results."""
        batch = self._next_batch()
        folder = Path(tempfile.mkdtemp(dir=self.control_library.parent))
        (folder / "stdin").write_text("".join(map(_request_line, batch.values())))
        command = [*callgrind.command_prefix(), *timer_command(), str(self.control_library)]
        # OpenMP would bind the processes of both builds to the same core.
        environment = timer_environment(self.revision.folder, 1) | {"OMP_PROC_BIND": "false"}
        timeout = _TIMEOUT_FACTOR * sum(default_timeout(request.run) for request in batch.values())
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
        self._read_results(batch, folder, ending)

    def _next_batch(self) -> dict[int, CountRequest]:
        """Return, by index, as many requests without an outcome as one process may hold."""
        batch = {}
        matrix_entries = 0
        for index, request in enumerate(self.requests):
            if index not in self.outcomes and matrix_entries < _MOST_MATRIX_ENTRIES:
                batch[index] = request
                matrix_entries += request.run.instance.cities**2
        return batch

    def _read_results(self, batch: dict[int, CountRequest], folder: Path, ending: str) -> None:
        """Add the outcomes of a process's requests, up to the first that failed.

        `ending` says how the process ended.
        """
        lines = iter((folder / "stdout").read_bytes().splitlines())

        def next_answer() -> TimerAnswer:
            line = next(lines, None)
            if line is None:
                errors = (folder / "stderr").read_text(errors="replace")
                raise failure_from(f"{ending} under Valgrind", _likely_cause(errors))
            return decode_answer(line)

        try:
            for index in batch:
                lacks = next_answer().lacks
                if lacks:
                    self.outcomes[index] = FeatureMissingError(self.side, lacks[0])
            set_up = [index for index in batch if index not in self.outcomes]
            for run_number, index in enumerate(set_up, start=1):
                run = batch[index].run
                self.outcomes[index] = self._counted(run, next_answer(), folder, run_number)
        except RunFailedError as failure:
            self.outcomes[index] = TimerFailedError(self.side, failure)

    def _counted(self, run: Run, answer: TimerAnswer, folder: Path, run_number: int) -> CountedRun:
        """Return a run's counts. Raise RunFailedError if its tour is wrong, or it has no counts."""
        tour = answer.tour or []
        run.check_tour(tour, answer.length)
        counts = callgrind.read_counts(folder, run_number, self.revision.folder / "mmas_core")
        if not counts:
            raise RunFailedError("Valgrind counted no instruction in the kernel")
        return CountedRun(counts, tour)


def _request_line(request: CountRequest) -> str:
    run, instance_file = request
    keys = set_up_request(run, instance_file) | {"iterations": run.settings.iterations}
    return json.dumps(keys) + "\n"


def _likely_cause(errors: str) -> str:
    """Return the text whose last line best says why a process under Valgrind ended.

    That is Valgrind's first message if it printed any, and otherwise all of the error output.
    """
    first_message = _VALGRIND_MESSAGE.search(errors)
    return first_message[1] if first_message else errors
