"""The process in which one kernel run happens: `worker INSTANCE REQUEST_JSON MANNER`.

MANNER is `profile`, or the method by which it is timed.
"""

import json
import os
import signal
import sys
import time
from pathlib import Path
from statistics import fmean
from typing import Any

from mmas_bench.contenders.turn_clock import TurnClock
from mmas_core import Colony, Result, Settings, load_instance
from mmas_core.build import binary_hash
from mmas_core.machine import peak_memory, queued_seconds

BEGIN = "iterations begin"
END = "iterations end"
_PROFILER_REACTION_SECONDS = 0.05
_LEAST_SECONDS = 1e-6


def main(instance_file: str, request: str, manner: str) -> None:
    settings, iterations, seconds, repeats, counts_set_up = json.loads(request)
    began = time.perf_counter()
    colony = Colony(load_instance(instance_file, scale=1), Settings(**settings))
    set_up = time.perf_counter() - began if counts_set_up else 0
    seconds = seconds and max(seconds - set_up, _LEAST_SECONDS)
    _mark(BEGIN, manner)
    if manner == "short-turns":
        colony._clock = TurnClock(Path())
        os.kill(os.getpid(), signal.SIGSTOP)  # until its first turn
    queued = queued_seconds()
    results = [colony.run(iterations, seconds=seconds)]
    alone = [colony._engine.alone_seconds]
    for _ in range(repeats - 1):
        colony.reset()
        results.append(colony.run(iterations, seconds=seconds))
        alone.append(colony._engine.alone_seconds)
    waits = [(now - queued.get(thread, 0)) / repeats for thread, now in queued_seconds().items()]
    _mark(END, manner)
    measurements = _mean_of(results, set_up) | {
        "set_up_seconds": set_up or None,
        "list_steps": colony._engine.list_steps() or None,
        "serial_seconds": fmean(alone),
        "queued_seconds": max(waits, default=None),
        "peak_memory_bytes": peak_memory(),
    }
    answer = {"measurements": measurements, "tour": results[0].tour.tolist()}
    print(json.dumps(answer | {"binary_sha256": binary_hash()}), flush=True)
    os._exit(0)  # Python's own leave-taking would hold up the other sides


def _mean_of(results: list[Result], set_up: float) -> dict[str, Any]:
    """Repeats have one seed, so with a count of iterations they differ in their times alone."""
    first, seconds = results[0], fmean(result.seconds for result in results)
    threads = [fmean(each) for each in zip(*(r.thread_seconds for r in results), strict=True)]
    steps = zip(*(result.improvements for result in results), strict=False)
    found = [(set_up + fmean(at for at, _ in each), each[0][1]) for each in steps]
    return {
        "length": first.length,
        "iterations": first.iterations,
        "seconds_per_iteration": fmean(result.seconds_per_iteration for result in results),
        "wall_seconds": seconds,
        "construction_seconds": fmean(result.construction_seconds for result in results),
        "update_seconds": fmean(result.update_seconds for result in results),
        "thread_seconds": threads,
        "thread_usage": fmean(threads) / max(threads),
        "improvements": [(round(at, 6), length) for at, length in found],
    }


def _mark(text: str, manner: str) -> None:
    if manner == "profile":
        print(text, flush=True)
        time.sleep(_PROFILER_REACTION_SECONDS)


if __name__ == "__main__":
    main(*sys.argv[1:])
