"""This script times the colonies of one build on request. It runs with that build on its path.

The build may be of any revision. So the script keeps to the public API of `mmas_core`, and imports
nothing else from this project.

It reads one request from each line of standard input, and prints one answer, both as JSON:

- A request with `file`, `rule` and `settings` sets up a new colony. The answer's `lacks` lists the
  features that the build would need for that colony and does not have.
- A request with `iterations` runs the latest colony from its start. The answer has `seconds`,
  `length` and `tour`.
"""

import inspect
import json
import sys
import time
from typing import Any

import numpy as np

import mmas_core

# What revisions did before they had these settings.
_AS_BEFORE = {"order": "deposit-first"}


def _missing_features(rule: str, settings: dict[str, Any]) -> list[str]:
    """Return the names of the features that such a colony needs and this build lacks.

    The build need not know a setting that is off, or whose value is what it does anyway.
    """
    known = inspect.signature(mmas_core.Settings).parameters
    asked = [key for key, value in settings.items() if value and value != _AS_BEFORE.get(key)]
    missing = [key for key in asked if key not in known]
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


def _set_up_colony(file: str, rule: str, settings: dict[str, Any]) -> mmas_core.Colony:
    """Return a colony with those of the settings that this build knows."""
    instance = _load_instance(file, rule)
    known = inspect.signature(mmas_core.Settings).parameters
    known_settings = {key: value for key, value in settings.items() if key in known}
    return mmas_core.Colony(instance, mmas_core.Settings(**known_settings))


def _time_run(colony: mmas_core.Colony, iterations: int) -> dict[str, Any]:
    """Run the colony from its start, and return the answer with its time and its tour."""
    colony.reset()
    started = time.perf_counter()
    result = colony.run(iterations)
    seconds = time.perf_counter() - started
    return {"seconds": seconds, "length": result.length, "tour": result.tour.tolist()}


def main() -> None:
    """Answer requests until standard input closes."""
    # Older revisions have neither this module nor this fact.
    build_facts = sys.modules.get("mmas_core._build_facts")
    if getattr(build_facts, "IS_EMULATED", False):
        sys.exit("this revision builds with emulated AVX-512, so its times would mean nothing")

    colony = None
    for line in sys.stdin:
        request = json.loads(line)
        if colony is not None and "iterations" in request:
            answer = _time_run(colony, request["iterations"])
        else:
            colony = None  # the next colony needs the memory of this one
            missing = _missing_features(request["rule"], request["settings"])
            if not missing:
                colony = _set_up_colony(request["file"], request["rule"], request["settings"])
            answer = {"lacks": missing}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
