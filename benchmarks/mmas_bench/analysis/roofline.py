"""This module sets each contender's scan of its weights against the limits of the host.

The scan is the inner loop of tour construction, in which an ant reads the weights of the edges from
its city to choose the next city. A sample is a contender's runs on one instance at one combination
of settings. Only drawn samples are used, which are those that figures show.

The roofline model limits the rate of a computation in two ways. The rate cannot exceed the CPU's
vector rate. Nor can it exceed the bandwidth of the cache level that the data is read from, times
the operations that are done for each byte. Each such limit is a roof. The roofs and the scan's time
are measured, but its operations and bytes are modelled, by the contender's `work`.

The ladder shows the cache's part directly. It is the time of a kernel's scan on matrices that fit
each cache level in turn, and each of those measurements is a rung. `HostLimits.scans` is a table to
set beside the ladder: it has the time per vector too, but taken from the study's own runs.

In the names of columns, `_a_` means "per": `seconds_a_vector` is the seconds per vector of 16
weights. Users' scripts rely on these names.
"""

import re
from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmas_bench.analysis.activities import profiled_run, time_share
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.record import Record, Rung
from mmas_core.kernels.common.costs import ScanWork
from mmas_profiling.interface import Bandwidth, Ceilings, Rate
from mmas_results.series import HostLimits
from mmas_results.terms import VECTOR_RATE

_BYTES_PER_WEIGHT = 4
_WEIGHTS_PER_VECTOR = 16

_Row = dict[str, object]


class _SampleWork(NamedTuple):
    """A sample, and the modelled work of its scan in one iteration."""

    sample: Sample
    work: ScanWork


def host_limits(series: list[Record], estimates: Estimates) -> HostLimits | None:
    """Return the host's ceilings, the roofline and the ladder, or None if no run measured them."""
    limits = next((record.limits for record in series if record.limits), None)
    if limits is None:
        return None
    return HostLimits(
        ceilings=ceilings_frame(limits.ceilings),
        cores=limits.ceilings.cores,
        lanes=limits.ceilings.lanes,
        roofline=_roofline(estimates, limits.ceilings),
        ladder=_ladder(limits.ladder),
        scans=_scan_times_in_runs(estimates, {rung.kernel for rung in limits.ladder}),
    )


def ceilings_frame(ceilings: Ceilings) -> pd.DataFrame:
    """Return a row for each bandwidth and each rate of operations, on one core and on all."""
    rows = [
        {
            "ceiling": bandwidth.level,
            "unit": "bytes",
            "capacity_bytes": bandwidth.capacity,
            **asdict(bandwidth.read),
        }
        for bandwidth in ceilings.bandwidths
    ]
    rates = {VECTOR_RATE: ceilings.operations, "multiply-adds": ceilings.multiply_adds}
    for name, rate in rates.items():
        rows.append({"ceiling": name, "unit": "operations", **asdict(rate)})
    return pd.DataFrame(rows)


def _with_work(samples: list[Sample]) -> list[_SampleWork]:
    """Return the samples whose contender has a model of its scan, each with its modelled work."""
    modelled = []
    for sample in samples:
        work_model = sample.traits.work
        if work_model is None:
            continue
        # A list step is a step at which an ant had to weigh its neighbour list. How many there are
        # depends on the search, so a kernel whose model needs the number counts them as it runs.
        list_steps = sample.per_iteration(lambda run: run.list_steps)
        mean_list_steps = float(np.mean(list_steps)) if list_steps else 0.0
        settings = sample.first.settings.resolved()
        work = work_model(settings, sample.first.instance.cities, mean_list_steps)
        modelled.append(_SampleWork(sample, work))
    return modelled


def _roofline(estimates: Estimates, ceilings: Ceilings) -> pd.DataFrame:
    """Return a row for each sample whose scan has a rate, with the roof that bounds that rate."""
    rows = []
    for sample, work in _with_work(estimates.drawn):
        rate = _operations_per_second(sample, work, estimates[sample]["seconds_per_iteration"])
        if rate is None:
            continue
        operations_per_byte = work.operations / work.bytes_read
        bandwidths = _bandwidths_up_to_data(work, ceilings)
        roofs = {VECTOR_RATE: _rate_on(sample.key.threads, ceilings.operations)}
        for bandwidth in bandwidths:
            bytes_per_second = _rate_on(sample.key.threads, bandwidth.read)
            roofs[bandwidth.level] = operations_per_byte * bytes_per_second
        roof = _bounding_roof(roofs, rate.value)
        height = roofs[roof]
        share_of_roof = Estimate(rate.value / height, rate.low / height, rate.high / height)
        rows.append(
            {
                **sample.key.labels(),
                **sample.key.swept_settings(),
                "modelled_operations_a_byte": operations_per_byte,
                **rate.columns("modelled_operations_a_second"),
                # If the model leaves out some of the work, the true rate is at least this one.
                "is_least": work.is_lower_bound,
                "footprint_bytes": work.footprint,
                "reads_from": bandwidths[-1].level,
                "roof": roof,
                **share_of_roof.columns("share_of_roof"),
                "vi": estimates[sample]["vi"].value,
            }
        )
    return pd.DataFrame(rows)


