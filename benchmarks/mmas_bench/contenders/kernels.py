"""The project's own kernels, each run in a fresh process."""

import json
import os
import sys
from pathlib import Path

import msgspec

from mmas_bench.contenders import worker
from mmas_bench.contenders.interface import Outcome
from mmas_bench.contenders.job import INSTANCE_FILE, Job, Output
from mmas_bench.contenders.solver_files import SolverFiles
from mmas_bench.records.record import Measurements, Program
from mmas_bench.records.run import SETTINGS, WITH_SET_UP, Run, RunFailedError
from mmas_core.build import binary_hash
from mmas_core.machine import usable_cores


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


class Kernels:
    takes = frozenset([*SETTINGS, "iterations", "seconds"])
    marks_set_up = True

    def __init__(self) -> None:
        self._binary = binary_hash()
        self.identity: Program | None = None
        self.files = SolverFiles("kernels", Path())  # none: each run reports its own binary

    def job(self, run: Run) -> Job:
        budget = run.settings.iterations, run.settings.seconds, run.repeats
        request = json.dumps([run.settings.for_kernel(), *budget, run.clock == WITH_SET_UP])
        manner = run.kind if run.kind == "profile" else run.method
        return Job(
            [sys.executable, "-m", worker.__name__, INSTANCE_FILE, request, manner],
            fixed_environment(run.settings.threads),
            start_after=worker.BEGIN,
            stop_at=worker.END,
        )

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
