"""ACOTSP itself. Skipped where there is none."""

import os
import shutil
from typing import Any

from .common import ANTS, INSTANCES, instance_or_skip
from .studies import run_study


def _measure(instance: str) -> dict[str, Any]:
    records = run_study(
        instances=[instance],
        contenders=["vroulette1"],
        baseline="acotsp",
        ants=ANTS,
        runs=1,
        iterations=64 if instance_or_skip(instance).cities <= ANTS else 8,
        counters="none",
    )
    return next(dict(record["measurements"]) for record in records if record["role"] == "baseline")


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
        return float(_measure(instance)["seconds_per_iteration"])

    def track_length(self, instance: str) -> int:
        return int(_measure(instance)["length"])

    track_time_per_iteration.unit = "seconds"  # type: ignore[attr-defined]
    track_length.unit = "tour length"  # type: ignore[attr-defined]
