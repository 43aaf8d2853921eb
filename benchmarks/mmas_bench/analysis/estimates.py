"""This module makes the one table of a series' estimates.

A series is one study carried out once, and a sample is its runs that differ only in their seed. An
estimate is a mean or a ratio with its 95% confidence interval. The table has one for each sample
and quantity, such as `speedup`, or `quality` (tour length over the reference length).

The report's tables and figures, the tests of the paper's claims, and `mmas-bench compare` all
select from that table.
"""

import math

import numpy as np
import pandas as pd

from mmas_bench.analysis.counters import counter_estimates
from mmas_bench.analysis.intervals import Estimate, geometric_mean, mean
from mmas_bench.analysis.ratios import speedup
from mmas_bench.analysis.samples import Measure, Sample, baselines_of, grouped, samples_in
from mmas_bench.analysis.sets import with_sets_pooled
from mmas_bench.records.record import Measurements, Record


class Quantities(dict[str, Estimate]):
    """A sample's estimates by quantity. A quantity without data reads as an empty estimate."""

    def __missing__(self, quantity: str) -> Estimate:
        return Estimate()


class Estimates:
    """The samples of one series, and the estimates for each of them.

    `estimates[sample]["speedup"]` is one estimate. `_estimate` lists the quantities.

    Attributes
    ----------
    samples
        Every sample, by its key. A set has one for all its instances.
    drawn
        The samples that figures show.
    """

    def __init__(self, series: list[Record]) -> None:
        self.samples = with_sets_pooled(samples_in(series))
        self.drawn = [sample for sample in self.samples.values() if sample.is_drawn]
        self._baselines = baselines_of(self.samples.values())
        self._table = {key: self._estimate(sample) for key, sample in self.samples.items()}
        self._add_leads()

    def __getitem__(self, sample: Sample | None) -> Quantities:
        """Return a sample's estimates. For None, every estimate is empty."""
        return self._table[sample.key] if sample else Quantities()

    def baseline_of(self, sample: Sample) -> Sample | None:
        """Return the baseline that the sample is compared with, if it has one."""
        return self._baselines.get(sample.key)

    def frame(self) -> pd.DataFrame:
        """Return the table as a frame, with a row for each sample and quantity."""
        rows = []
        for number, sample in enumerate(self.samples.values()):
            sample_columns = {"sample": number, **self._sample_columns(sample)}
            for quantity, estimate in self[sample].items():
                # A set's estimate counts its instances, but a reader is told of its runs.
                runs = len(sample.timed) if sample.parts and estimate.runs else estimate.runs
                rows.append(
                    {
                        **sample_columns,
                        "quantity": quantity,
                        **estimate._replace(runs=runs)._asdict(),
                        "runs_needed": estimate.runs_needed,
                    }
                )
        return pd.DataFrame(rows)

    def _sample_columns(self, sample: Sample) -> dict[str, object]:
        """Return the columns that describe a sample, and are equal in all of its rows."""
        # A profiled run may have a budget of its own, so the settings are those of a timed run.
        timed_records = (record for record in sample.records if record.kind == "timing")
        settings = next(timed_records, sample.first).settings.flat()
        del settings["contender"], settings["seed"]
        baseline = self.baseline_of(sample)
        return {
            **sample.key.labels(),
            "host": sample.key.host,
            **settings,
            "cities": sample.first.instance.cities,
            "set_size": sample.set_size,
            "set_finished": sample.set_finished,
            "quality_relative_to": sample.reference.name,
            "is_drawn": sample.is_drawn,
            "is_main": sample.is_main,
            "is_partial": not sample.traits.builds_whole_tours,
            "length_checked": sample.is_checked,
            "baseline": sample.first.baseline,
            "baseline_threads": baseline.key.threads if baseline else None,
        }

    def _estimate(self, sample: Sample) -> Quantities:
        """Return the estimate of every quantity for one sample."""

        def values(measure: Measure) -> list[float]:
            return sample.observations(sample.values(measure))

        # Each of these differs from the sample in one respect, and is None if it was not run.
        on_one_thread = self.samples.get(sample.key._replace(threads=1))
        with_portable_code = self.samples.get(sample.key._replace(isa="portable"))
        of_vroulette2 = self.samples.get(sample.key._replace(algorithm="vroulette2"))

        usage_percents = 100 * np.array(values(lambda run: run.thread_usage))
        quantities = Quantities(
            seconds_per_iteration=geometric_mean(values(lambda run: run.seconds_per_iteration)),
            construction_seconds=_phase_seconds(sample, lambda run: run.construction_seconds),
            update_seconds=_phase_seconds(sample, lambda run: run.update_seconds),
            iterations_done=mean(values(lambda run: run.iterations)),
            seconds_taken=mean(values(lambda run: run.clock_seconds)),
            mean_length=mean(sample.observations(sample.lengths)),
            geometric_length=geometric_mean(
                values(lambda run: max(run.length, sample.reference.unit))
            ),
            quality=mean(values(lambda run: sample.reference.quality(run.length))),
            statistics_percent=mean(values(_statistics_percent)),
            serial_percent=geometric_mean(values(_serial_percent)),
            speedup=speedup(self.baseline_of(sample), sample),
            over_one_thread=speedup(on_one_thread, sample),
            over_portable=speedup(with_portable_code, sample),
            over_vroulette2=speedup(of_vroulette2, sample),
            tu_percent=mean(usage_percents).clipped(0, 100),
        )
        # The profiled run's readings are added. They may include `tu_percent`, the thread usage,
        # which is not known from the timed runs of a user's solver.
        quantities.update(counter_estimates(sample.records))
        return quantities

    def _add_leads(self) -> None:
        """Give the quantity `lead` to the fastest contender on each instance.

        The lead is the least certain of its speed-ups over the other contenders. So if the lead is
        significant, that contender is significantly faster than all of them.
        """
        contenders = [
            sample
            for sample in self.drawn
            if sample.is_main
            and sample.key.role == "contender"
            and sample.traits.builds_whole_tours
        ]
        for on_instance in grouped(contenders, lambda sample: sample.key.instance):
            if on_instance[0].first.settings.seconds:  # a time budget gives no speed-ups
                continue
            by_time = sorted(
                on_instance, key=lambda sample: self[sample]["seconds_per_iteration"].value
            )
            fastest = by_time[0]
            speedups = [speedup(slower, fastest) for slower in by_time[1:]]
            self[fastest]["lead"] = _least_certain(speedups)


