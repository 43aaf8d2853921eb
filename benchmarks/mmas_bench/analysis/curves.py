"""Tour quality as it improves during a run, and the best tours themselves."""

import numpy as np
import pandas as pd

from mmas_bench.analysis.grouping import grouped, quality, timed
from mmas_bench.analysis.samples import Samples

_POINTS = 80
_ROUNDED_TO_ZERO_SECONDS = 0.005  # ACOTSP prints its times to 0.01 s


def progress(samples: Samples) -> pd.DataFrame:
    """The median, best and worst run, from when each has a tour until the last one ends."""
    curves = []
    for variant, sample in samples.items():
        runs = [run["measurements"] for run in timed(sample.runs)]
        if not (sample.is_main and all(run.get("improvements") for run in runs)):
            continue
        steps = [np.array(sorted(map(tuple, run["improvements"])), dtype=float) for run in runs]
        start = max(each[0, 0] for each in steps) or _ROUNDED_TO_ZERO_SECONDS
        ends = [run["wall_seconds"] for run in runs] + [each[-1, 0] for each in steps]
        seconds = np.geomspace(start, max(start, *ends), _POINTS).clip(min=start)
        lengths = [
            np.minimum.accumulate(each[:, 1])[np.searchsorted(each[:, 0], seconds, "right") - 1]
            for each in steps
        ]
        qualities = np.maximum(lengths, 1) / max(sample.reference, 1)
        curve = {
            **variant._asdict(),
            "seconds": seconds,
            "quality": np.median(qualities, axis=0),
            "quality_low": qualities.min(axis=0),
            "quality_high": qualities.max(axis=0),
            "quality_relative_to": sample.reference_name,
        }
        curves.append(pd.DataFrame(curve))
    return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame()


def best_tours(samples: Samples) -> pd.DataFrame:
    """One row an instance, with the tour's `x` and `y` as arrays."""
    kept = [
        (sample, run)
        for sample in samples.values()
        for run in sample.runs
        if run.get("tour", {}).get("points")
    ]
    rows = []
    for rivals in grouped(kept, lambda pair: pair[0].variant.instance):
        sample, run = min(rivals, key=lambda pair: pair[1]["measurements"]["length"])
        length, points = run["measurements"]["length"], np.array(run["tour"]["points"], float)
        x, y = points.T[[1, 0] if run["tour"]["rule"] == "GEO" else [0, 1]]
        rows.append({
            **sample.variant._asdict(),
            "length": length,
            "quality": quality(length, sample.reference),
            "quality_relative_to": sample.reference_name,
            "x": x,
            "y": y,
        })  # fmt: skip
    return pd.DataFrame(rows)
