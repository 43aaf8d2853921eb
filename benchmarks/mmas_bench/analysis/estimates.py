"""The one table of a series' estimates. Table I, figures, claims and the gate select from it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mmas_bench.analysis.counters import counter_estimates
from mmas_bench.analysis.intervals import Estimate, geometric_mean, mean
from mmas_bench.analysis.ratios import speedup
from mmas_bench.analysis.samples import Sample, baselines_of, grouped, samples_in
from mmas_bench.records.record import Measurements, Record

# A sample's speed-up over the one that differs from it in this.
_SIBLINGS: dict[str, dict[str, Any]] = {
    "over_one_thread": {"threads": 1},
    "over_portable": {"isa": "portable"},
    "over_vroulette2": {"algorithm": "vroulette2"},
}


class Quantities(dict[str, Estimate]):
    """A sample's estimates. One that it has no data for reads as empty."""

    def __missing__(self, quantity: str) -> Estimate:
        return Estimate()


class Estimates:
    def __init__(self, series: list[Record]) -> None:
        self.samples = samples_in(series)
        self.drawn = [sample for sample in self.samples.values() if sample.is_drawn]
        self._baselines = baselines_of(self.samples.values())
        self._table = {key: self._estimate(sample) for key, sample in self.samples.items()}
        contenders = [s for s in self.drawn if s.is_main and s.key.role == "contender"]
        contenders = [sample for sample in contenders if sample.traits.builds_whole_tours]
        for rivals in grouped(contenders, lambda sample: sample.key.instance):
            if not rivals[0].first.settings.seconds:
                self._add_lead(rivals)

    def __getitem__(self, sample: Sample | None) -> Quantities:
        return self._table[sample.key] if sample else Quantities()

    def baseline_of(self, sample: Sample) -> Sample | None:
        return self._baselines.get(sample.key)

    def frame(self) -> pd.DataFrame:
        """A row for each sample and quantity."""
        rows = []
        for number, sample in enumerate(self.samples.values()):
            settings = min(sample.records, key=lambda run: run.kind != "timing").settings.flat()
            baseline = self.baseline_of(sample)
            labels = {
                "sample": number,
                **sample.key.labels(),
                "host": sample.key.host,
                **{k: v for k, v in settings.items() if k not in ("contender", "seed")},
                "cities": sample.first.instance.cities,
                "quality_relative_to": sample.reference.name,
                "is_drawn": sample.is_drawn,
                "is_main": sample.is_main,
                "is_partial": not sample.traits.builds_whole_tours,
                "length_checked": sample.is_checked,
                "baseline": sample.first.baseline,
                "baseline_threads": baseline and baseline.key.threads,
            }
            rows += [
                {**labels, "quantity": name, **each._asdict(), "runs_needed": each.runs_needed}
                for name, each in self[sample].items()
            ]
        return pd.DataFrame(rows)

    def _estimate(self, sample: Sample) -> Quantities:
        def each(of: Callable[[Measurements], float | None]) -> list[float]:
            return list(sample.values(of).values())

        def per_iteration(of: Callable[[Measurements], float | None]) -> Estimate:
            shares = each(lambda run: run.iterations and (of(run) or 0) / run.iterations)
            return geometric_mean([share for share in shares if share])

        def sibling(change: dict[str, Any]) -> Sample | None:
            return self.samples.get(sample.key._replace(**change))

        usage = mean(100 * np.array(each(lambda run: run.thread_usage)))
        usage = usage._replace(low=max(usage.low, 0), high=min(usage.high, 100))
        return Quantities(
            seconds_per_iteration=geometric_mean(each(lambda run: run.seconds_per_iteration)),
            construction_seconds=per_iteration(lambda run: run.construction_seconds),
            update_seconds=per_iteration(lambda run: run.update_seconds),
            iterations_done=mean(each(lambda run: run.iterations)),
            seconds_taken=mean(each(lambda run: run.clock_seconds)),
            mean_length=mean(each(lambda run: run.length)),
            geometric_length=geometric_mean(each(lambda run: max(run.length, 1))),
            quality=mean(each(lambda run: sample.reference.quality(run.length))),
            statistics_percent=mean(each(_statistics_percent)),
            serial_percent=geometric_mean(each(_serial_percent)),
            speedup=speedup(self.baseline_of(sample), sample),
            **{name: speedup(sibling(change), sample) for name, change in _SIBLINGS.items()},
            # A user's solver has its thread usage from the profiled run alone.
            **{"tu_percent": usage} | counter_estimates(sample.records),
        )

    def _add_lead(self, rivals: list[Sample]) -> None:
        """The fastest gets its least certain lead: another's time over its own."""
        best, *others = sorted(rivals, key=lambda each: self[each]["seconds_per_iteration"].value)
        leads = [speedup(other, best) for other in others]
        alone = Estimate(math.inf, math.inf, math.inf)
        self[best]["lead"] = min(leads, key=lambda lead: lead.low > 1 and lead.low, default=alone)


def _serial_percent(run: Measurements) -> float | None:
    """The share of a kernel's CPU time that its threads cannot share."""
    if not run.serial_seconds or not run.thread_seconds:
        return None
    return 100 * run.serial_seconds / sum(run.thread_seconds)


def _statistics_percent(run: Measurements) -> float | None:
    """The share of ACOTSP's time, and so of a speed-up over it."""
    if run.statistics_seconds is None or not run.cpu_seconds:
        return None
    return 100 * run.statistics_seconds / run.cpu_seconds
