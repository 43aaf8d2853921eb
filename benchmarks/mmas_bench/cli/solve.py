"""This module is the command `mmas-bench solve`."""

import inspect
import json
import signal
import sys
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from typer import Option

from mmas_bench.cli.common import SIGNAL_STATUS_BASE, AsJson, Columns, InstanceName, Scale, fail
from mmas_bench.cli.score import describe_length, load_and_describe
from mmas_bench.cli.solving import showing_progress, stopping_at_signals
from mmas_bench.contenders.function_messages import FunctionRequest
from mmas_bench.contenders.heuristic_call import call_heuristic
from mmas_bench.contenders.solvers import split_function
from mmas_core import Colony, InputError, Instance, Result, Settings, read_tour, write_tour
from mmas_core.budget import check_stopping_rules, checked_budget
from mmas_core.files import check_destination
from mmas_core.instances.instance import length_in_own_units
from mmas_core.instances.tours import format_tour

# typer parses a setting of one of these types. A setting of any other type arrives as text.
_PARSED_TYPES = (bool, int, float, int | None, float | None)
_MAX_LENGTH = 2**63  # No tour is longer, and no target may be.


def solve(
    instance: InstanceName,
    *,
    iterations: Annotated[
        int | None,
        Option(
            help="The number of iterations to run. Default: 512, unless another budget is given."
        ),
    ] = None,
    seconds: Annotated[
        float | None,
        Option(
            help="Run for this many seconds instead of a number of iterations. Initialisation "
            "is not included."
        ),
    ] = None,
    tours: Annotated[
        int | None,
        Option(help="Run until the ants have built this many tours, in whole iterations."),
    ] = None,
    target: Annotated[
        float | None, Option(help="Stop early once the best tour has at most this length.")
    ] = None,
    start: Annotated[
        Path | None,
        Option(help="Begin from the tour in this file, in any form that `score` reads."),
    ] = None,
    heuristic: Annotated[
        str | None,
        Option(
            help="A Python function, as in `idea.py:eta`, that takes the instance and returns a "
            "matrix of heuristic values to use in place of 1/distance."
        ),
    ] = None,
    tour: Annotated[
        Path | None, Option(help="Write the best tour to this file, in TSPLIB's format.")
    ] = None,
    scale: Scale = None,
    columns: Columns = None,
    as_json: AsJson = False,
    **setting_options: object,
) -> None:
    """Run a colony until its budget is spent or a signal comes, and print the result.

    `setting_options` holds a value for each field of `Settings`: see `_signature_with_settings`.
    """
    settings = _settings_from(setting_options)
    budget = checked_budget(iterations, seconds, tours)
    check_stopping_rules(target, callback=None)
    loaded = load_and_describe(instance, scale, columns, as_json)
    if tour:
        tour_bytes = len(format_tour(range(loaded.cities)))
        check_destination(tour, tour_bytes)

    start_tour = read_tour(start, cities=loaded.cities) if start else None
    matrix = _heuristic_matrix(heuristic, loaded) if heuristic else None
    scaled_target = None if target is None else _scaled_length(loaded, target)
    colony = Colony(loaded, settings, heuristic=matrix, start=start_tour)
    with stopping_at_signals(colony) as received_signals:
        with showing_progress(colony, loaded, budget):
            result = colony.run(iterations, seconds=seconds, tours=tours, target=scaled_target)
        _write_and_print(loaded, result, tour, as_json)

    if not result.improvements and not start:
        print(
            "mmas-bench: warning: no ant finished a tour before the run stopped, so the result is "
            "only the nearest-neighbour tour. Allow more time, or use fewer ants with --ants.",
            file=sys.stderr,
        )
    if received_signals:
        first_signal = received_signals[0]
        ending = "interrupted" if first_signal == signal.SIGINT else "terminated"
        fail(
            f"{ending}. The result is the best tour found so far.",
            SIGNAL_STATUS_BASE + first_signal,
        )


def _scaled_length(instance: Instance, length: float) -> float:
    """Return a length that is given in the file's units, in the units that a colony works in."""
    if instance.unit == 1:
        return length
    # Without the rounding, 8.729152 could come out a hair below the length that it stands for.
    return min(round(length / instance.unit, 3), _MAX_LENGTH)


