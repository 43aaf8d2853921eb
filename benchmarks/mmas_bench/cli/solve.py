"""`mmas-bench solve`."""

import inspect
import json
import os
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import mmas_core
from mmas_bench.cli.common import AsJson, InstanceName, Scale
from mmas_bench.cli.score import describe_length
from mmas_core import InputError, Settings

_JSON_KEYS = "iterations seconds_per_iteration kernel isa threads ants neighbors"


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
    chosen |= {key: int(v) for key, v in chosen.items() if isinstance(v, str) and v.isdecimal()}
    settings = Settings(**chosen)
    if tour:
        _check_writable(tour)
    loaded = mmas_core.load_instance(instance, scale=scale)
    result = mmas_core.solve(loaded, settings, iterations=iterations, seconds=seconds)
    if as_json:
        answer = {"length": result.length, "tour": (result.tour + 1).tolist()}
        print(json.dumps(answer | {key: getattr(result, key) for key in _JSON_KEYS.split()}))
    else:
        print(describe_length(loaded, result.length))
        print(
            f"{result.kernel} ({result.isa}, threads: {result.threads}, ants: {result.ants}): "
            f"{result.iterations} iterations of {result.seconds_per_iteration * 1e3:.4g} ms"
        )
    if tour:
        mmas_core.write_tour(result.tour, tour)


def _check_writable(path: Path) -> None:
    """Before the run, which may take hours."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write")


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
