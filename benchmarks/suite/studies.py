"""This module runs studies through the command line, for what the Python API does not measure."""

import functools
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mmas_core

from . import ALLOWED_CPUS
from .common import ANTS, WHOLE_TOUR_KERNELS

Records = list[dict[str, Any]]  # as JSON objects, whose keys are the same at every commit

_RUN_COMMAND = [sys.executable, "-P", "-m", "mmas_bench", "run"]


def run_study(kernels: Sequence[str] = WHOLE_TOUR_KERNELS, **keys: object) -> Records:
    """Run a study of the kernels on uniform-318 with these further keys, and return its records.

    Return no records if the commit is too old for the study. Raise RuntimeError if it fails.
    """
    present = [kernel for kernel in kernels if kernel in mmas_core.KERNELS]
    defaults = {"instances": ["uniform-318"], "contenders": present, "ants": ANTS, "iterations": 64}
    # These values are written the same in JSON as in TOML.
    lines = [f"{key} = {json.dumps(value)}" for key, value in (defaults | keys).items()]
    os.sched_setaffinity(0, ALLOWED_CPUS)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text("\n".join(lines))
        command = [*_RUN_COMMAND, "study.toml", "--out", ".", *_options_for_no_report()]
        process = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if _is_commit_too_old(process.stderr):
            return []
        if process.returncode != 0:
            raise RuntimeError(process.stderr)
        return [json.loads(line) for line in Path(folder, "runs.jsonl").read_text().splitlines()]


def _is_commit_too_old(error_output: str) -> bool:
    """Return whether the commit lacks a key of the study, or the whole command line."""
    # The error's words must be searched here. An older commit has no exit status or other sign that
    # tells an unknown key from any other fault in a study, and it cannot be changed to give one.
    return "unknown key" in error_output or "No module named mmas_bench" in error_output


@functools.cache
def _options_for_no_report() -> list[str]:
    """Return the option that saves the time of writing a report, if the commit has that option."""
    usage = subprocess.run([*_RUN_COMMAND, "--help"], capture_output=True, text=True).stdout
    return ["--no-report"] if "--no-report" in usage else []


def runs_of(records: Records, contender: str, isa: str | None) -> Records:
    """Return the records of one contender with one instruction set, which is None for ACOTSP."""
    return [
        record
        for record in records
        if record["settings"]["contender"] == contender and record["settings"]["isa"] == isa
    ]


def times_of(records: Records, contender: str, isa: str | None) -> list[float]:
    """Return the time per iteration of each run of one contender with one instruction set."""
    runs = runs_of(records, contender, isa)
    return [run["measurements"]["seconds_per_iteration"] for run in runs]
