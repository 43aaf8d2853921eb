"""What profiled runs add to a row of Table I."""

import math

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.runs import Json
from mmas_profiling.interface import ABBREVIATIONS, L1_HIT_RATIO, THREAD_USAGE, VECTOR_INTENSITY


def counters_of(runs: list[Json]) -> Json:
    return next((run["counters"] for run in runs if run.get("counters")), {})


def counter_columns(runs: list[Json]) -> Json:
    counters = counters_of(runs)
    l1, vi = counters.get(L1_HIT_RATIO, {}), counters.get(VECTOR_INTENSITY, {})

    def estimate(reading: Json, scale: float) -> Estimate:
        numbers = (reading.get(key) for key in Estimate._fields)
        return Estimate(*(math.nan if number is None else scale * number for number in numbers))

    plain = l1.get("details", {}).get("without_prefetching", math.nan)
    sources = [
        f"{ABBREVIATIONS[metric]}: {reading['source']}{' (modelled)' * reading['modelled']}"
        for metric, reading in counters.items()
        if reading["value"] is not None and metric != THREAD_USAGE
    ]
    return {
        **estimate(l1, 100).columns("l1hr_percent"),
        "l1hr_modelled": l1.get("modelled", False),
        "l1hr_percent_modelled_without_prefetching": 100 * plain,
        **estimate(vi, 1).columns("vi"),
        "counter_source": "; ".join(sources) or "none",
    }


def counter_notes(runs: list[Json]) -> list[str]:
    notes = []
    for run in runs:
        where = f"{run['settings']['contender']} on {run['instance']['name']}"
        for metric, reading in (run.get("counters") or {}).items():
            if reading["value"] is None:
                # A reason that holds for the whole host is among the run's own notes already.
                if not any(reading["reason"] in note for note in run["notes"]):
                    notes.append(
                        f"{ABBREVIATIONS[metric]} of {where} is missing: {reading['reason']}."
                    )
            elif "multiplexed" in (reading["note"] or ""):
                notes.append(f"{ABBREVIATIONS[metric]} is scaled up from multiplexed counters.")
    return notes
