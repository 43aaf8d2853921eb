"""The process in which one run of a kernel happens: `python -m ...worker REQUEST_JSON`.

It prints its measurements and its tour as one line of JSON.
"""

import json
import os
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from mmas_bench.contenders.function_messages import FunctionRequest
from mmas_bench.contenders.heuristic_call import call_heuristic
from mmas_bench.contenders.turn_clock import TurnClock
from mmas_core import Colony, InputError, Instance, Result, Settings, load_instance
from mmas_core.build import binary_hash
from mmas_core.machine import peak_memory, queued_seconds

# A profiled run prints these, and the profiler measures what lies between them.
BEGIN = "iterations begin"
END = "iterations end"

_PROFILER_REACTION_SECONDS = 0.05
_LEAST_BUDGET_SECONDS = 1e-6
_BINARY_SHA256 = binary_hash()  # as it was loaded, which may be long before this process is forked


class HeuristicCall(NamedTuple):
    """How to get a run's heuristic from a user's function."""

    function: str  # a `FunctionRequest`, as JSON
    instance_name: str  # which the instance's file does not hold
    instance_unit: float  # likewise
    arguments: dict[str, Any]  # the keyword arguments that follow the instance


class KernelRequest(NamedTuple):
    """What the harness asks of this process."""

    instance_file: str
    settings: dict[str, Any]  # the arguments of `Settings`
    iterations: int | None  # the budget is either this or `seconds`
    seconds: float | None
    repeats: int  # how often to do the whole run, each time with the same seed
    counts_set_up: bool  # the set-up is taken out of the time budget
    is_profiled: bool
    takes_turns: bool  # the harness freezes this process between short turns
    heuristic: dict[str, Any] | None = None  # the fields of a `HeuristicCall`
    target_length: int | None = None  # the run ends early once it has a tour of this length


def main(request_json: str) -> None:
    """Set up a colony, run it, print the answer, and end the process."""
    request = KernelRequest(**json.loads(request_json))
    clock = TurnClock(Path()) if request.takes_turns else time.perf_counter
    began = time.perf_counter()
    instance = load_instance(request.instance_file, scale=1)
    colony = _colony_for(request, instance, clock)
    set_up_seconds = time.perf_counter() - began if request.counts_set_up else 0
    seconds = request.seconds
    if seconds:
        seconds = max(seconds - set_up_seconds, _LEAST_BUDGET_SECONDS)

    if request.is_profiled:
        _tell_profiler(BEGIN)
    if request.takes_turns:
        os.kill(os.getpid(), signal.SIGSTOP)  # the harness resumes it for its first turn
    queued_before = queued_seconds()
    results = [colony.run(request.iterations, seconds=seconds, target=request.target_length)]
    for _ in range(request.repeats - 1):
        colony.reset()
        results.append(
            colony.run(request.iterations, seconds=seconds, target=request.target_length)
        )
    # This is how long each thread waited for a core, in the mean of the repeats.
    waits = [
        (queued - queued_before.get(thread, 0)) / request.repeats
        for thread, queued in queued_seconds().items()
    ]
    if request.is_profiled:
        _tell_profiler(END)

    measurements = _mean_measurements(results, set_up_seconds) | {
        "set_up_seconds": set_up_seconds or None,
        "queued_seconds": max(waits, default=None),
        "peak_memory_bytes": peak_memory(),
    }
    answer = {
        "measurements": measurements,
        "tour": results[0].tour.tolist(),
        "binary_sha256": _BINARY_SHA256,
    }
    # The answer needs a line of its own, whatever a user's heuristic has printed.
    print("\n" + json.dumps(answer), flush=True)
    os._exit(0)  # Python's own shutdown would hold up the other runs of the round


def _colony_for(request: KernelRequest, instance: Instance, clock: Callable[[], float]) -> Colony:
    """Return the run's colony, with the user's heuristic if the request names one."""
    settings = Settings(**request.settings)
    if request.heuristic is None:
        return Colony(instance, settings, clock=clock)
    call = HeuristicCall(**request.heuristic)
    instance.name = call.instance_name
    instance.unit = call.instance_unit
    try:
        matrix = call_heuristic(FunctionRequest.from_json(call.function), instance, call.arguments)
        return Colony(instance, settings, heuristic=matrix, clock=clock)
    except InputError as error:
        sys.exit(str(error))


def _mean_measurements(results: list[Result], set_up_seconds: float) -> dict[str, Any]:
    """Return the fields of `Measurements`, with each time as the mean over the repeats.

    The repeats have the same seed, so under an iteration budget only their times differ.
    """
    first = results[0]
    seconds_by_thread = zip(*(result.thread_seconds for result in results), strict=True)
    thread_seconds = [fmean(seconds) for seconds in seconds_by_thread]

    return {
        "length": first.length,
        "iterations": first.iterations,
        "seconds_per_iteration": fmean(result.seconds_per_iteration for result in results),
        "wall_seconds": fmean(result.seconds for result in results),
        "construction_seconds": fmean(result.construction_seconds for result in results),
        "update_seconds": fmean(result.update_seconds for result in results),
        "thread_seconds": thread_seconds,
        "thread_usage": fmean(thread_seconds) / max(thread_seconds),
        "serial_seconds": fmean(result.serial_seconds for result in results),
        "list_steps": results[-1].list_steps or None,
        "improvements": _mean_improvements(results, set_up_seconds),
        "improvement_iterations": first.improvement_iterations,
        "improvement_tours": first.improvement_tours,
    }


def _mean_improvements(results: list[Result], set_up_seconds: float) -> list[tuple[float, float]]:
    """Return the time and length of each improvement, with the mean time over the repeats."""
    improvements: list[tuple[float, float]] = []
    improvements_by_repeat = [result.improvements for result in results]
    for same_improvement in zip(*improvements_by_repeat, strict=False):
        mean_seconds = fmean(seconds for seconds, _ in same_improvement)
        _, length = same_improvement[0]
        improvements.append((round(set_up_seconds + mean_seconds, 6), length))
    return improvements


def _tell_profiler(marker: str) -> None:
    """Print a marker, and give the profiler time to start or stop measuring."""
    print(marker, flush=True)
    time.sleep(_PROFILER_REACTION_SECONDS)


if __name__ == "__main__":
    main(sys.argv[1])
