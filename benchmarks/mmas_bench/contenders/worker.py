"""The process in which one run of a kernel happens: `python -m ...worker REQUEST_JSON`.

It prints its measurements and its tour as one line of JSON.
"""

import json
import os
import signal
import sys
import time
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from mmas_bench.contenders.turn_clock import TurnClock
from mmas_core import Colony, Result, Settings, load_instance
from mmas_core.build import binary_hash
from mmas_core.machine import peak_memory, queued_seconds

# A profiled run prints these, and the profiler measures what lies between them.
BEGIN = "iterations begin"
END = "iterations end"

_PROFILER_REACTION_SECONDS = 0.05
_LEAST_BUDGET_SECONDS = 1e-6


class KernelRequest(NamedTuple):
    """What the harness asks of this process."""

    instance_file: str
    settings: dict[str, Any]  # the arguments of `Settings`
    iterations: int | None
    seconds: float | None
    repeats: int  # of the whole run, with the same seed
    counts_set_up: bool  # towards the time budget
    is_profiled: bool
    takes_turns: bool  # the harness freezes this process between short turns


def main(request: KernelRequest) -> None:
    """Set up a colony, run it, print the answer, and end the process."""
    clock = TurnClock(Path()) if request.takes_turns else time.perf_counter
    began = time.perf_counter()
    instance = load_instance(request.instance_file, scale=1)
    colony = Colony(instance, Settings(**request.settings), clock=clock)
    set_up_seconds = time.perf_counter() - began if request.counts_set_up else 0
    seconds = request.seconds
    if seconds:
        seconds = max(seconds - set_up_seconds, _LEAST_BUDGET_SECONDS)

    if request.is_profiled:
        _tell_profiler(BEGIN)
    if request.takes_turns:
        os.kill(os.getpid(), signal.SIGSTOP)  # until its first turn
    queued_before = queued_seconds()
    results = [colony.run(request.iterations, seconds=seconds)]
    for _ in range(request.repeats - 1):
        colony.reset()
        results.append(colony.run(request.iterations, seconds=seconds))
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
        "binary_sha256": binary_hash(),
    }
    print(json.dumps(answer), flush=True)
    os._exit(0)  # Python's own shutdown would hold up the other runs of the round


def _mean_measurements(results: list[Result], set_up_seconds: float) -> dict[str, Any]:
    """Return the mean of the repeats. With a count of iterations, only their times differ."""
    first = results[0]
    seconds_by_thread = zip(*(result.thread_seconds for result in results), strict=True)
    thread_seconds = [fmean(seconds) for seconds in seconds_by_thread]

    improvements = []
    for in_each_repeat in zip(*(result.improvements for result in results), strict=False):
        found_after = set_up_seconds + fmean(seconds for seconds, _ in in_each_repeat)
        _, length = in_each_repeat[0]
        improvements.append((round(found_after, 6), length))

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
        "improvements": improvements,
    }


def _tell_profiler(text: str) -> None:
    print(text, flush=True)
    time.sleep(_PROFILER_REACTION_SECONDS)


if __name__ == "__main__":
    main(KernelRequest(**json.loads(sys.argv[1])))
