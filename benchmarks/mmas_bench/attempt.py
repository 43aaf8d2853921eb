"""Doing one run on this host."""

import os
import time
from dataclasses import asdict, replace
from datetime import UTC, datetime

from mmas_bench.estimate import Estimator, default_timeout
from mmas_bench.plan import Plan
from mmas_bench.process import check_scratch_space, profile_job, run_job
from mmas_bench.runs import Json, Run, RunFailedError
from mmas_core import KERNELS
from mmas_core.machine import usable_cores
from mmas_profiling.interface import COUNTER_METRICS, METRICS, THREAD_USAGE

_CROWDING = 1.5  # how much slower a run goes when the profiler has no core of its own
_SHORTEST_PROFILE_SECONDS = 0.8  # a shorter run is prolonged, so that there is time to sample it


def attempt(plan: Plan, run: Run, estimator: Estimator) -> Json:
    """The part of the run's record that is known afterwards."""
    outcome: Json = {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "load_average": round(os.getloadavg()[0], 2),
        "status": "ok",
        "reason": None,
        "measurements": None,
    }
    try:
        if run.kind == "profile":
            return outcome | _profile(plan, run, estimator)
        return outcome | {"measurements": _time(plan, run, estimator)}
    except RunFailedError as failure:
        check_scratch_space()
        return outcome | {"status": "failed", "reason": str(failure)}


def _time(plan: Plan, run: Run, estimator: Estimator) -> Json:
    contender, started = plan.contenders[run.settings.contender], time.perf_counter()
    output = run_job(contender.job(run), run.instance, plan.study.timeout or default_timeout(run))
    measurements = contender.read(run, output)
    estimator.learn(run, measurements["wall_seconds"], time.perf_counter() - started)
    return measurements


def _profile(plan: Plan, run: Run, estimator: Estimator) -> Json:
    """The run's times are thrown away: the profiler has disturbed them."""
    factor = max(1, _SHORTEST_PROFILE_SECONDS / estimator.iterating_seconds(run))
    if run.settings.contender in KERNELS:
        run = replace(run, repeats=round(factor))
    elif run.settings.iterations:
        run = scaled(run, factor)
    contender = plan.contenders[run.settings.contender]
    output, readings = profile_job(
        contender.job(run),
        run.instance,
        plan.study.timeout or default_timeout(run),
        plan.counter_sources,
        estimator.iterating_seconds(run)
        * (_CROWDING if run.settings.threads >= usable_cores() else 1),
    )
    measurements = contender.read(run, output)  # fails unless it did what was asked
    # Where the timed runs measure thread usage themselves, that one stands.
    metrics = COUNTER_METRICS if THREAD_USAGE in measurements else METRICS
    counters = {metric: asdict(readings[metric]) for metric in metrics}
    return {"counters": counters, "settings": asdict(run.settings), "repeats": run.repeats}


def scaled(run: Run, factor: float) -> Run:
    iterations = max(1, round(factor * (run.settings.iterations or 1)))
    return replace(run, settings=replace(run.settings, iterations=iterations))
