"""Who reaches a given tour quality first, in studies with a time budget."""

import math
from statistics import median

import pandas as pd

from mmas_bench.analysis.grouping import grouped, reference_length, timed
from mmas_bench.analysis.samples import variant_of
from mmas_bench.runs import Json

EXCESS_PERCENTS = (10, 5, 2, 1, 0.5)


def time_to_quality(records: list[Json]) -> pd.DataFrame:
    """One row for each contender or baseline, setting and level of quality."""
    budgeted = [record for record in timed(records) if record["settings"]["seconds"]]
    rows = []
    for rivals in grouped(budgeted, lambda record: (record["series"], record["instance"]["name"])):
        reference, name = reference_length(rivals)
        for runs in grouped(rivals, lambda record: (variant_of(record), record["host"]["name"])):
            settings = runs[0]["settings"]
            for percent in EXCESS_PERCENTS:
                times = [_seconds_until(run, reference * (1 + percent / 100)) for run in runs]
                rows.append({
                    "algorithm": settings["contender"],
                    "instance": runs[0]["instance"]["name"],
                    "within_percent": percent,
                    "of": name,
                    # A run that never got there counts as the slowest, not as absent.
                    "median_seconds": median(times) if median(times) < math.inf else math.nan,
                    "runs_reaching": sum(map(math.isfinite, times)),
                    "runs": len(runs),
                    **{key: settings[key] for key in ("isa", "threads", "neighbors", "seconds")},
                    **{key: runs[0][key] for key in ("role", "series")},
                    "host": runs[0]["host"]["name"],
                })  # fmt: skip
    return pd.DataFrame(rows)


def _seconds_until(run: Json, length: float) -> float:
    improvements = run["measurements"]["improvements"]
    return min((seconds for seconds, best in improvements if best <= length), default=math.inf)
