"""Records of runs that never happened, with known effects in them."""

import json
import math
from itertools import product

import numpy as np

from mmas_bench.records.stored import from_stored

SECONDS = {"acotsp": 0.016, "vroulette1": 0.002, "vroulette2": 0.004}
SLOWDOWN = {"avx512": 1, "avx2": 2, "portable": 8}


def series(
    name="a",
    *,
    seconds=SECONDS,
    excess=lambda contender, neighbors: 0.1,
    instances=("first", "second"),
    neighbors=(20,),
    threads=(2,),
    isas=("avx512",),
    rounds=4,
    noise=0.01,
    optimum=1_000_000,
    seed=0,
):
    """`seconds` are for two threads with AVX-512, and its first key is the baseline."""
    rng = np.random.default_rng(seed)
    baseline, *contenders = seconds
    variants = [(baseline, neighbors[0], 1, None), *product(contenders, neighbors, threads, isas)]
    records = []
    for number, instance, variant in product(range(rounds), instances, variants):
        contender, size, count, isa = variant
        time = seconds[contender] * (2 / count * SLOWDOWN[isa] if isa else 1)
        time *= math.exp(rng.normal(0, noise))
        length = round(1_000_000 * (1 + excess(contender, size) + rng.normal(0, noise / 10)))
        measurements = {
            "length": length, "iterations": 100, "seconds_per_iteration": time,
            "wall_seconds": 100 * time, "thread_usage": 0.95 + rng.normal(0, noise / 10),
            "improvements": [[time, 2 * length], [50 * time, length]],
        }  # fmt: skip
        if isa:
            measurements |= {"construction_seconds": 90 * time, "update_seconds": 10 * time}
        records.append({
            "schema": 1, "series": name, "study": "test", "baseline": baseline, "round": number,
            "role": "contender" if isa else "baseline", "kind": "timing", "notes": [],
            "extra": bool(isa) and (size, isa) != (neighbors[0], isas[0]),
            "settings": {
                "contender": contender, "isa": isa, "threads": count, "ants": 9, "neighbors": size,
                "alpha": 1, "beta": 2, "rho": 0.5, "iterations": 100, "seconds": None,
                "local_search": False, "seed": number,
            },
            "instance": {"name": instance, "cities": 101, "optimum": optimum,
                         "content_hash": instance},
            "host": {"name": name, "cpu": "any"}, "build": {"compiler": "cc", "commit": None},
            "status": "ok", "reason": None, "measurements": measurements,
        })  # fmt: skip
    return [{**record, "index": i, "planned": len(records)} for i, record in enumerate(records)]


def race(excess, *, instances=("first", "second"), rounds=4, seconds=1.0, name="a"):
    """Under a time budget, with no baseline.

    `excess` has, for each contender or (contender, settings as pairs), a function of the instance's
    and the round's number. It gives the final excess, the steps as (seconds, excess), or None.
    """
    (model,) = series(name, seconds={"acotsp": 1}, instances=["any"], rounds=1)
    records = []
    for number, (place, instance), who in product(range(rounds), enumerate(instances), excess):
        contender, own = (who, ()) if isinstance(who, str) else who
        found = excess[who](place, number)
        steps = found if isinstance(found, list) else [(seconds / 2, found or 0)]
        steps = [[at, round(1_000_000 * (1 + above))] for at, above in steps]
        measurements = {
            "length": steps[-1][1], "iterations": None, "seconds_per_iteration": None,
            "wall_seconds": seconds, "improvements": steps, "is_scored": True,
        }  # fmt: skip
        chosen = {"contender": contender, "iterations": None, "seconds": seconds, "seed": number}
        records.append(model | {
            "baseline": "none", "role": "contender", "round": number, "clock": "with-set-up",
            "settings": model["settings"] | chosen | dict(own),
            "instance": model["instance"] | {"name": instance, "content_hash": instance},
            **({"measurements": measurements} if found is not None else
               {"status": "failed", "reason": "it crashed", "measurements": None}),
        })  # fmt: skip
    return [{**record, "index": i, "planned": len(records)} for i, record in enumerate(records)]


def typed(records):
    return [from_stored(record) for record in records]


def save(records, folder):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "runs.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    return folder
