"""Each sample's time and tour quality, with intervals: what the figures draw."""

import math

import pandas as pd

from mmas_bench.analysis.grouping import quality, speedup, timed
from mmas_bench.analysis.intervals import Estimate, geometric_mean, mean, ratio_of_means
from mmas_bench.analysis.samples import Sample, Samples, Variant, runs_like
from mmas_bench.runs import Json


def measure(samples: Samples) -> pd.DataFrame:
    baselines = {
        (variant.instance, variant.neighbors): sample.runs
        for variant, sample in samples.items()
        if variant.role == "baseline"
    }
    leads = _leads(samples)
    rows = []
    for variant, sample in samples.items():
        baseline = baselines.get((variant.instance, variant.neighbors), [])
        single, portable = variant._replace(threads=1), variant._replace(isa="portable")
        rows.append({
            **variant._asdict(),
            **_own_columns(sample),
            **speedup(baseline, sample.runs).columns("speedup"),
            **speedup(runs_like(samples, single), sample.runs).columns("over_one_thread"),
            **speedup(runs_like(samples, portable), sample.runs).columns("over_portable"),
            "is_best": variant in leads,
            **leads.get(variant, Estimate()).columns("lead"),
        })  # fmt: skip
    return pd.DataFrame(rows)


def _own_columns(sample: Sample) -> Json:
    runs = timed(sample.runs)
    first = runs[0]

    def per_iteration(key: str) -> Estimate:
        measured = [run["measurements"] for run in runs if run["measurements"].get(key)]
        return geometric_mean([each[key] / each["iterations"] for each in measured])

    qualities = [quality(length, sample.reference) for length in sample.values("length")]
    return {
        "host": first["host"]["name"],
        "cities": first["instance"]["cities"],
        "is_main": sample.is_main,
        "runs": len(runs),
        **{key: first["settings"][key] for key in ("ants", "iterations", "seconds")},
        **geometric_mean(sample.values("seconds_per_iteration")).columns("seconds_per_iteration"),
        **per_iteration("construction_seconds").columns("construction_seconds"),
        **per_iteration("update_seconds").columns("update_seconds"),
        **mean(qualities).columns("quality"),
        "quality_relative_to": sample.reference_name,
    }


def _leads(samples: Samples) -> dict[Variant, Estimate]:
    """The best contender on each instance, with the runner-up's cost over its own.

    The cost is time per iteration, or tour length under a time budget.
    """
    rivals: dict[str, list[Sample]] = {}
    for variant, sample in samples.items():
        if sample.is_main and variant.role == "contender":
            rivals.setdefault(variant.instance, []).append(sample)
    leads = {}
    for field in rivals.values():
        best, *others = sorted(field, key=lambda sample: geometric_mean(_costs(sample)).value)
        if not others:
            leads[best.variant] = Estimate(math.inf, math.inf, math.inf)
        elif best.runs[0]["settings"]["seconds"]:
            leads[best.variant] = ratio_of_means(_costs(others[0]), _costs(best))
        else:
            leads[best.variant] = speedup(others[0].runs, best.runs)
    return leads


def _costs(sample: Sample) -> list[float]:
    if sample.runs[0]["settings"]["seconds"]:
        return [max(length, 1) for length in sample.values("length")]
    return sample.values("seconds_per_iteration")