def _operations_per_second(
    sample: Sample, work: ScanWork, iteration_seconds: Estimate
) -> Estimate | None:
    """Return the rate of the sample's scan, or None if the scan's time is not known.

    The scan's time is that of an iteration, times the share of the scan's functions in the profile.
    """
    record = profiled_run(sample)
    if record is None or not iteration_seconds.runs:
        return None
    spots = [spot for spot in record.hot_spots or () if re.fullmatch(work.functions, spot.function)]
    if not spots:
        return None
    share = time_share(sample, record, spots)
    is_measurable = share.low > 0
    if not is_measurable:
        return None
    # The longest time gives the lowest rate. If the time has no interval, the rate has none either.
    return Estimate(
        value=work.operations / (iteration_seconds.value * share.value),
        low=work.operations / (iteration_seconds.high * share.high),
        high=work.operations / (iteration_seconds.low * share.low),
    )


def _bandwidths_up_to_data(work: ScanWork, ceilings: Ceilings) -> list[Bandwidth]:
    """Return the bandwidth of each level, from L1 to the level that holds the scan's data."""
    bandwidths = []
    for bandwidth in ceilings.bandwidths:
        bandwidths.append(bandwidth)
        holds_all_data = work.footprint <= (bandwidth.capacity or 0)
        # A tiled scan works through its data in pieces that are sized to fit L2. So it reads mostly
        # from L2, however large the whole is.
        holds_a_tile = work.is_tiled and bandwidth.level == "L2"
        if holds_all_data or holds_a_tile:
            break
    return bandwidths


def _bounding_roof(roofs: dict[str, float], rate: float) -> str:
    """Return the name of the lowest roof that the measured rate does not exceed.

    That need not be the roof of the level that holds all the data. Part of the data may come from
    nearer caches, so the scan can be faster than that level allows. A roof that the scan exceeds is
    evidently not its limit.

    If the rate is above even the vector rate, the roof is the vector rate.
    """
    roofs_above = [name for name, height in roofs.items() if height >= rate]
    if VECTOR_RATE not in roofs_above:
        return VECTOR_RATE
    return min(roofs_above, key=lambda name: roofs[name])


def _rate_on(threads: int, rate: Rate) -> float:
    """Return the most that so many threads can reach together.

    They reach no more than all cores do together, and no more than each of them would alone.
    """
    return min(threads * rate.one_core, max(rate.all_cores, rate.one_core))


def _ladder(rungs: tuple[Rung, ...]) -> pd.DataFrame:
    """Return a row for each rung, with its time per vector of weights.

    `over_first` is that time over the time of the kernel's first rung, which has the smallest
    matrix.
    """
    rows = []
    for of_kernel in grouped(rungs, lambda rung: rung.kernel):
        for rung in of_kernel:
            # The rungs took turns, so their times are paired by round.
            pairs = zip(rung.seconds, of_kernel[0].seconds, strict=False)
            ratios = [seconds / first_seconds for seconds, first_seconds in pairs]
            rows.append(
                {
                    "algorithm": rung.kernel,
                    "isa": rung.isa,
                    "level": rung.level,
                    "matrix_bytes": rung.matrix_bytes,
                    **geometric_mean(rung.seconds).columns("seconds_a_vector"),
                    **geometric_mean(ratios).columns("over_first"),
                }
            )
    return pd.DataFrame(rows)


def _scan_times_in_runs(estimates: Estimates, kernels: set[str]) -> pd.DataFrame:
    """Return rows like the ladder's from the timed runs of these kernels, one for each instance.

    A kernel's main sample on an instance is the one that stands for it in the report, and has the
    most threads. The samples used here have the same settings but the fewest threads, since the
    ladder is measured on one core.

    The time of all tour construction is taken as the scan's time. It includes any local search, so
    runs with local search are left out.
    """
    # With `threads` set to 0, keys are equal if they differ only in their number of threads.
    main_keys = {sample.key._replace(threads=0) for sample in estimates.drawn if sample.is_main}
    samples = []
    for sample in estimates.drawn:
        if sample.key.algorithm not in kernels or sample.first.settings.local_search:
            continue
        if sample.key._replace(threads=0) in main_keys:
            samples.append(sample)

    rows = []
    for of_kernel in grouped(samples, lambda sample: sample.key.algorithm):
        fewest_threads = min(sample.key.threads for sample in of_kernel)
        on_fewest_threads = [sample for sample in of_kernel if sample.key.threads == fewest_threads]
        rows += _scan_time_rows(on_fewest_threads)
    return pd.DataFrame(rows)


def _scan_time_rows(samples: list[Sample]) -> list[_Row]:
    """Return the rows of one kernel's samples, from the smallest matrix to the largest."""
    rows = []
    first_seconds = None
    for sample, work in sorted(_with_work(samples), key=lambda pair: pair.work.footprint):
        seconds = _seconds_per_vector(sample, work)
        if first_seconds is None:
            first_seconds = seconds
            over_first = Estimate(1, 1, 1)
        else:
            over_first = seconds.over(first_seconds)
        rows.append(
            {
                **sample.key.labels(),
                "matrix_bytes": work.footprint,
                **seconds.columns("seconds_a_vector"),
                **over_first.columns("over_first"),
            }
        )
    return rows


def _seconds_per_vector(sample: Sample, work: ScanWork) -> Estimate:
    """Return the time of tour construction for each vector of weights that one thread reads."""
    vectors = work.bytes_read / _BYTES_PER_WEIGHT / _WEIGHTS_PER_VECTOR
    vectors_per_thread = vectors / sample.key.threads
    times = sample.per_iteration(lambda run: run.construction_seconds)
    return geometric_mean([seconds / vectors_per_thread for seconds in times if seconds])