def _least_certain(speedups: list[Estimate]) -> Estimate:
    """Return the first speed-up that is not significant, or else the one with the lowest interval.

    A contender that is alone has no speed-up over another, and its lead is infinite.
    """
    if not speedups:
        return Estimate(math.inf, math.inf, math.inf)
    for estimate in speedups:
        is_significant = estimate.low > 1
        if not is_significant:
            return estimate
    return min(speedups, key=lambda estimate: estimate.low)


def _phase_seconds(sample: Sample, phase_total: Measure) -> Estimate:
    """Return the time per iteration of one phase, from the runs that measured that phase."""
    return geometric_mean([seconds for seconds in sample.per_iteration(phase_total) if seconds])


def _serial_percent(run: Measurements) -> float | None:
    """Return the percentage of a kernel's CPU time that its threads cannot share."""
    if not run.serial_seconds or not run.thread_seconds:
        return None
    return 100 * run.serial_seconds / sum(run.thread_seconds)


def _statistics_percent(run: Measurements) -> float | None:
    """Return the percentage of ACOTSP's CPU time that it spends on statistics of its colony.

    The kernels do no such work, so it accounts for that percentage of a speed-up over ACOTSP.
    """
    if run.statistics_seconds is None or not run.cpu_seconds:
        return None
    return 100 * run.statistics_seconds / run.cpu_seconds
