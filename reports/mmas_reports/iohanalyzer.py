"""The runs' progress in IOHprofiler's format, which IOHanalyzer and iohinspector read.

In that format's terms, an instance is a function, a tour's gap in percent is the function's
value, and a millisecond is one evaluation.
"""

import io
import json
import math
import zipfile

import pandas as pd

from mmas_reports.frames import Row, rows_of

_FORMAT_VERSION = "0.3.18"
_DIMENSION = 1  # those tools set only functions of one dimension side by side
_EVALUATIONS_PER_SECOND = 1e3
_FILE_PERMISSIONS = 0o644 << 16  # a zip entry keeps them in the upper half of its attributes


def iohanalyzer_zip(traces: pd.DataFrame) -> bytes:
    """Return a zip file with a folder for each entrant. `traces` has a row for each run."""
    runs = rows_of(traces)
    runs_by_entrant: dict[str, dict[str, list[Row]]] = {}
    for run in runs:
        runs_by_instance = runs_by_entrant.setdefault(run["label"], {})
        runs_by_instance.setdefault(run["instance"], []).append(run)
    no_tour_values = _no_tour_values(runs)
    function_ids = {instance: number for number, instance in enumerate(no_tour_values, start=1)}

    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for number, runs_by_instance in enumerate(runs_by_entrant.values(), start=1):
            for instance, instance_runs in runs_by_instance.items():
                files = _files(instance_runs, function_ids[instance], no_tour_values[instance])
                for name, text in files.items():
                    # ZipInfo has a fixed date, so the same records give the same file.
                    entry = zipfile.ZipInfo(f"contender{number}/{name}")
                    entry.external_attr = _FILE_PERMISSIONS
                    archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _no_tour_values(runs: list[Row]) -> dict[str, float]:
    """Return for each instance a value that stands for no tour, being far worse than any tour."""
    worst_gaps = {run["instance"]: 0.0 for run in runs}
    for run in runs:
        if run["steps"]:
            _, first_gap = run["steps"][0]
            worst_gaps[run["instance"]] = max(worst_gaps[run["instance"]], first_gap)
    return {instance: 2 * gap + 100 for instance, gap in worst_gaps.items()}


def _files(runs: list[Row], function_id: int, no_tour_value: float) -> dict[str, str]:
    """Return the description and the data of one entrant's runs on one instance, by file name."""
    data_lines = []
    summaries = []
    for run in runs:
        # The format needs a run to start at evaluation 1, and with a finite value.
        values = {1: no_tour_value}
        for seconds, gap in run["steps"]:
            values[_evaluations(seconds)] = gap
        best_evaluation = min(values, key=lambda evaluation: values[evaluation])
        best_value = values[best_evaluation]
        last_evaluation = max(max(values), _evaluations(run["seconds"]))
        values[last_evaluation] = best_value

        data_lines.append("evaluations raw_y\n")
        data_lines += [f"{evaluation} {value:.10f}\n" for evaluation, value in values.items()]
        best: dict[str, object] = {"evals": best_evaluation, "y": best_value, "x": []}
        summaries.append({"instance": 1, "evals": last_evaluation, "best": best})

    data_path = f"data_f{function_id}/IOHprofiler_f{function_id}_DIM{_DIMENSION}.dat"
    description = {
        "version": _FORMAT_VERSION,
        "suite": "TSP",
        "function_id": function_id,
        "function_name": runs[0]["instance"],
        "maximization": False,
        "algorithm": {"name": runs[0]["label"], "info": "gap in %; an evaluation is 1 ms"},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": _DIMENSION, "path": data_path, "runs": summaries}],
    }
    return {
        f"IOHprofiler_f{function_id}.json": json.dumps(description),
        data_path: "".join(data_lines),
    }


def _evaluations(seconds: float) -> int:
    """Return the evaluation that stands for a time. The first is kept for the start of the run."""
    return max(2, math.ceil(_EVALUATIONS_PER_SECOND * seconds))
