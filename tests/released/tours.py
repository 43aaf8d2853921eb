"""Seeded runs whose tours are pinned. As a script, it prints this build's as JSON.

`serial` is asked for the order that it had by default when they were pinned.
"""

import hashlib
import json

import numpy as np

from mmas_core import KERNELS, Instance, Settings, available_isas, load_instance, solve

_UPPER = np.triu(np.arange(40 * 40).reshape(40, 40) ** 3 % 997, 1)

# By name: instance, iterations and settings. `restarts` is long enough for serial to stagnate.
CASES = {
    "defaults": (load_instance("uniform-100"), 30, {}),
    "tiles": (load_instance("clustered-700"), 3, {"ants": 40, "threads": 3, "seed": 2**63}),
    "restarts": (load_instance("uniform-40"), 900, {"ants": 4, "threads": 1, "rho": 0.9}),
    "matrix": (
        Instance.from_distances(_UPPER + _UPPER.T),
        20,
        {"neighbors": 5, "alpha": 2, "beta": 3, "rho": 0.1, "deposit": "best-so-far"},
    ),
}


def digests(kernel, isa, local_search):
    """By case: a hash of the best tour, and of each best length on the way to it."""
    found = {}
    for name, (instance, iterations, settings) in CASES.items():
        settings = settings | {"order": "deposit-first"} if kernel == "serial" else settings
        chosen = Settings(kernel=kernel, isa=isa, local_search=local_search, **settings)
        result = solve(instance, chosen, iterations=iterations)
        outcome = result.tour.tolist(), [length for _, length in result.improvements]
        found[name] = hashlib.sha256(repr(outcome).encode()).hexdigest()[:12]
    return found


def key(kernel, isa, local_search):
    return f"{kernel} {isa}{' with local search' * local_search}"


if __name__ == "__main__":
    cases = [(k, i, s) for k in KERNELS for i in available_isas() for s in (False, True)]
    print(json.dumps({key(*case): digests(*case) for case in cases}, indent=1))
