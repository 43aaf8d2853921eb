"""The process in which one kernel run happens: `worker INSTANCE REQUEST_JSON KIND`."""

import json
import sys
import time

from mmas_core import Colony, Settings, load_instance
from mmas_core.build import binary_hash
from mmas_core.machine import peak_memory, queued_seconds

BEGIN = "iterations begin"
END = "iterations end"
_PROFILER_REACTION_SECONDS = 0.05


def main(instance_file: str, request: str, kind: str) -> None:
    settings, iterations, seconds, repeats = json.loads(request)
    colony = Colony(load_instance(instance_file, scale=1), Settings(**settings))
    _mark(BEGIN, kind)
    for _ in range(repeats - 1):
        colony.run(iterations, seconds=seconds)
        colony.reset()
    queued = queued_seconds()
    result = colony.run(iterations, seconds=seconds)
    waits = [now - queued.get(thread, 0) for thread, now in queued_seconds().items()]
    _mark(END, kind)
    measurements = {
        "length": result.length,
        "iterations": result.iterations,
        "seconds_per_iteration": result.seconds_per_iteration,
        "wall_seconds": result.seconds,
        "construction_seconds": result.construction_seconds,
        "update_seconds": result.update_seconds,
        "thread_seconds": result.thread_seconds,
        "thread_usage": result.thread_usage,
        "improvements": [(round(at, 6), length) for at, length in result.improvements],
        "queued_seconds": max(waits, default=None),
        "peak_memory_bytes": peak_memory(),
    }
    answer = {"measurements": measurements, "tour": result.tour.tolist()}
    print(json.dumps(answer | {"binary_sha256": binary_hash()}))


def _mark(text: str, kind: str) -> None:
    if kind == "profile":
        print(text, flush=True)
        time.sleep(_PROFILER_REACTION_SECONDS)


if __name__ == "__main__":
    main(*sys.argv[1:])
