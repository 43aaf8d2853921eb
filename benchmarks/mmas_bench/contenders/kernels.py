"""The project's own kernels, each run in a fresh process."""

import functools
import json
import os
import sys
from pathlib import Path

import msgspec

from mmas_bench.contenders import worker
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
from mmas_core.machine import usable_cores
from mmas_results import activities

_ACTIVITY_PATTERNS = {
    activities.WAITING: r"^lib[gi]?omp",
    activities.LOCAL_SEARCH: (
        r" (\w*improve\w*|search_once|try_\w+|exchange|next_move|reverse|cut_\w+)$"
    ),
    activities.UPDATE: (
        r" (update_\w+|slot_for|\w+\.(update\w*|\w*deposit|add_to_trails|settle|fill_trails))$"
    ),
    activities.SELECTION: r"^(\w+_engine|backlogs)\.",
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


def openmp_environment(threads: int) -> dict[str, str]:
    return {
        "OMP_NUM_THREADS": str(threads),
        "OMP_DYNAMIC": "false",
        "OMP_PLACES": "cores",
        "OMP_PROC_BIND": "close",
        # Spinning at a barrier is fastest, unless it takes the core from a thread with work.
        "OMP_WAIT_POLICY": "active" if threads <= usable_cores() else "passive",
        # numpy's BLAS would start threads of its own.
        "OPENBLAS_NUM_THREADS": "1",
        "MKL_NUM_THREADS": "1",
    }


def fixed_environment(threads: int) -> dict[str, str]:
    """This process's environment, with the user's OpenMP settings replaced."""
    prefixes = ("OMP_", "GOMP_", "KMP_")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(prefixes)}
    return inherited | openmp_environment(threads)


class _Answer(msgspec.Struct):
    measurements: Measurements
    tour: list[int]
    binary_sha256: str


class KernelContender(Contender):
    """Any of the kernels. A run's settings say which."""

    takes = frozenset([*SETTINGS, "iterations", "seconds"])
    capabilities = Capabilities(
        marks_set_up=True, takes_turns=True, repeats_runs=True, keeps_deadline=True
    )

    def __init__(self) -> None:
        self._binary = binary_hash()
        self.identity: Program | None = None
        self.files = SolverFiles("kernels", Path())  # none: each run reports its own binary

    def job(self, run: Run) -> Job:
        request = worker.KernelRequest(
            instance_file=INSTANCE_FILE,
            settings=run.settings.kernel_arguments(),
            iterations=run.settings.iterations,
            seconds=run.settings.seconds,
            repeats=run.repeats,
            counts_set_up=run.clock == WITH_SET_UP,
            is_profiled=run.kind == "profile",
            takes_turns=run.kind == "timing" and run.method == SHORT_TURNS,
        )
        return Job(
            [sys.executable, "-m", worker.__name__, json.dumps(request._asdict())],
            fixed_environment(run.settings.threads),
            start_after=worker.BEGIN,
            stop_at=worker.END,
            waits_for_first_turn=request.takes_turns,
        )

    def bytes_needed(self, run: Run) -> float:
        kernel = REGISTRY[str(run.settings.kernel)]
        return kernel.bytes_needed(run.settings.resolved(), run.instance.cities)

    def read(self, run: Run, output: Output) -> Outcome:
        try:
            answer = msgspec.json.decode(output.text.splitlines()[-1], type=_Answer)
        except (IndexError, msgspec.DecodeError) as error:
            raise RunFailedError("unreadable output") from error
        measured, threads = answer.measurements, run.settings.threads
        if answer.binary_sha256 != self._binary:
            raise RunFailedError("the kernels were rebuilt while the study ran")
        if (granted := len(measured.thread_seconds or ())) != threads:
            raise RunFailedError(f"OpenMP gave {granted} of {threads} threads")
        run.check_tour(answer.tour, measured.length)
        measured = msgspec.structs.replace(measured, openmp=openmp_environment(threads))
        return Outcome(measured, answer.tour)
