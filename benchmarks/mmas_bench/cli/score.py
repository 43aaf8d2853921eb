"""`mmas-bench score`."""

import json
import math
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.cli.common import AsJson, InstanceName, Scale
from mmas_core import InputError, Instance, read_tour
from mmas_core.bound import lower_bound
from mmas_core.instances.lookup import load_with_layout

_RULES = {
    "EUC": "straight lines, rounded to whole numbers",
    "CEIL": "straight lines, rounded up",
    "MAN": "Manhattan distances, rounded to whole numbers",
    "MAX": "the largest gap on any axis, rounded to whole numbers",
    "ATT": "pseudo-Euclidean distances",
    "GEO": "great circles in km, from degrees.minutes",
    "GEOM": "great circles in metres, from decimal degrees",
    "EXPLICIT": "as listed, in whole numbers",
}


def score(
    instance: InstanceName,
    tour: Annotated[Path, Argument(help="A tour file: TSPLIB's, a solver's, or a list.")],
    scale: Scale = None,
    bound: Annotated[bool, Option("--bound", help="Prove a lower bound on the optimum.")] = False,
    as_json: AsJson = False,
) -> None:
    loaded = load_and_describe(instance, scale, as_json)
    cities = read_tour(tour, cities=loaded.cities)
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


def load_and_describe(source: str, scale: float | None, as_json: bool) -> Instance:
    """On standard error, which a script that asks for JSON gets only warnings on."""
    instance, layout = load_with_layout(source, scale)
    if layout and (not as_json or sys.stderr.isatty()):
        scaled = "" if scale in (None, 1) else f", after scaling by {scale:g}"
        print(
            f"Read {instance.cities} cities: {layout}. "
            f"Distances are {instance.rule}: {_RULES[instance.rule.partition('_')[0]]}{scaled}.",
            file=sys.stderr,
        )
    return instance


def describe_length(instance: Instance, length: int) -> str:
    text = f"{instance.name}: length {length}"
    if instance.optimum is None:
        return text
    if length == instance.optimum:
        return f"{text}, which is optimal"
    return f"{text}, {length / instance.optimum - 1:.2%} above the optimum of {instance.optimum}"
