"""What ACOTSP's time holds besides the work that the kernels do, found by further runs of it."""

from collections.abc import Callable
from dataclasses import replace

import msgspec

from mmas_bench.contenders import acotsp
from mmas_bench.records.record import Measurements
from mmas_bench.records.run import Run, RunFailedError
from mmas_core import load_instance

_TRIAL_CITIES = 100

CpuSeconds = Callable[[list[Run]], list[float]]  # of runs that take turns


def with_overheads(run: Run, measured: Measurements, cpu_seconds: CpuSeconds) -> Measurements:
    settings, total = run.settings, measured.cpu_seconds or 0
    if not (iterations := settings.iterations):
        return measured
    surplus = _surplus_seconds(run, total, cpu_seconds)
    statistics = None
    if acotsp.has_costly_statistics(settings):
        times = iterations // acotsp.STATISTICS_EVERY
        statistics = times * _statistics_seconds(run, cpu_seconds)
    return msgspec.structs.replace(
        measured,
        seconds_per_iteration=(total - (surplus or 0)) / iterations,
        surplus_seconds=surplus,
        statistics_seconds=statistics,
    )


def _surplus_seconds(run: Run, total: float, cpu_seconds: CpuSeconds) -> float | None:
    """The time of a run with no iteration that counts. None if it cannot be told from the total.

    Such a run lays the first trails. With local search, it also has the iteration that ACOTSP was
    given on top.
    """
    try:
        (surplus,) = cpu_seconds([replace(run, settings=replace(run.settings, iterations=0))])
        if surplus >= total:
            raise RunFailedError("too short to tell its iterations from its start")
    except RunFailedError:
        if run.settings.local_search:
            raise
        return None  # the run did the same iterations as the kernels, and the report warns
    return surplus


def _statistics_seconds(run: Run, cpu_seconds: CpuSeconds) -> float:
    """They compare each pair of ants' tours, so their time is in proportion to the cities."""
    cities, settings = min(run.instance.cities, _TRIAL_CITIES), run.settings
    neighbors, every = min(settings.colony.neighbors, cities - 1), acotsp.STATISTICS_EVERY
    settings = replace(settings, neighbors=neighbors, local_search=False)
    trial = replace(run, instance=load_instance(f"uniform-{cities}"))
    without, including = cpu_seconds(
        [replace(trial, settings=replace(settings, iterations=n)) for n in (every - 1, every)]
    )
    return (including - without * every / (every - 1)) * run.instance.cities / cities