def _heuristic_matrix(function: str, instance: Instance) -> ArrayLike:
    """Return what the user's function gives for the instance. Raise InputError if it fails."""
    location, function_name = split_function(function, key="--heuristic")
    request = FunctionRequest(location, function_name, study_folder=".")
    try:
        matrix: ArrayLike = call_heuristic(request, instance, {})
    except Exception as error:
        raise InputError(f"--heuristic {function}: {type(error).__name__}: {error}") from error
    return matrix


def _settings_from(options: dict[str, object]) -> Settings:
    """Return the settings. One that takes a number or a word, like `neighbors`, comes as text."""
    values: dict[str, Any] = {}
    for name, value in options.items():
        if isinstance(value, str) and value.isdecimal():
            values[name] = int(value)
        else:
            values[name] = value
    return Settings(**values)


def _write_and_print(
    instance: Instance, result: Result, tour_file: Path | None, as_json: bool
) -> None:
    """Write the tour if a file is given, and print the result, even if the writing fails."""
    answer = _as_json(instance, result) if as_json else _as_text(instance, result)
    if tour_file:
        try:
            write_tour(result.tour, tour_file)
        except OSError:
            print(answer)
            if not as_json:  # The JSON holds the tour already.
                print(f"Tour: {_cities_from_one(result)}")
            raise
    print(answer, flush=True)


def _cities_from_one(result: Result) -> list[int]:
    """Return the best tour with its cities numbered from 1, as in TSPLIB."""
    cities: list[int] = (result.tour + 1).tolist()
    return cities


def _as_json(instance: Instance, result: Result) -> str:
    answer = {
        "length": length_in_own_units(instance, result.length),
        "tour": _cities_from_one(result),
        "iterations": result.iterations,
        "seconds_per_iteration": result.seconds_per_iteration,
        "kernel": result.kernel,
        "isa": result.isa,
        "threads": result.threads,
        "ants": result.ants,
        "neighbors": result.neighbors,
        "seconds": result.seconds,
        "cities": instance.cities,
        "rule": instance.rule,
    }
    return json.dumps(answer)


def _as_text(instance: Instance, result: Result) -> str:
    milliseconds = _rounded(result.seconds_per_iteration * 1e3, digits=4)
    iterations = "1 iteration" if result.iterations == 1 else f"{result.iterations} iterations"
    text = (
        f"{describe_length(instance, result.length)}\n"
        f"Kernel: {result.kernel} (instruction set: {result.isa}, threads: {result.threads}, "
        f"ants: {result.ants})\n"
        f"Time: {milliseconds} ms per iteration over {iterations}, not including initialisation"
    )
    share = result.last_iteration_share
    if share < 1:
        text += (
            f"\nThe run stopped after {_rounded(result.seconds, digits=3)} s, with {share:.1%} of "
            "its last iteration done. The time per iteration is extrapolated from the work done."
        )
    return text


def _rounded(number: float, digits: int) -> str:
    """Return the number with so many significant digits, and without an exponent."""
    return np.format_float_positional(number, precision=digits, fractional=False, trim="-")


def _parameter_for(setting: Field[Any]) -> inspect.Parameter:
    """Return the parameter from which typer makes the option for a field of `Settings`."""
    option_type = setting.type if setting.type in _PARSED_TYPES else str
    option = Option("--" + setting.name.replace("_", "-"), help=setting.metadata["summary"])
    return inspect.Parameter(
        setting.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=setting.default,
        annotation=Annotated[option_type, option],
    )


def _signature_with_settings() -> inspect.Signature:
    """Return the signature of `solve`, with a parameter for each setting and no `**` parameter.

    typer makes a command's options from its signature. So a new field of `Settings` becomes an
    option without being declared again here.
    """
    parameters = dict(inspect.signature(solve).parameters)
    instance = parameters.pop("instance")
    del parameters["setting_options"]
    settings = [_parameter_for(setting) for setting in fields(Settings)]
    return inspect.Signature([instance, *settings, *parameters.values()])


# This sets `solve.__signature__`, an attribute that mypy does not know functions to have.
vars(solve)["__signature__"] = _signature_with_settings()
