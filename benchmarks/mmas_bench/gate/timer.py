"""Times one build's colonies on request. It runs as a script, with that build on its path.

That may be any revision, so this keeps to the public API and imports nothing else of ours.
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


def _lacking(rule: str, settings: dict[str, Any]) -> list[str]:
    known = inspect.signature(mmas_core.Settings).parameters
    asked = [key for key, value in settings.items() if value and value != _AS_BEFORE.get(key)]
    names = [key for key in asked if key not in known]
    names += [settings["kernel"]] * (settings["kernel"] not in mmas_core.KERNELS)
    names += ["Colony.reset"] * (not hasattr(mmas_core.Colony, "reset"))
    has_matrices = hasattr(mmas_core.Instance, "from_distances")
    return names + ["distance matrices"] * (rule == "EXPLICIT" and not has_matrices)


def _colony(file: str, rule: str, settings: dict[str, Any]) -> mmas_core.Colony:
    if rule == "EXPLICIT":
        instance = mmas_core.Instance.from_distances(np.load(file))
    else:
        is_scalable = "scale" in inspect.signature(mmas_core.Instance).parameters
        as_it_is: dict[str, Any] = {"scale": 1} if is_scalable else {}
        instance = mmas_core.Instance(np.load(file), rule=rule, **as_it_is)
    known = inspect.signature(mmas_core.Settings).parameters
    chosen = {key: value for key, value in settings.items() if key in known}
    return mmas_core.Colony(instance, mmas_core.Settings(**chosen))


def _timed(colony: mmas_core.Colony, iterations: int) -> dict[str, Any]:
    colony.reset()
    started = time.perf_counter()
    result = colony.run(iterations)
    seconds = time.perf_counter() - started
    return {"seconds": seconds, "length": result.length, "tour": result.tour.tolist()}


def main() -> None:
    """A request either sets up a colony or runs the latest one from its start."""
    # Older revisions have neither this module nor this fact.
    if getattr(sys.modules.get("mmas_core._build_facts"), "IS_EMULATED", False):
        sys.exit("this revision builds with emulated AVX-512, so its times would mean nothing")
    colony, answer = None, {}
    for request in map(json.loads, sys.stdin):
        if colony and "iterations" in request:
            answer = _timed(colony, request["iterations"])
        else:
            colony = None  # its memory is needed for the next
            answer = {"lacks": _lacking(request["rule"], request["settings"])}
            colony = None if answer["lacks"] else _colony(**request)
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
