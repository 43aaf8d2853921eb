"""This module is the command `mmas-bench score`."""

import json
import math
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.cli.common import AsJson, Columns, InstanceName, Scale
from mmas_core import InputError, Instance, read_tour
from mmas_core.bound import lower_bound
from mmas_core.instances.instance import length_in_own_units
from mmas_core.instances.lookup import load_in_own_units

# Each key is one of TSPLIB's distance rules, without any ending such as "_2D".
# {precision} stands for what the distances are rounded to.
_RULE_DESCRIPTIONS = {
    "EUC": "straight lines, rounded to {precision}",
    "CEIL": "straight lines, rounded up to {precision}",
    "MAN": "Manhattan distances, rounded to {precision}",
    "MAX": "the largest difference on any axis, rounded to {precision}",
    "ATT": "pseudo-Euclidean distances",
    "GEO": "great-circle distances in km, from coordinates written as degrees.minutes",
    "GEOM": "great-circle distances in metres, from coordinates in decimal degrees",
    "EXPLICIT": "taken from the file's matrix, in whole numbers",
}


def score(
    instance: InstanceName,
    tour: Annotated[
        Path,
        Argument(
            help="The tour: a TSPLIB tour file, a list of city numbers, or the output of "
            "`solve --json`."
        ),
    ],
    scale: Scale = None,
    columns: Columns = None,
    bound: Annotated[
        bool,
        Option(
            "--bound",
            help="Also print the Held-Karp lower bound on the optimal length, and the largest "
            "gap to the optimum that the tour can have.",
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Print the length of the tour in a file, and with `bound` how far from optimal it can be."""
    loaded = load_and_describe(instance, scale, columns, as_json)
    cities = read_tour(tour, cities=loaded.cities)
    try:
        length = loaded.tour_length(cities)
    except InputError as error:
        raise InputError(f"{tour}: {error}") from error
    proven_bound = lower_bound(loaded) if bound else None

    if as_json:
        answer = {"length": length_in_own_units(loaded, length)}
        if proven_bound is not None:
            answer["lower_bound"] = length_in_own_units(loaded, proven_bound)
        print(json.dumps(answer))
        return
    print(describe_length(loaded, length))
    if proven_bound is not None:
        print(_describe_bound(loaded, length, proven_bound))


def load_and_describe(
    source: str, scale: float | None, columns: str | None, as_json: bool
) -> Instance:
    """Load and return an instance, and say on standard error how its file was read.

    A script that asks for JSON gets only warnings on standard error, and so is not told.
    """
    instance, layout = load_in_own_units(source, scale, columns)
    is_for_script = as_json and not sys.stderr.isatty()
    if layout and not is_for_script:
        rule_family = instance.rule.partition("_")[0]
        precision = "whole numbers" if instance.unit == 1 else "six decimals"
        distances = _RULE_DESCRIPTIONS[rule_family].format(precision=precision)
        if not instance.is_symmetric:
            distances += ", and not the same in both directions"
        if scale is not None and scale != 1:
            distances += f", after scaling by {scale:g}"
        print(
            f"Read {instance.cities} cities: {layout}. "
            f"The distance rule is {instance.rule}: {distances}.",
            file=sys.stderr,
        )
    return instance


def describe_length(instance: Instance, length: int) -> str:
    """Return a line with a tour's length, and with its gap to the optimum if that is known."""
    text = f"{instance.name}: length {length_in_own_units(instance, length)}"
    if instance.optimum is None:
        return text
    if length == instance.optimum:
        return f"{text}, which is optimal"
    gap = length / instance.optimum - 1
    return f"{text}, a gap of {gap:.2%} to the optimum of {instance.optimum}"


def _describe_bound(instance: Instance, length: int, bound: int) -> str:
    """Return a sentence on the largest gap to the optimum that a lower bound leaves possible."""
    gap = max(length, 1) / max(bound, 1) - 1  # Both are 0 if all cities lie in one place.
    # The gap is rounded up to a hundredth of a percent, so that "at most" stays true.
    percent = math.ceil(1e4 * gap) / 100
    shown_bound = length_in_own_units(instance, bound)
    return (
        f"The Held-Karp lower bound on the optimal length is {shown_bound}, so this tour's gap to "
        f"the optimum is at most {percent:.2f}%."
    )
