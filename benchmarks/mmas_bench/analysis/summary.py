"""This module sums up each entrant's tours on each instance, as a paper's table and box plot do.

An entrant is a contender at one combination of settings, and its sample is its runs on one
instance or set. Failed runs are left out.
"""

import math
from statistics import fmean, stdev

import numpy as np
import pandas as pd

from mmas_bench.analysis.entrants import Entrant
from mmas_bench.analysis.samples import Sample

_QUANTILES = {"least": 0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "most": 1}


def summary(entrants: list[Entrant]) -> pd.DataFrame:
    """Return a row for each entrant and instance, with the columns of `summary.csv`.

    For a set, each value is found on each of its instances, and then averaged over them.
    """
    rows = []
    for label, sample in entrants:
        by_instance = [list(part.lengths.values()) for part in sample.by_instance if part.timed]
        seconds = sample.observations(sample.values(lambda run: run.clock_seconds))
        rows.append(
            {
                "algorithm": sample.key.algorithm,
                "instance": sample.key.instance,
                "runs": len(sample.timed),
                "best_length": sample.best_length,
                "mean_length": _mean([fmean(lengths) for lengths in by_instance]),
                "std_length": _mean(
                    [stdev(lengths) for lengths in by_instance if len(lengths) > 1]
                ),
                "gap_percent": _mean(_gaps(sample)),
                "seconds": _mean(seconds),
                **_describing_columns(label, sample),
            }
        )
    return pd.DataFrame(rows)


def gap_quartiles(entrants: list[Entrant]) -> pd.DataFrame:
    """Return the quartiles and extremes of each entrant's gaps on each instance, in percent.

    They are over the runs or, for a set, over the mean gaps on its instances.
    """
    rows = []
    for label, sample in entrants:
        gaps = _gaps(sample)
        if gaps:
            quantiles = np.quantile(gaps, list(_QUANTILES.values()))
            rows.append(
                {
                    "algorithm": sample.key.algorithm,
                    "instance": sample.key.instance,
                    "values": len(gaps),
                    **dict(zip(_QUANTILES, quantiles, strict=True)),
                    **_describing_columns(label, sample),
                }
            )
    return pd.DataFrame(rows)


def _describing_columns(label: str, sample: Sample) -> dict[str, object]:
    return {
        "label": label,
        "role": sample.key.role,
        "failed_runs": len(sample.outcomes) - len(sample.timed),
        "quality_relative_to": sample.reference.name,
        "length_checked": sample.is_checked,
        "isa": sample.key.isa,
        "threads": sample.key.threads,
        **sample.key.swept_settings(),
        "tours": sample.first.settings.tours_built,
        "set_size": sample.set_size,
        "set_finished": sample.set_finished,
    }


def _gaps(sample: Sample) -> list[float]:
    qualities = sample.values(lambda run: sample.reference.quality(run.length))
    return [100 * (quality - 1) for quality in sample.observations(qualities)]


def _mean(values: list[float]) -> float:
    return fmean(values) if values else math.nan
