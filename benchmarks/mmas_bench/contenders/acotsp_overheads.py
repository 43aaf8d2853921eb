"""ACOTSP's reported time includes work that the kernels do not do. Further runs of it measure that.

There are two such overheads. The *surplus* is the time to lay the first trails and, with local
search, to do one extra iteration. The *statistics* are figures on the colony that ACOTSP computes
every 100th iteration.
"""

from dataclasses import replace

import msgspec

from mmas_bench.contenders.interface import MeasureCpuSeconds
from mmas_bench.records.record import Measurements
from mmas_bench.records.run import Run, RunFailedError
from mmas_core import load_instance

_STATISTICS_PERIOD = 100  # iterations between two computations of its colony's statistics
_FEWEST_ANTS_WITH_COSTLY_STATISTICS = 50  # with fewer, they take about 1% of its time or less
_TRIAL_CITIES = 100


def with_overheads(
    run: Run, measured: Measurements, measure_cpu_seconds: MeasureCpuSeconds
) -> Measurements:
    """Return the measurements of a run with an iteration budget, with its two overheads.

    The surplus is taken out of the time per iteration. The time for statistics stays in it, as it
    did in the paper, and is reported beside the speed-up.
    """
    iterations = run.settings.iterations
    if not iterations:
        return measured
    total_seconds = measured.cpu_seconds or 0
    surplus_seconds = _surplus_seconds(run, total_seconds, measure_cpu_seconds)

    statistics_seconds = None
    computations = iterations // _STATISTICS_PERIOD
    if computations and run.settings.resolved().ants >= _FEWEST_ANTS_WITH_COSTLY_STATISTICS:
        statistics_seconds = computations * _seconds_for_statistics(run, measure_cpu_seconds)

    return msgspec.structs.replace(
        measured,
        seconds_per_iteration=(total_seconds - (surplus_seconds or 0)) / iterations,
        surplus_seconds=surplus_seconds,
        statistics_seconds=statistics_seconds,
    )


def _surplus_seconds(
    run: Run, total_seconds: float, measure_cpu_seconds: MeasureCpuSeconds
) -> float | None:
    """Return the time of the same run with no iterations, or None if that cannot be measured.

    Such a run lays the first trails. With local search it also does the extra iteration that ACOTSP
    is given, so there a failure to measure it fails the run.
    """
    without_iterations = replace(run, settings=replace(run.settings, iterations=0))
    try:
        (surplus_seconds,) = measure_cpu_seconds([without_iterations])
        if surplus_seconds >= total_seconds:
            raise RunFailedError(
                "the run was too short to separate the time of ACOTSP's iterations from that of "
                "its initialisation. Give the study more iterations"
            )
    except RunFailedError:
        if run.settings.local_search:
            raise
        return None  # the run did the same iterations as the kernels, and the report warns
    return surplus_seconds


def _seconds_for_statistics(run: Run, measure_cpu_seconds: MeasureCpuSeconds) -> float:
    """Return the time of one computation of the statistics.

    It is the difference between a run that just reaches the first computation and one that just
    does not, on a small instance. The statistics compare each pair of ants' tours, so their time is
    in proportion to the number of cities.
    """
    trial_cities = min(run.instance.cities, _TRIAL_CITIES)
    neighbors = min(run.settings.resolved().neighbors, trial_cities - 1)
    settings = run.settings.with_parameters(neighbors=neighbors, local_search=False)
    instance = load_instance(f"uniform-{trial_cities}")
    trials = [
        replace(run, instance=instance, settings=replace(settings, iterations=iterations))
        for iterations in (_STATISTICS_PERIOD - 1, _STATISTICS_PERIOD)
    ]
    shorter_seconds, longer_seconds = measure_cpu_seconds(trials)
    # This is what the longer run would have taken without the statistics.
    iterating_seconds = shorter_seconds * _STATISTICS_PERIOD / (_STATISTICS_PERIOD - 1)
    return (longer_seconds - iterating_seconds) * run.instance.cities / trial_cities
