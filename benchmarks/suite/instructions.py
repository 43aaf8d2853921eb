"""This benchmark counts each kernel's instructions with Valgrind, which gives no noise at all.

It uses the gate's timer and its reader of Callgrind's files. Both are taken from the working tree,
since the commit under test may be older than they are.
"""

import json
import math
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import mmas_core

from . import common
from .common import KERNELS, VECTOR_KERNELS, WHOLE_TOUR_KERNELS

_GATE_FOLDER = Path(__file__).parents[1] / "mmas_bench" / "gate"
_ISAS = ["avx2", "portable"]  # Valgrind cannot run AVX-512
_INSTANCE = "uniform-318"
_ITERATIONS = 6
_ANTS = 4
_PARTIAL_TOUR_ANTS = 128  # enough to get past the first local search of `focused`

_CountsByRun = dict[tuple[str, str], int]  # by kernel and instruction set


def _runs() -> list[tuple[str, str]]:
    """Return each kernel and instruction set that this commit and this CPU have."""
    runs = []
    for kernel in KERNELS:
        for isa in _ISAS:
            try:
                common.settings_or_skip(kernel, isa)
            except NotImplementedError:
                continue
            runs.append((kernel, isa))
    return runs


def _request_lines(runs: list[tuple[str, str]], folder: Path) -> str:
    """Return the timer's requests for these runs. The instance is saved in `folder`."""
    instance = mmas_core.load_instance(_INSTANCE)
    instance_file = folder / "instance.npy"
    np.save(instance_file, np.asarray(instance.points))
    requests: list[dict[str, object]] = []
    for kernel, isa in runs:
        builds_whole_tours = kernel in WHOLE_TOUR_KERNELS or kernel not in VECTOR_KERNELS
        ants = _ANTS if builds_whole_tours else _PARTIAL_TOUR_ANTS
        settings = {"kernel": kernel, "isa": isa, "ants": ants, "threads": 1, "seed": 1}
        set_up = {"file": str(instance_file), "rule": instance.rule, "settings": settings}
        requests.append(set_up | {"optional": [], "iterations": _ITERATIONS})
    return "".join(json.dumps(request) + "\n" for request in requests)


class Instructions:
    """The instructions that a kernel's compiled code executes in a seeded run on one thread."""

    version = "1"
    params = (KERNELS, _ISAS, [_INSTANCE])
    param_names = ("kernel", "isa", "instance")
    timeout = 600
    unit = "instructions"

    def setup_cache(self) -> _CountsByRun:
        """Count all the runs in one process. Without Valgrind, there are no counts."""
        callgrind = runpy.run_path(str(_GATE_FOLDER / "callgrind.py"))
        if not hasattr(mmas_core.Colony, "reset"):  # the timer refuses such an old commit
            return {}
        package_folder = Path(mmas_core.__file__).parent
        runs = _runs()
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            try:
                control_library = callgrind["compile_control"](folder)
            except callgrind["CallgrindMissingError"]:
                return {}
            timer = [sys.executable, "-P", str(_GATE_FOLDER / "timer.py"), str(control_library)]
            subprocess.run(
                [*callgrind["command_prefix"](), *timer],
                input=_request_lines(runs, folder).encode(),
                stdout=subprocess.DEVNULL,
                cwd=folder,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                check=True,
            )
            return {
                run: callgrind["total"](callgrind["read_counts"](folder, number, package_folder))
                for number, run in enumerate(runs, start=1)
            }

    def track_instructions(self, counts: _CountsByRun, kernel: str, isa: str, _: str) -> float:
        """Return the kernel's count, or NaN, which asv shows as skipped."""
        return counts.get((kernel, isa), math.nan)
