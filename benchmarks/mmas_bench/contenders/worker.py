"""The process in which one kernel run happens: `worker INSTANCE SETTINGS_JSON`."""

import json
import sys

from mmas_core import Colony, Settings, build_info, load_instance
from mmas_core.machine import peak_memory


def main(instance_file: str, request: str) -> None:
    settings = json.loads(request)
    iterations = settings.pop("iterations")
    settings["kernel"] = settings.pop("contender")
    result = Colony(load_instance(instance_file), Settings(**settings)).run(iterations)
    answer = {
        "length": result.length,
        "iterations": result.iterations,
        "seconds_per_iteration": result.seconds_per_iteration,
        "wall_seconds": result.seconds,
        "construction_seconds": result.construction_seconds,
        "update_seconds": result.update_seconds,
        "thread_seconds": result.thread_seconds,
        "thread_usage": result.thread_usage,
        "peak_memory_bytes": peak_memory(),
        "tour": result.tour.tolist(),
        "binary_sha256": build_info()["binary_sha256"],
    }
    print(json.dumps(answer))


if __name__ == "__main__":
    main(*sys.argv[1:])
