"""`mmas-bench score`."""

import json
import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.cli.common import AsJson, InstanceName, Scale
from mmas_core import InputError, Instance, load_instance, read_tour
from mmas_core.bound import lower_bound


def score(
    instance: InstanceName,
    tour: Annotated[Path, Argument(help="A TSPLIB tour file.")],
    scale: Scale = None,
    bound: Annotated[bool, Option("--bound", help="Prove a lower bound on the optimum.")] = False,
    as_json: AsJson = False,
) -> None:
    loaded, cities = load_instance(instance, scale=scale), read_tour(tour)
    try:
        length = loaded.tour_length(cities)
    except InputError as error:
        raise InputError(f"{tour}: {error}") from error
    answer = {"length": length} | ({"lower_bound": lower_bound(loaded)} if bound else {})
    print(json.dumps(answer) if as_json else describe_length(loaded, length))
    if bound and not as_json:
        least = answer["lower_bound"]
        excess = math.ceil(1e4 * (max(length, 1) / max(least, 1) - 1)) / 100
        print(f"No tour is shorter than {least}, so this one is at most {excess:.2f}% too long.")


def describe_length(instance: Instance, length: int) -> str:
    text = f"{instance.name}: length {length}"
    if instance.optimum is None:
        return text
    if length == instance.optimum:
        return f"{text}, which is optimal"
    return f"{text}, {length / instance.optimum - 1:.2%} above the optimum of {instance.optimum}"
