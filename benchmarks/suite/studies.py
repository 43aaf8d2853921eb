"""Running a study through the command line, for what the Python API does not measure."""

import functools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import mmas_core

from . import ALLOWED_CPUS
from .common import ANTS, WHOLE_TOUR_KERNELS

Records = list[dict[str, Any]]  # as JSON, which is the same at every commit

_RUN = [sys.executable, "-P", "-m", "mmas_bench", "run"]


def run_study(**keys: object) -> Records:
    """The records of a study of the kernels on uniform-318. Empty where the commit is too old."""
    kernels = [kernel for kernel in WHOLE_TOUR_KERNELS if kernel in mmas_core.KERNELS]
    usual = {"instances": ["uniform-318"], "contenders": kernels, "ants": ANTS, "iterations": 64}
    study = "\n".join(f"{key} = {json.dumps(value)}" for key, value in (usual | keys).items())
    os.sched_setaffinity(0, ALLOWED_CPUS)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(study)
        command = [*_RUN, "study.toml", "--out", ".", *_without_report()]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if "unknown key" in done.stderr or "No module named mmas_bench" in done.stderr:
            return []
        if done.returncode != 0:
            raise RuntimeError(done.stderr)
        return [json.loads(line) for line in Path(folder, "runs.jsonl").read_text().splitlines()]


def runs_of(records: Records, kernel: str, isa: str | None) -> Records:
    return [
        record
        for record in records
        if (record["settings"]["contender"], record["settings"]["isa"]) == (kernel, isa)
    ]


def times_of(records: Records, kernel: str, isa: str | None) -> list[float]:
    return [run["measurements"]["seconds_per_iteration"] for run in runs_of(records, kernel, isa)]


@functools.cache
def _without_report() -> list[str]:
    usage = subprocess.run([*_RUN, "--help"], capture_output=True, text=True).stdout
    return ["--no-report"] if "--no-report" in usage else []
