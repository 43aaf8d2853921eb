"""The contender that runs the project's kernels, in a fresh process for each run."""

import functools
import json
import sys
from pathlib import Path

import msgspec

from mmas_bench.contenders import worker
from mmas_bench.contenders.environment import fixed_environment, openmp_environment
from mmas_bench.contenders.interface import Capabilities, Contender
from mmas_bench.contenders.job import INSTANCE_FILE, Job, Output
from mmas_bench.contenders.outcome import Outcome
from mmas_bench.contenders.solver_files import SolverFiles
from mmas_bench.contenders.traits import Traits
from mmas_bench.records.record import Measurements, Program
from mmas_bench.records.run import SHORT_TURNS, WITH_SET_UP, Run, RunFailedError
from mmas_bench.records.settings import SETTINGS
from mmas_core.build import binary_hash
from mmas_core.kernels.registry import REGISTRY
from mmas_results import activities

# These patterns share out a profile's hot spots: see `Traits.activity_patterns`. Time in an OpenMP
# runtime (libgomp, libiomp or libomp) is waiting. Local search and the update are known by the
# names of their functions. Whatever else runs in a kernel's compiled modules is selection.
_ACTIVITY_PATTERNS = {
    activities.WAITING: r"^lib[gi]?omp",
    activities.LOCAL_SEARCH: (
        r" (\w*improve\w*|search_once|try_\w+|exchange|next_move|reverse|\w+_segments|cut_\w+)$"
    ),
    activities.UPDATE: (
        r" (update_\w+|slot_for|add_tour_to_rows"
        r"|\w+\.(update\w*|\w*deposit\w*|add_\w+|note_places|move_\w+|settle|fill_trails))$"
    ),
    activities.SELECTION: r"^(\w+_engine|backlogs|ants|job|population|source_tour)\.",
}


@functools.cache
def kernel_traits(name: str) -> Traits:
    """Return a kernel's traits. Records may name a kernel that this build does not have."""
    if name not in REGISTRY:
        return Traits(activity_patterns=_ACTIVITY_PATTERNS)
    kernel = REGISTRY[name]
    return Traits(
        builds_whole_tours=kernel.builds_whole_tours,
        activity_patterns=_ACTIVITY_PATTERNS,
        nanoseconds=kernel.nanoseconds,
        work=kernel.work,
    )


class _WorkerAnswer(msgspec.Struct):
    """The line of JSON that the worker process prints last."""

    measurements: Measurements
    tour: list[int]
    binary_sha256: str  # of the compiled kernels that the worker loaded


class KernelContender(Contender):
    """The one contender that stands for all the kernels. A run's settings say which to run."""

    takes = frozenset([*SETTINGS, "iterations", "seconds"])
    capabilities = Capabilities(
        marks_set_up=True, takes_turns=True, repeats_runs=True, keeps_deadline=True
    )

    def __init__(self) -> None:
        self._binary_sha256 = binary_hash()
        self._libraries: tuple[str, ...] = ()  # that a user's heuristic imports
        self.identity: Program | None = None
        # No files are listed, because each run reports the hash of the binary that it loaded.
        self.files = SolverFiles("kernels", Path())

    def request(self, run: Run) -> worker.KernelRequest:
        """Return what the worker process is asked to do."""
        return worker.KernelRequest(
            instance_file=INSTANCE_FILE,
            settings=run.settings.kernel_arguments(),
            iterations=run.settings.iterations,
            seconds=run.settings.seconds,
            repeats=run.repeats,
            counts_set_up=run.clock == WITH_SET_UP,
            is_profiled=run.kind == "profile",
            takes_turns=run.kind == "timing" and run.method == SHORT_TURNS,
            target_length=run.target_length if run.kind == "timing" else None,
        )

    def job(self, run: Run) -> Job:
        """Return the command of a worker process that does the run."""
        request = self.request(run)
        return Job(
            [sys.executable, "-m", worker.__name__, json.dumps(request._asdict())],
            fixed_environment(run.settings.threads),
            start_after=worker.BEGIN,
            stop_at=worker.END,
            reads_inf=True,
            waits_for_first_turn=request.takes_turns,
            forks_after_importing=self._libraries if run.set_name else None,
        )

    def bytes_needed(self, run: Run) -> float:
        """Return the kernel's own estimate of the memory that the run needs."""
        kernel = REGISTRY[str(run.settings.kernel)]
        return kernel.bytes_needed(run.settings.resolved(), run.instance.cities)

    def read(self, run: Run, output: Output) -> Outcome:
        """Return what the worker measured.

        Raises RunFailedError unless it ran this build, on all the threads that were asked for, and
        its tour has the length that it reports.
        """
        try:
            last_line = output.text.splitlines()[-1]
            answer = msgspec.json.decode(last_line, type=_WorkerAnswer)
        except (IndexError, msgspec.DecodeError) as error:
            raise RunFailedError("unreadable output") from error
        if answer.binary_sha256 != self._binary_sha256:
            raise RunFailedError(
                "the kernels were rebuilt while the study ran, so this run would have measured "
                "other code"
            )

        measured = answer.measurements
        threads = run.settings.threads
        granted_threads = len(measured.thread_seconds or ())
        if granted_threads != threads:
            raise RunFailedError(
                f"OpenMP gave only {granted_threads} of the {threads} threads that were asked "
                "for. Check the variables OMP_THREAD_LIMIT and OMP_DYNAMIC"
            )
        run.check_tour(answer.tour, measured.length)
        measured = msgspec.structs.replace(measured, openmp=openmp_environment(threads))
        return Outcome(measured, answer.tour)
