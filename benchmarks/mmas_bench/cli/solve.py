"""`mmas-bench solve`."""

import inspect
import json
import signal
import sys
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mmas_bench.cli.common import AsJson, InstanceName, Scale, fail
from mmas_bench.cli.score import describe_length, load_and_describe
from mmas_bench.cli.solving import shown_progress, stopping_at_signals
from mmas_core import Colony, Instance, Result, Settings, write_tour
from mmas_core.colony import checked_budget
from mmas_core.files import check_destination
from mmas_core.instances.tours import format_tour

_JSON_KEYS = "iterations seconds_per_iteration kernel isa threads ants neighbors seconds"


def solve(
    instance: InstanceName,
    *,
    iterations: Annotated[int | None, Option(help="Default: 512.")] = None,
    seconds: Annotated[float | None, Option(help="A time budget, in place of iterations.")] = None,
    tour: Annotated[Path | None, Option(help="Write the best tour to this file.")] = None,
    scale: Scale = None,
    as_json: AsJson = False,
    **chosen: Any,  # noqa: ANN401
) -> None:
    """Ctrl-C ends it with the best tour so far."""
    chosen |= {key: int(v) for key, v in chosen.items() if isinstance(v, str) and v.isdecimal()}
    settings, limits = Settings(**chosen), checked_budget(iterations, seconds)
    loaded = load_and_describe(instance, scale, as_json)
    if tour:
        check_destination(tour, len(format_tour(range(loaded.cities))))
    colony = Colony(loaded, settings)
    with stopping_at_signals(colony) as received:
        with shown_progress(colony, *limits):
            result = colony.run(iterations, seconds=seconds)
        answer = _as_json(loaded, result) if as_json else _as_text(loaded, result)
        try:
            if tour:
                write_tour(result.tour, tour)
        except OSError:
            print(answer if as_json else f"{answer}\nTour: {(result.tour + 1).tolist()}")
            raise
        print(answer, flush=True)
    if not result.improvements:
        cause = "no ant finished its tour in time, so this is the nearest-neighbour tour"
        print(f"mmas-bench: warning: {cause}. Give fewer --ants.", file=sys.stderr)
    if received:
        word = "interrupted" if received[0] == signal.SIGINT else "terminated"
        fail(f"{word}, with the best tour so far", 128 + received[0])


def _as_json(instance: Instance, result: Result) -> str:
    answer = {"length": result.length, "tour": (result.tour + 1).tolist()}
    answer |= {key: getattr(result, key) for key in _JSON_KEYS.split()}
    return json.dumps(answer | {"cities": instance.cities, "rule": instance.rule})


def _as_text(instance: Instance, result: Result) -> str:
    share = result.last_iteration_share
    return (
        f"{describe_length(instance, result.length)}\n"
        f"{result.kernel} ({result.isa}, threads: {result.threads}, ants: {result.ants}): "
        f"{result.iterations} iterations of {result.seconds_per_iteration * 1e3:.4g} ms"
        + f", of which the last was stopped at {share:.1%}, after {result.seconds:.3g} s"
        * (share < 1)
    )


def _option(setting: Field[Any]) -> inspect.Parameter:
    """One that may be a number or a word arrives as text."""
    kind = setting.type if setting.type in (bool, int, float, int | None, float | None) else str
    option = Option("--" + setting.name.replace("_", "-"), help=setting.metadata["summary"])
    return inspect.Parameter(
        setting.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=setting.default,
        annotation=Annotated[kind, option],
    )


# typer reads the signature, in which an option for each setting takes the place of `chosen`.
_first, *_own, _ = inspect.signature(solve).parameters.values()
vars(solve)["__signature__"] = inspect.Signature([_first, *map(_option, fields(Settings)), *_own])
