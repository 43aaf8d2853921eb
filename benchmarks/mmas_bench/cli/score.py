"""`mmas-bench score`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument

from mmas_bench.cli.common import AsJson, InstanceName, Scale
from mmas_core import InputError, Instance, load_instance, read_tour


def score(
    instance: InstanceName,
    tour: Annotated[Path, Argument(help="A TSPLIB tour file.")],
    scale: Scale = None,
    as_json: AsJson = False,
) -> None:
    loaded, cities = load_instance(instance, scale=scale), read_tour(tour)
    try:
        length = loaded.tour_length(cities)
    except InputError as error:
        raise InputError(f"{tour}: {error}") from error
    print(json.dumps({"length": length}) if as_json else describe_length(loaded, length))


def describe_length(instance: Instance, length: int) -> str:
    text = f"{instance.name}: length {length}"
    if instance.optimum is None:
        return text
    if length == instance.optimum:
        return f"{text}, which is optimal"
    return f"{text}, {length / instance.optimum - 1:.2%} above the optimum of {instance.optimum}"
