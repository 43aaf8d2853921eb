"""Carrying out a plan: one process and one record a run."""

import hashlib
import json
import os
import time
import uuid
from dataclasses import asdict, replace
from datetime import UTC, datetime

from rich.console import Console

from mmas_bench.best_tours import with_tour_if_best
from mmas_bench.estimate import Estimator, default_timeout, describe_duration, kind_of
from mmas_bench.host import describe_host
from mmas_bench.plan import Plan
from mmas_bench.process import profile_job, run_job
from mmas_bench.progress import progress_bar
from mmas_bench.records import SCHEMA, Journal
from mmas_bench.runs import Json, Run, RunFailedError
from mmas_core import KERNELS, InputError, build_info
from mmas_core.machine import usable_cores
from mmas_profiling.interface import COUNTER_METRICS, METRICS, THREAD_USAGE

_PILOT_ABOVE_SECONDS = 600
_PILOT_RUN_SECONDS = 0.5
_CROWDING = 1.5  # how much slower a run goes when the profiler has no core of its own
_SHORTEST_PROFILE_SECONDS = 0.8  # a shorter run is prolonged, so that there is time to sample it


def run_plan(plan: Plan, journal: Journal, console: Console) -> None:
    """Do the runs that the journal lacks."""
    header = _series_header(plan, journal.records)
    done = {record["index"] for record in journal.records}
    waiting = {index: run for index, run in enumerate(plan.runs) if index not in done}
    if done:
        console.print(f"The folder already holds {len(done)} of the study's {len(plan.runs)} runs.")
    estimator = announce(plan, list(waiting.values()), console)
    for record in journal.records:
        if record["measurements"]:
            estimator.learn(plan.runs[record["index"]], record["measurements"]["wall_seconds"])
    with progress_bar(console, len(plan.runs), len(done)) as show:
        for index, run in list(waiting.items()):
            show(
                f"{run.kind}: {run.settings.contender} on {run.instance.name}",
                estimator.seconds(waiting.values()),
            )
            outcome = _attempt(plan, waiting.pop(index), estimator)
            program = plan.contenders[run.settings.contender].identity()
            record = {**header, "index": index, **run.describe(), "program": program, **outcome}
            journal.append(with_tour_if_best(record, run.instance, journal.records))
            if outcome["status"] != "ok":
                console.print(
                    f"{run.settings.contender} failed on {run.instance.name}: {outcome['reason']}"
                )


def announce(plan: Plan, runs: list[Run], console: Console) -> Estimator:
    """Say how long the runs will take. For a long study, short unrecorded runs tell."""
    estimator = Estimator()
    if (guess := estimator.seconds(runs)) > _PILOT_ABOVE_SECONDS:
        console.print(f"A first estimate is {describe_duration(guess)}. Timing a few iterations...")
        counted = [run for run in runs if run.kind == "timing" and run.settings.iterations]
        for run in {kind_of(run): run for run in reversed(counted)}.values():
            share = min(1, _PILOT_RUN_SECONDS / estimator.iterating_seconds(run))
            _attempt(plan, _scaled(run, share), estimator)
    if runs:
        duration = describe_duration(estimator.seconds(runs))
        console.print(f"Study {plan.study.name}: {len(runs)} runs, estimated duration {duration}.")
    return estimator


def _attempt(plan: Plan, run: Run, estimator: Estimator) -> Json:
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
        run = _scaled(run, factor)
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


def _scaled(run: Run, factor: float) -> Run:
    iterations = max(1, round(factor * (run.settings.iterations or 1)))
    return replace(run, settings=replace(run.settings, iterations=iterations))


def _series_header(plan: Plan, earlier: list[Json]) -> Json:
    """What all records of one interleaved series share. Earlier records must share it too."""
    work = [
        [run.describe(), plan.contenders[run.settings.contender].identity()] for run in plan.runs
    ]
    header: Json = {
        "schema": SCHEMA,
        "series": earlier[0]["series"] if earlier else uuid.uuid4().hex[:12],
        "study": plan.study.name,
        "study_text": plan.study.text,
        "study_is_built_in": plan.study.is_built_in,
        "plan_sha256": hashlib.sha256(json.dumps(work).encode()).hexdigest(),
        "planned": len(plan.runs),
        "baseline": plan.baseline,
        "host": describe_host(),
        "build": build_info(),
    }
    causes = {
        "host": "another host",
        "build": "another build",
        "plan_sha256": "another study, other instances or another baseline",
        "series": "several series",
    }
    for key, cause in causes.items():
        if any(record.get(key) != header[key] for record in earlier):
            raise InputError(f"the output folder holds runs from {cause}: choose a new --out")
    return header
