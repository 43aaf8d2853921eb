"""The runs' progress in IOHprofiler's format, which IOHanalyzer and iohinspector read."""

import io
import json
import math
import zipfile
from collections import defaultdict

import pandas as pd

from mmas_reports.exhibit import Row

_FORMAT_VERSION = "0.3.18"
_DIMENSION = 1  # those tools set only functions of one dimension side by side


def iohanalyzer_zip(traces: pd.DataFrame) -> bytes:
    """An instance is a function, its value the excess in percent, and an evaluation 1 ms."""
    groups: dict[str, dict[str, list[Row]]] = {}
    for run in (records := traces.to_dict("records")):
        groups.setdefault(run["label"], {}).setdefault(run["instance"], []).append(run)
    numbers = {name: n for n, name in enumerate(dict.fromkeys(traces.get("instance", [])), start=1)}
    worst: dict[str, float] = defaultdict(float)
    for run in records:
        worst[run["instance"]] = max([worst[run["instance"]], *(y for _, y in run["steps"][:1])])
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for entrant, by_instance in enumerate(groups.values(), start=1):
            for instance, runs in by_instance.items():
                for name, text in _files(
                    runs, numbers[instance], 2 * worst[instance] + 100
                ).items():
                    # ZipInfo has a fixed date, so the same records give the same file.
                    entry = zipfile.ZipInfo(f"contender{entrant}/{name}")
                    entry.external_attr = 0o644 << 16
                    archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _files(runs: list[Row], function: int, no_tour: float) -> dict[str, str]:
    path, first = f"data_f{function}/IOHprofiler_f{function}_DIM{_DIMENSION}.dat", runs[0]
    lines, summaries = [], []
    for run in runs:
        # A run has to start at evaluation 1, and with a finite value.
        steps = {1: no_tour} | {_evaluations(at): excess for at, excess in run["steps"]}
        found, best = min(steps.items(), key=lambda step: step[1])
        end = max(*steps, _evaluations(run["seconds"]))
        lines += ["evaluations raw_y", *(f"{n} {y:.10f}" for n, y in (steps | {end: best}).items())]
        solution: Row = {"evals": found, "y": best, "x": []}
        summaries.append({"instance": 1, "evals": end, "best": solution})
    description = {
        "version": _FORMAT_VERSION,
        "suite": "TSP",
        "function_id": function,
        "function_name": first["instance"],
        "maximization": False,
        "algorithm": {"name": first["label"], "info": "excess in %; an evaluation is 1 ms"},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": _DIMENSION, "path": path, "runs": summaries}],
    }
    return {f"IOHprofiler_f{function}.json": json.dumps(description), path: "\n".join([*lines, ""])}


def _evaluations(seconds: float) -> int:
    return max(2, math.ceil(1e3 * seconds))
