"""This script times the colonies of one build on request. It runs with that build on its path.

The build may be of any revision. So the script keeps to the public API of `mmas_core`, and imports
nothing else from this project.

It reads one request from each line of standard input, and prints one answer, both as JSON:

- A request with `file`, `rule`, `settings` and `optional` sets up a new colony. `optional` names
  the settings that the build need not know. The answer's `lacks` lists the features that the build
  would need for that colony and does not have.
- A request with `iterations` runs the latest colony from its start. The answer has `seconds`,
  `length`, `tour`, the main thread's `cpu_seconds`, and `queued_seconds`, which is the longest time
  that one thread waited for a core.
- A request with `iterations` and `repeats` does that run so often, for a sampler to watch. The
  answer's `share_in_runs` is the share of the CPU time that did not go to resetting the colony.

Under Callgrind, the script's argument is the library that `callgrind_control.c` compiles to. Each
request then has the keys of both kinds. The script first sets up all the colonies, with an answer
for each. It then counts a run of each colony that it could set up, again with an answer for each.
"""

import ctypes
import inspect
import json
import os
import sys
import time
from typing import Any

# This comes before the kernels are loaded, so that they use the library's clock.
_CALLGRIND = ctypes.CDLL(sys.argv[1], os.RTLD_GLOBAL) if len(sys.argv) > 1 else None

import numpy as np  # noqa: E402

import mmas_core  # noqa: E402

_THREADS_FOLDER = "/proc/self/task"


def _missing_features(rule: str, settings: dict[str, Any], optional: list[str]) -> list[str]:
    """Return the names of the features that such a colony needs and this build lacks."""
    known = inspect.signature(mmas_core.Settings).parameters
    missing = [key for key in settings if key not in known and key not in optional]
    if settings["kernel"] not in mmas_core.KERNELS:
        missing.append(settings["kernel"])
    if not hasattr(mmas_core.Colony, "reset"):
        missing.append("Colony.reset")
    if rule == "EXPLICIT" and not hasattr(mmas_core.Instance, "from_distances"):
        missing.append("distance matrices")
    return missing


def _load_instance(file: str, rule: str) -> mmas_core.Instance:
    """Return the instance whose distance matrix or points are in a .npy file."""
    if rule == "EXPLICIT":
        return mmas_core.Instance.from_distances(np.load(file))
    if "scale" in inspect.signature(mmas_core.Instance).parameters:
        # The harness has scaled the points already, if they needed it.
        return mmas_core.Instance(np.load(file), rule=rule, scale=1)
    return mmas_core.Instance(np.load(file), rule=rule)


def _colony_on(instance: mmas_core.Instance, settings: dict[str, Any]) -> mmas_core.Colony:
    """Return a colony with those of the settings that this build knows."""
    known = inspect.signature(mmas_core.Settings).parameters
    known_settings = {key: value for key, value in settings.items() if key in known}
    return mmas_core.Colony(instance, mmas_core.Settings(**known_settings))


def _set_up(request: dict[str, Any]) -> mmas_core.Colony | None:
    """Answer a request for a new colony. Return the colony, or None if the build cannot run it."""
    missing = _missing_features(request["rule"], request["settings"], request["optional"])
    colony = None
    if not missing:
        if _CALLGRIND:
            # Cython's code fills some caches in its first run, which must not be a counted one.
            _colony_on(mmas_core.load_instance("uniform-10"), request["settings"]).run(1)
        colony = _colony_on(_load_instance(request["file"], request["rule"]), request["settings"])
    _answer({"lacks": missing})
    return colony


def _answer(answer: dict[str, Any]) -> None:
    print(json.dumps(answer), flush=True)


def _queued_seconds() -> dict[str, float]:
    """Return how long each thread has waited for a core, by its id, if Linux records that.

    `mmas_core.machine` has the same function, but older revisions do not.
    """
    seconds = {}
    for thread in os.listdir(_THREADS_FOLDER):
        try:
            with open(f"{_THREADS_FOLDER}/{thread}/schedstat") as statistics:
                seconds[thread] = int(statistics.read().split()[1]) / 1e9
        except (OSError, IndexError):
            continue
    return seconds


def _time_run(colony: mmas_core.Colony, iterations: int) -> dict[str, Any]:
    """Run the colony from its start, and return the answer with its times and its tour."""
    colony.reset()
    queued_before = _queued_seconds()
    started = time.perf_counter()
    cpu_before = time.thread_time()
    result = colony.run(iterations)
    cpu_seconds = time.thread_time() - cpu_before
    seconds = time.perf_counter() - started
    waits = [queued - queued_before.get(thread, 0) for thread, queued in _queued_seconds().items()]
    return {
        "seconds": seconds,
        "cpu_seconds": cpu_seconds,
        "queued_seconds": max(waits, default=0),
        "length": result.length,
        "tour": result.tour.tolist(),
    }


def _repeat_run(colony: mmas_core.Colony, iterations: int, repeats: int) -> dict[str, Any]:
    """Run the colony from its start again and again. Return the runs' share of the CPU time."""
    in_runs = 0.0
    began = time.process_time()
    for _ in range(repeats):
        colony.reset()
        started = time.process_time()
        colony.run(iterations)
        in_runs += time.process_time() - started
    return {"share_in_runs": in_runs / (time.process_time() - began)}


def _time_on_request() -> None:
    """Answer requests until standard input closes."""
    colony = None
    for line in sys.stdin:
        request = json.loads(line)
        if colony is not None and "iterations" in request:
            if "repeats" in request:
                _answer(_repeat_run(colony, request["iterations"], request["repeats"]))
            else:
                _answer(_time_run(colony, request["iterations"]))
        else:
            colony = None  # the next colony needs the memory of this one
            colony = _set_up(request)


def _count_all(callgrind: ctypes.CDLL) -> None:
    """Set up the colonies of all the requests, and then count a run of each.

    Callgrind is switched on only once, because each switch makes it translate all code again.
    """
    runs = []
    for line in sys.stdin:
        request = json.loads(line)
        colony = _set_up(request)
        if colony is not None:
            runs.append((colony, request["iterations"]))

    callgrind.start_instrumenting()
    for colony, iterations in runs:
        callgrind.zero_counts()
        result = colony.run(iterations)
        callgrind.write_counts()
        _answer({"length": result.length, "tour": result.tour.tolist()})


def main() -> None:
    """Time runs, or count their instructions if the script runs under Callgrind."""
    # Older revisions have neither this module nor this fact.
    build_facts = sys.modules.get("mmas_core._build_facts")
    if getattr(build_facts, "IS_EMULATED", False):
        sys.exit("this revision builds with emulated AVX-512, so its times would mean nothing")
    if _CALLGRIND:
        _count_all(_CALLGRIND)
    else:
        _time_on_request()


if __name__ == "__main__":
    main()
