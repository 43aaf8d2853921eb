"""ACOTSP itself, through the command line and its records. Skipped where there is none."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean, median

from .common import ANTS, INSTANCES, instance_or_skip


def _measure(instance: str, key: str) -> list[float]:
    iterations = 64 if instance_or_skip(instance).cities <= ANTS else 8
    study = (
        f'instances = ["{instance}"]\ncontenders = ["vroulette1"]\nbaseline = "acotsp"\n'
        f"ants = {ANTS}\nruns = 1\niterations = {iterations}\n"
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(study)
        command = [sys.executable, "-m", "mmas_bench", "run", "study.toml", "--out", "."]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        records = map(json.loads, Path(folder, "runs.jsonl").read_text().splitlines())
    return [record["measurements"][key] for record in records if record["role"] == "baseline"]


class Acotsp:
    version = "1"
    params = (INSTANCES,)
    param_names = ("instance",)
    timeout = 300

    def setup(self, instance: str) -> None:
        if not (os.environ.get("ACOTSP") or shutil.which("acotsp")):
            raise NotImplementedError("no ACOTSP: set the variable ACOTSP")
        instance_or_skip(instance)

    def track_time_per_iteration(self, instance: str) -> float:
        return median(_measure(instance, "seconds_per_iteration"))

    def track_length(self, instance: str) -> float:
        return fmean(_measure(instance, "length"))

    track_time_per_iteration.unit = "seconds"  # type: ignore[attr-defined]
    track_length.unit = "tour length"  # type: ignore[attr-defined]
