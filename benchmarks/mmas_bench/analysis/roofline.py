"""Each contender's scan of its weights against the host's ceilings, and the cache's part in it."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from mmas_bench.analysis.activities import profiled_run, time_share
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.record import Limits, Record
from mmas_bench.records.settings import SWEPT
from mmas_core.kernels.common.costs import ScanWork
from mmas_profiling.interface import Ceilings, Rate
from mmas_results.series import HostLimits
from mmas_results.terms import VECTOR_RATE

_WEIGHTS_A_VECTOR = 16


def host_limits(series: list[Record], estimates: Estimates) -> HostLimits | None:
    if not (limits := next((record.limits for record in series if record.limits), None)):
        return None
    placed = [(sample, work) for sample in estimates.drawn if (work := _work_of(sample))]
    points = [_point(sample, work, estimates, limits.ceilings) for sample, work in placed]
    return HostLimits(
        ceilings=ceilings_frame(limits.ceilings),
        cores=limits.ceilings.cores,
        lanes=limits.ceilings.lanes,
        roofline=pd.DataFrame(filter(None, points)),
        ladder=_ladder(limits),
        scans=_scans(estimates, {rung.kernel for rung in limits.ladder}),
    )


def _work_of(sample: Sample) -> ScanWork | None:
    settings, cities = sample.first.settings, sample.first.instance.cities
    if not (work := sample.traits.work):
        return None
    steps = sample.values(lambda run: run.iterations and (run.list_steps or 0) / run.iterations)
    return work(settings.resolved(), cities, float(np.mean([*steps.values()] or [0])))


def _point(
    sample: Sample, work: ScanWork, estimates: Estimates, ceilings: Ceilings
) -> dict[str, object] | None:
    record, time = profiled_run(sample), estimates[sample]["seconds_per_iteration"]
    spots = [
        s for s in (record and record.hot_spots) or () if re.fullmatch(work.functions, s.function)
    ]
    if not (spots and time.runs and (share := time_share(sample, spots)).low > 0):
        return None
    # The least time gives the highest rate. Without an interval for the time, there is none.
    seconds = time.value * share.value, time.high * share.high, time.low * share.low
    rate = _each(seconds, lambda each: work.operations / each)
    intensity, threads = work.operations / work.bytes_read, sample.key.threads
    roofs = {VECTOR_RATE: _on(threads, ceilings.operations)}
    for each in ceilings.bandwidths:  # as far as the level that holds its data
        roofs[level := each.level] = intensity * _on(threads, each.read)
        if work.footprint <= (each.capacity or 0) or (work.is_tiled and level == "L2"):
            break
    above = [name for name, height in roofs.items() if height >= rate.value]
    roof = min(above, key=roofs.__getitem__) if VECTOR_RATE in above else VECTOR_RATE
    return {
        **sample.key.labels(),
        **dict(zip(SWEPT, sample.key.swept, strict=True)),
        "modelled_operations_a_byte": intensity,
        **rate.columns("modelled_operations_a_second"),
        "is_least": work.is_lower_bound,
        "footprint_bytes": work.footprint,
        "reads_from": level,
        "roof": roof,
        **_each(rate[:3], lambda each: each / roofs[roof]).columns("share_of_roof"),
        "vi": estimates[sample]["vi"].value,
    }


def _each(numbers: Iterable[float], change: Callable[[float], float]) -> Estimate:
    value, low, high = map(change, numbers)
    return Estimate(value, low, high)


def _on(threads: int, rate: Rate) -> float:
    """Fewer threads than cores get no more than all of them, nor than each would alone."""
    return min(threads * rate.one_core, max(rate.all_cores, rate.one_core))


def ceilings_frame(ceilings: Ceilings) -> pd.DataFrame:
    rates = [(VECTOR_RATE, ceilings.operations), ("multiply-adds", ceilings.multiply_adds)]
    rows: list[dict[str, object]] = [
        {"ceiling": each.level, "unit": "bytes", "capacity_bytes": each.capacity, **vars(each.read)}
        for each in ceilings.bandwidths
    ]
    rows += [{"ceiling": name, "unit": "operations", **vars(rate)} for name, rate in rates]
    return pd.DataFrame(rows)


def _ladder(limits: Limits) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "algorithm": rung.kernel,
            "isa": rung.isa,
            "level": rung.level,
            "matrix_bytes": rung.matrix_bytes,
            **geometric_mean(rung.seconds).columns("seconds_a_vector"),
            **_paired(rung.seconds, own[0].seconds).columns("over_first"),
        }
        for own in grouped(limits.ladder, lambda rung: rung.kernel)
        for rung in own
    )


def _paired(above: Iterable[float], below: Iterable[float]) -> Estimate:
    return geometric_mean([a / b for a, b in zip(above, below, strict=False)])


def _scans(estimates: Estimates, kernels: set[str]) -> pd.DataFrame:
    """The same from the timed runs, on the fewest threads: all of construction, for each vector."""
    rows = []
    main = {sample.key._replace(threads=0) for sample in estimates.drawn if sample.is_main}
    usual = [
        sample
        for sample in estimates.drawn
        if sample.key._replace(threads=0) in main and sample.key.algorithm in kernels
        if not sample.first.settings.local_search
    ]
    for own in grouped(usual, lambda sample: sample.key.algorithm):
        fewest = min(sample.key.threads for sample in own)
        alike = [(w, s) for s in own if s.key.threads == fewest and (w := _work_of(s))]
        smallest = None
        for work, sample in sorted(alike, key=lambda each: each[0].footprint):
            vectors = work.bytes_read / 4 / _WEIGHTS_A_VECTOR / fewest
            times = sample.values(
                lambda r: r.iterations and (r.construction_seconds or 0) / r.iterations
            )
            found = geometric_mean([time / vectors for time in times.values() if time])
            smallest = smallest or found
            ratio = Estimate(1, 1, 1) if found is smallest else found.over(smallest)
            rows.append({
                **sample.key.labels(),
                "matrix_bytes": work.footprint,
                **found.columns("seconds_a_vector"),
                **ratio.columns("over_first"),
            })  # fmt: skip
    return pd.DataFrame(rows)
